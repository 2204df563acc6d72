//! Distributions of the number of targets (eq. 27). Element `n` is the probability of `n` targets.

/// The distribution of the sum of independent counts.
pub fn of_sum<P: AsRef<[f64]>>(parts: impl IntoIterator<Item = P>) -> Vec<f64> {
    parts.into_iter().fold(vec![1.0], |sum, part| {
        let part = part.as_ref();
        let mut next = vec![0.0; sum.len() + part.len() - 1];
        for (count, probability) in part.iter().enumerate() {
            next[count..].iter_mut().zip(&sum).for_each(|(next, sum)| *next += probability * sum);
        }
        next
    })
}

/// For targets that exist independently of each other.
pub fn of_existences(existences: impl IntoIterator<Item = f64>) -> Vec<f64> {
    of_sum(existences.into_iter().map(|existence| [1.0 - existence, existence]))
}

/// The Poisson distribution that the standard PHD filter assumes, up to where its tail is below 1e-12.
pub fn poisson(mean: f64) -> Vec<f64> {
    if mean <= 0.0 {
        return vec![1.0];
    }
    let probability = |count: f64| libm::exp(count * libm::log(mean) - mean - libm::lgamma(count + 1.0));
    (0..(mean + 8.0 * mean.sqrt() + 12.0) as u32).map(|count| probability(count.into())).collect()
}
