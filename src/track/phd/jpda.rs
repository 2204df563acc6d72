//! Joint probabilistic data association (eq. 19).

/// The most detections that one target weighs against each other.
pub const MAX_CANDIDATES: usize = 15;
/// Up to this many joint events are summed one by one.
const MAX_EVENTS: usize = 1024;
const MAX_ITERATIONS: usize = 50;
const TOLERANCE: f64 = 1e-5;

/// One number for "missed", then one for each candidate detection.
pub type Outcomes = [f64; MAX_CANDIDATES + 1];

/// The factors that one target can give to eq. 18, divided by the clutter intensity where it takes a detection.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub factors: Outcomes,
    detections: [usize; MAX_CANDIDATES],
    len: usize,
}

impl Row {
    /// From a positive factor for "missed" and the first [`MAX_CANDIDATES`] detections with their factors.
    pub fn new(missed: f64, candidates: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut row = Self { factors: [missed; _], detections: [0; _], len: 0 };
        for (detection, factor) in candidates.into_iter().take(MAX_CANDIDATES) {
            row.detections[row.len] = detection;
            row.len += 1;
            row.factors[row.len] = factor;
        }
        row
    }

    /// The number of outcomes in use.
    pub fn outcomes(&self) -> usize {
        self.len + 1
    }

    /// Each candidate's place in [`Outcomes`], and its detection.
    pub fn candidates(&self) -> impl Iterator<Item = (usize, usize)> {
        (1..).zip(self.detections[..self.len].iter().copied())
    }
}

/// Solves association problems over one scan's detections.
pub struct Jpda {
    /// The probabilities of each row's outcomes, after [`Jpda::solve`].
    pub probabilities: Vec<Outcomes>,
    /// How much each detection is claimed; all zero between calls.
    claims: Vec<f64>,
    messages: Vec<Outcomes>,
}

impl Jpda {
    pub fn new(detections: usize) -> Self {
        Self { probabilities: Vec::new(), claims: vec![0.0; detections], messages: Vec::new() }
    }

    /// Finds the association probabilities, and returns the logarithm of the sum over all joint events (eq. 17).
    pub fn solve(&mut self, rows: &[Row]) -> f64 {
        self.probabilities.clear();
        self.probabilities.resize(rows.len(), [0.0; _]);
        if rows.iter().fold(1, |events: usize, row| events.saturating_mul(row.outcomes())) > MAX_EVENTS {
            self.propagate_beliefs(rows);
            return self.expected_log_likelihood(rows) + self.bethe_entropy(rows);
        }
        let total = self.sum_events(rows, 0, 1.0);
        self.probabilities.as_flattened_mut().iter_mut().for_each(|probability| *probability /= total);
        libm::log(total)
    }

    /// Eq. 21 for the rows just solved, less the terms that all particles share.
    pub fn expected_log_likelihood(&self, rows: &[Row]) -> f64 {
        let of_row = |(row, probabilities): (&Row, &Outcomes)| -> f64 {
            (0..row.outcomes()).map(|outcome| x_log_y(probabilities[outcome], row.factors[outcome])).sum()
        };
        rows.iter().zip(&self.probabilities).map(of_row).sum()
    }

    /// Sums the joint events that begin with the choices made for the rows before `index`, of likelihood `so_far`.
    fn sum_events(&mut self, rows: &[Row], index: usize, so_far: f64) -> f64 {
        let Some(row) = rows.get(index) else { return so_far };
        let mut total = self.sum_events(rows, index + 1, so_far * row.factors[0]);
        self.probabilities[index][0] += total;
        for (outcome, detection) in row.candidates() {
            if self.claims[detection] == 0.0 {
                self.claims[detection] = 1.0;
                let sum = self.sum_events(rows, index + 1, so_far * row.factors[outcome]);
                self.claims[detection] = 0.0;
                self.probabilities[index][outcome] += sum;
                total += sum;
            }
        }
        total
    }

    /// Loopy belief propagation between targets and detections. It is exact where the gates form no loop.
    fn propagate_beliefs(&mut self, rows: &[Row]) {
        self.messages.clear();
        self.messages.resize(rows.len(), [0.0; _]);
        for _ in 0..MAX_ITERATIONS {
            let mut change: f64 = 0.0;
            for ((row, messages), probabilities) in rows.iter().zip(&mut self.messages).zip(&mut self.probabilities) {
                let mut beliefs = row.factors;
                for (outcome, detection) in row.candidates() {
                    self.claims[detection] = (self.claims[detection] - messages[outcome]).max(0.0);
                    beliefs[outcome] /= 1.0 + self.claims[detection];
                }
                let detected: f64 = beliefs[1..row.outcomes()].iter().sum();
                for (outcome, detection) in row.candidates() {
                    messages[outcome] = row.factors[outcome] / (beliefs[0] + (detected - beliefs[outcome]));
                    self.claims[detection] += messages[outcome];
                }
                for (probability, belief) in probabilities.iter_mut().zip(&beliefs[..row.outcomes()]) {
                    let updated = belief / (beliefs[0] + detected);
                    change = change.max((updated - *probability).abs());
                    *probability = updated;
                }
            }
            if change < TOLERANCE {
                break;
            }
        }
        rows.iter().flat_map(Row::candidates).for_each(|(_, detection)| self.claims[detection] = 0.0);
    }

    /// The entropy of the joint events, which is what eq. 21 lacks, as belief propagation estimates it.
    fn bethe_entropy(&mut self, rows: &[Row]) -> f64 {
        let x_log_x = |x| x_log_y(x, x);
        let mut entropy = 0.0;
        for (row, probabilities) in rows.iter().zip(&self.probabilities) {
            entropy -= x_log_x(probabilities[0]);
            for (outcome, detection) in row.candidates() {
                entropy += x_log_x(1.0 - probabilities[outcome]) - x_log_x(probabilities[outcome]);
                self.claims[detection] += probabilities[outcome];
            }
        }
        for (_, detection) in rows.iter().flat_map(Row::candidates) {
            entropy -= x_log_x(1.0 - std::mem::take(&mut self.claims[detection]));
        }
        entropy
    }
}

fn x_log_y(x: f64, y: f64) -> f64 {
    if x > 0.0 { x * libm::log(y) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    /// Three targets with S = [[5, 1], [1, 4]], pD = 0.75, PG = 0.99 and a clutter density of 0.01.
    fn overlapping_targets() -> [Row; 3] {
        let scan = [[1.0, 0.5], [2.5, 2.0], [0.0, 3.0], [8.0, 1.0]];
        [[0.0, 0.0], [3.0, 1.0], [1.0, 4.0]].map(|[x, y]: [f64; 2]| {
            let distances =
                scan.map(|[u, v]| (4.0 * (u - x).powi(2) - 2.0 * (u - x) * (v - y) + 5.0 * (v - y).powi(2)) / 19.0);
            let factor = |distance: f64| 75.0 * (-0.5 * distance).exp() / (std::f64::consts::TAU * 19_f64.sqrt());
            let gated = (0..4).filter(|&index| distances[index] < 9.21);
            Row::new(1.0 - 0.75 * 0.99, gated.map(|index| (index, factor(distances[index]))))
        })
    }

    /// From `JPDA` of Stone Soup 1.9.1.
    const STONE_SOUP: [[f64; 5]; 3] = [
        [0.120054, 0.5586653, 0.1985119, 0.1227688, 0.0],
        [0.1088744, 0.2511157, 0.4961335, 0.0605518, 0.0833246],
        [0.1163594, 0.0636544, 0.150277, 0.6697093, 0.0],
    ];

    #[test]
    fn probabilities_are_those_of_stone_soup() {
        let mut jpda = Jpda::new(4);
        jpda.solve(&overlapping_targets());
        for (actual, expected) in jpda.probabilities.iter().zip(STONE_SOUP) {
            assert_abs_diff_eq!(actual[..5], expected[..], epsilon = 1e-6);
        }
    }

    #[test]
    fn belief_propagation_is_exact_on_a_chain() {
        let link = |index: usize| Row::new(0.25, [(index, 1.0 + index as f64), (index + 1, 3.0)]);
        let rows: Vec<Row> = (0..7).map(link).collect();
        let mut propagated = Jpda::new(8);
        let log_total = propagated.solve(&rows);
        assert!(!propagated.messages.is_empty(), "3^7 events are too many to sum");

        let mut summed = Jpda { probabilities: vec![[0.0; _]; 7], ..Jpda::new(8) };
        let total = summed.sum_events(&rows, 0, 1.0);
        assert_abs_diff_eq!(log_total, total.ln(), epsilon = 1e-4);
        for (actual, sum) in propagated.probabilities.as_flattened().iter().zip(summed.probabilities.as_flattened()) {
            assert_abs_diff_eq!(*actual, sum / total, epsilon = 1e-4);
        }
    }
}
