//! `dogm selftest`.

use crate::console;

#[derive(clap::Args)]
pub struct Args {
    /// The device to test, as the key `cuda_device` counts them
    #[arg(long, default_value_t = 0, value_name = "N")]
    cuda_device: u32,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let device = dogm::selftest_on(args.cuda_device)?;
    console::print(format_args!(
        "{device} gives the same layers and particles as the CPU, for every filter that has kernels.\n"
    ))
}
