//! The scenes that are part of the program.

use super::Scene;
use anyhow::{Result, bail};

macro_rules! builtin {
    ($($name:literal),* $(,)?) => {
        impl Scene {
            /// The names of the built-in scenes.
            pub const BUILTIN: &[&str] = &[$($name),*];

            /// A built-in scene.
            pub fn builtin(name: &str) -> Result<Self> {
                match name {
                    $($name => Self::parse(name, include_str!(concat!("../../../scenes/", $name, ".toml"))),)*
                    _ => bail!("there is no built-in scene `{name}`; there are {}", Self::BUILTIN.join(", ")),
                }
            }
        }
    };
}

builtin![
    "street",
    "segway-approach",
    "segway-parked",
    "masked-crossing",
    "t-junction",
    "constant-velocity",
    "measurement-loss",
    "occlusion",
    "changing-velocity",
    "combined",
    "highway",
    "curve",
    "hill-3d",
    "banks",
    "foliage",
    "railings",
    "few-beams",
    "slow-sweep",
    "noisy-poses",
];
