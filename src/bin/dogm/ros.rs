//! `dogm ros`.

use crate::sensors::SensorArgs;
use crate::settings::Settings;
use crate::{console, interrupt};
use dogm::tools::live::{Node, Options, RosArguments};

#[derive(clap::Args)]
pub struct Args {
    /// The only folder that the services save and load reach [default: none, so that both refuse]
    #[arg(long, value_name = "DIR")]
    snapshot_folder: Option<String>,
    /// If no topic tells the poses, take the sensors to stand still in place of estimating their motion
    #[arg(long)]
    no_odometry: bool,
    /// As for any node: -r FROM:=TO, -p NAME:=VALUE and --params-file FILE, up to -- or the end
    #[arg(long, value_name = "ARGS", num_args = 0.., allow_hyphen_values = true, value_terminator = "--")]
    ros_args: Vec<String>,
    #[command(flatten)]
    sensors: SensorArgs,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let Args { snapshot_folder, no_odometry, ros_args, sensors, settings } = args;
    let arguments = RosArguments::parse(&ros_args)?;
    let config = settings.with_parameters(arguments.settings()).config()?;
    interrupt::watch_as_node();
    let node = Node::new(&config, &arguments, Options { reading: sensors.options(), no_odometry, snapshot_folder })?;
    console::print(format_args!("node      {}\nback end  {}\n", node.description(), node.backend_description()))?;
    // A node goes on without its terminal, and a signal is its normal end.
    node.run(|| interrupt::check().is_err(), |layout| drop(console::print(format_args!("mapping   {layout}\n"))))
}
