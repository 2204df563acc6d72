//! Reads arrays of a fixed length. The `toml` crate alone would drop surplus numbers without a word.

use serde::{Deserialize, Deserializer};

#[derive(Deserialize)]
#[serde(try_from = "Vec<f64>")]
struct Exact<const N: usize>([f64; N]);

impl<const N: usize> TryFrom<Vec<f64>> for Exact<N> {
    type Error = String;

    fn try_from(numbers: Vec<f64>) -> Result<Self, String> {
        let length = numbers.len();
        numbers.try_into().map(Self).map_err(|_| format!("the array's length is {length}, but must be {N}"))
    }
}

pub fn array<'de, D: Deserializer<'de>, const N: usize>(from: D) -> Result<[f64; N], D::Error> {
    Ok(Exact::deserialize(from)?.0)
}

pub fn optional<'de, D: Deserializer<'de>>(from: D) -> Result<Option<[f64; 2]>, D::Error> {
    array(from).map(Some)
}

pub fn list<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<[f64; 2]>, D::Error> {
    Ok(Vec::<Exact<2>>::deserialize(from)?.into_iter().map(|pair| pair.0).collect())
}
