//! The comparison of the CUDA back end with the CPU's on the device at hand.

mod scene;

use super::Mapper;
use crate::backend::cuda::{key_bits, sorted_on_device};
use crate::config::{Config, Filter, Preset};
use crate::error::{Error, Result};
use crate::filter::digest::MAX_MOVERS;
use crate::filter::step::{Model, particle_count};
use crate::grid::Layer;
use crate::numerics::random::mix;
use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

/// Columns, rows and particles. None is a multiple of a warp, and one pass of the sort takes the cells.
const SMALL: [u32; 3] = [61, 53, 5_003];
/// With more than 256 blocks of cells and of particles, a prefix sum over the blocks takes a second round. The sort
/// takes two passes, and the ground several launches. Beyond this size, only the sort and the digest have branches that are not yet taken.
const LARGE: [u32; 3] = [263, 271, 66_301];
/// Enough keys for each tile of the sort to take several rounds.
const MANY_KEYS: usize = 530_003;

/// Steps in which the scene has shown every kind of measurement and some motion, and in which old sweeps are forgotten.
const SHORT: u32 = 4;
const LONG: u32 = 24;

#[derive(Clone, Copy, PartialEq)]
enum Check {
    /// Steps of a filter on both back ends.
    Steps { filter: Filter, preset: Preset, size: [u32; 3], steps: u32 },
    /// The digest of a map with more moving cells than its list holds.
    Crowd,
    /// The sort alone, which can then afford any size.
    Sort { keys: usize, bits: u32 },
}

/// Runs each filter that has kernels on the CPU and on CUDA, with every kind of sensor, and requires the same bits.
/// The sizes reach every branch of the kernels that depends on size.
///
/// Returns the description of the first device, which it tests. [`Error::Unavailable`] says why CUDA cannot run, or
/// where the two differ.
///
/// ```
/// match dogm::selftest() {
///     Ok(device) => println!("{device} agrees with the CPU"),
///     Err(error) => println!("{error}"),
/// }
/// ```
pub fn selftest() -> Result<String> {
    selftest_on(0)
}

/// Like [`selftest`], on the device that this value of the key `cuda_device` names.
pub fn selftest_on(cuda_device: u32) -> Result<String> {
    let host = Config { cuda_device, ..Config::default() };
    let description = Mapper::new(&scene::config(&host, Filter::DsPhd, Preset::Default, SMALL))?.description;
    let default = |size, steps| Check::Steps { filter: Filter::DsPhd, preset: Preset::Default, size, steps };
    let mut checks = vec![
        // Three passes, as on the largest grid; and keys too wide to share a word with their index.
        Check::Sort { keys: 5_003, bits: 25 },
        Check::Sort { keys: 5_003, bits: 32 },
        default(SMALL, LONG),
        default(LARGE, SHORT),
        Check::Crowd,
        Check::Sort { keys: MANY_KEYS, bits: 21 },
    ];
    for &filter in Filter::ALL.iter().filter(|&&filter| filter != Filter::DirectSir) {
        let presets = [Preset::Paper, Preset::Default].into_iter().take(if filter == Filter::DsPhd { 1 } else { 2 });
        checks.extend(presets.map(|preset| Check::Steps { filter, preset, size: SMALL, steps: SHORT }));
    }
    checks.into_iter().try_for_each(|check| check.run(&host)).map(|()| description)
}

/// What `auto` asks of a device: every kernel, the config's filter, and the branches that its sizes will take.
pub(super) fn vouch_for(config: &Config) -> Result<()> {
    /// What each device has passed in this process.
    static PASSED: Mutex<Vec<(u32, Check)>> = Mutex::new(Vec::new());
    let (cells, particles) = (config.grid.window().cells(), particle_count(config));
    let is_small = cells <= (SMALL[0] * SMALL[1]) as usize && particles <= SMALL[2] as usize;
    let is_default = Model::of(config) == Model::of(&Config::preset(config.filter, Preset::Default));
    let (preset, size) =
        (if is_default { Preset::Default } else { Preset::Paper }, if is_small { SMALL } else { LARGE });
    let mut passed = PASSED.lock().unwrap_or_else(PoisonError::into_inner);
    let checks = [
        Check::Sort { keys: particles, bits: key_bits(cells) },
        Check::Steps { filter: Filter::DsPhd, preset: Preset::Default, size: SMALL, steps: SHORT },
        Check::Steps { filter: config.filter, preset, size, steps: SHORT },
    ];
    for check in checks.into_iter().chain((cells > MAX_MOVERS).then_some(Check::Crowd)) {
        if !passed.contains(&(config.cuda_device, check)) {
            check.run(config)?;
            passed.push((config.cuda_device, check));
        }
    }
    Ok(())
}

impl Check {
    /// On the device that `host` names.
    fn run(self, host: &Config) -> Result<()> {
        match self {
            Self::Steps { filter, preset, size, steps } => {
                let [mut cuda, mut cpu] = scene::mappers(&scene::config(host, filter, preset, size))?;
                (0..steps).try_for_each(|step| {
                    scene::step([&mut cuda, &mut cpu], step)?;
                    let [columns, rows, _] = size;
                    first_difference(&mut cuda, &mut cpu)?.map_or(Ok(()), |what| {
                        differs(format_args!(
                            "at step {step} of {filter} ({preset}, {columns} x {rows} cells), in {what}"
                        ))
                    })
                })
            }
            Self::Crowd => {
                let config = scene::config(host, Filter::DsPhd, Preset::Default, [LARGE[0], LARGE[1], 1]);
                let [mut cuda, mut cpu] = scene::mappers(&config)?;
                for mapper in [&mut cuda, &mut cpu] {
                    mapper.engine.import(scene::crowd(&config)?, &[])?;
                }
                first_difference(&mut cuda, &mut cpu)?
                    .map_or(Ok(()), |what| differs(format_args!("in a crowd, in {what}")))
            }
            Self::Sort { keys, bits } => {
                // Each key comes three times, so that the order of equal ones counts.
                let keys: Vec<u32> = (0..keys as u32).map(|index| mix(index / 3) >> (u32::BITS - bits)).collect();
                let order = sorted_on_device(host, &keys, bits)?;
                let ranks = order.iter().map(|&index| keys.get(index as usize).map(|&key| (key, index)));
                if ranks.is_sorted_by(|a, b| a.is_some() && a < b) {
                    return Ok(());
                }
                differs(format_args!("in sorting {} keys of {bits} bits", keys.len()))
            }
        }
    }
}

fn differs(place: impl Display) -> Result<()> {
    Err(Error::Unavailable(format!("the device differs from the CPU {place}")))
}

fn first_difference(cuda: &mut Mapper, cpu: &mut Mapper) -> Result<Option<String>> {
    for layer in Layer::ALL {
        let (ours, theirs) = (cuda.layer(layer)?, cpu.layer(layer)?);
        if let Some((cell, value)) = ours.indexed_iter().find(|&(cell, &value)| value != theirs[cell]) {
            return Ok(Some(format!("`{}` at {cell:?}: {value} against {}", layer.name(), theirs[cell])));
        }
    }
    if !cuda.particles()?.eq(cpu.particles()?) {
        return Ok(Some("the particles".into()));
    }
    if cuda.engine.digest()? != cpu.engine.digest()? {
        return Ok(Some("the digest for tracking".into()));
    }
    let grid = |mapper: &mut Mapper| {
        let mut cells = vec![0; mapper.window.cells()];
        mapper.fill_occupancy_grid(&mut cells).map(|()| cells)
    };
    if grid(cuda)? != grid(cpu)? {
        return Ok(Some("the occupancy grid".into()));
    }
    Ok((cuda.forecast(0.7)? != cpu.forecast(0.7)?).then(|| "the forecast".into()))
}
