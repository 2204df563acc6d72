//! `dogm selftest`.

use crate::console;

pub fn run() -> anyhow::Result<()> {
    let device = dogm::selftest()?;
    console::print(format_args!(
        "{device} gives the same layers and particles as the CPU, for every filter that has kernels.\n"
    ))
}
