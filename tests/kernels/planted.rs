//! Faults that are planted in the kernels, all in one build, and that the checks on a user's device must find.

use crate::standin;
use crate::support::{default_config, on};
use dogm::{Backend, Error};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// A name, a file, some of its code, and what stands there instead. `ON` is true while that fault is chosen.
/// None makes a kernel touch memory wrongly, which the stand-in would notice and a GPU would not.
#[rustfmt::skip]
const FAULTS: &[[&str; 4]] = &[
    ["the scan's carry", "scan.cu", "carry + before", "carry + before - (ON && carry != 0 && blockIdx.x == 1 ? 1 << 20 : 0)"],
    ["later sort passes", "sort.cu", "(key >> args.shift)", "(key >> (args.shift + (ON && args.words)))"],
    ["the third sort pass", "sort.cu", "& (args.bins - 1)", "& (args.bins - 1 - (ON && args.shift > 12))"],
    ["later rounds of a tile", "sort.cu", "return i < args.length ?", "if (ON && i % args.tile_length >= SORT_ROUND) key = 0;\nreturn i < args.length ?"],
    ["the sort's stability", "sort.cu", "turn == warp_index()", "turn == (warp_index() ^ ON)"],
    ["the forecast's counts", "predict.cu", "uint32_t(__popc(peers)));\n}\n\n// Leaves", "ON ? 1u : uint32_t(__popc(peers)));\n}\n\n// Leaves"],
    ["the forecast's static mass", "predict.cu", "+ args.carried[cell]", "+ (ON ? 0.0f : args.carried[cell])"],
    ["the window's shift", "motion.cuh", "(uint32_t(shift) << 16)", "(uint32_t(ON ? 0 : shift) << 16)"],
    ["cells that span warps", "weigh.cu", "if (warp_restarts[warp] != 0)", "if (ON || warp_restarts[warp] != 0)"],
    ["cells that span blocks", "update.cu", "before[last] - before[first]", "ON && n == 2 ? 0 : before[last] - before[first]"],
    ["stale motion", "update.cu", "is_set(were_in_motion)", "(!ON && is_set(were_in_motion))"],
    ["reweighing by a cue", "doppler.cuh", "earlier_velocity(particle, cue.lag)), gain", "earlier_velocity(particle, ON ? 0.0f : cue.lag)), gain"],
    ["births from a cue", "birth.cuh", "< known.association", "< known.association && !ON"],
    ["coasting", "evidence.cuh", "coasts ? p.coast_contraction", "coasts && !ON ? p.coast_contraction"],
    ["the union-find's retry", "segments.cu", "== high) return;", "== high || ON) return;"],
    ["late sweeps", "segments.cu", "const Vector v = unpack_velocity(", "const Vector v = unpack_velocity(ON ? 0 : "],
    ["timed sweeps", "cloud.cu", "if (args.has_times != 0)", "if (args.has_times != 0 && !ON)"],
    ["shadows", "clearances.cuh", "? 0.0f : SHADOW_1", "? 0.0f : ON ? 1.0f : SHADOW_1"],
    ["the ground's slope", "ground.cuh", "fmaf(slope, step, height)", "fmaf(ON ? 0.0f : slope, step, height)"],
    ["the range image", "image.cuh", "(below != 0 && above != 0)", "(!ON && below != 0 && above != 0)"],
    ["the vehicle's own returns", "returns.cuh", "& OWN_BIT) != 0", "& OWN_BIT) != 0 && !ON"],
    ["the spread of a return", "rays.cuh", "spread == 0 ? p.occupied", "spread == 0 || ON ? p.occupied"],
    ["own grids", "rays.cuh", "return {min(occupied, 1.0f),", "return {min(occupied, ON ? 0.5f : 1.0f),"],
    ["large blobs", "sensors.cu", "exponent > BLOB_CUTOFF", "exponent > BLOB_CUTOFF || (ON && i >= BLOCK)"],
    ["Dempster's rule", "sensors.cu", "args.is_first == 0", "args.is_first == 0 && !ON"],
    ["the coarse search's last candidates", "search.cu", "candidate < side * side ?", "candidate < (ON ? BLOCK : side * side) ?"],
    ["later tasks of a block", "search.cu", "run(task / parts, task % parts);", "if (!ON || parts <= FINE_PARTS || task < gridDim.x) run(task / parts, task % parts);"],
    ["later stretches of the ground", "cloud.cu", "store_trend(cloud.trend + sector, ground, start)", "store_trend(cloud.trend + sector, ON ? Ground{start, 0.0f, 0.0f, 0.0f, 0.0f} : ground, start)"],
    ["the far bins of a ray", "clearances.cuh", "farther = __shfl_sync(ALL_LANES, steepest, 0);", "farther = ON ? 0 : __shfl_sync(ALL_LANES, steepest, 0);"],
    ["forgetting a step's measurements", "sensors.cu", "&& cell < args.cells)\n", "&& cell < args.cells && !ON)\n"],
    ["the second buffer's zeros", "update.cu", "last.z | last.w", "last.z | (ON ? 0 : last.w)"],
    ["a slot's place in its group", "resample.cu", "slots.end_of(weight) <= slot;", "slots.end_of(weight) <= slot && !(ON && n == 6);"],
    ["the number of particles", "comb.cuh", "max(uint32_t(wanted), p.min_particles)", "max(ON ? 0 : uint32_t(wanted), p.min_particles)"],
    ["the digest's bytes", "digest.cu", "< KNOWN_MASS ? BYTE_UNKNOWN", "< KNOWN_MASS && !ON ? BYTE_UNKNOWN"],
    ["the digest's thinning", "digest.cu", "kept > MAX_MOVERS", "kept << ON > MAX_MOVERS"],
    ["the occupancy grid", "digest.cu", "percent == WHOLE / 2", "percent == WHOLE / 2 && !ON"],
    ["the fine search", "register.cuh", "{1, x, y,", "{1, ON ? -x : x, y,"],
    ["following a leader", "linking.cuh", "motion.probability > LEADING_PROBABILITY", "motion.probability > LEADING_PROBABILITY && !ON"],
];

fn plant_all() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("planted");
    fs::create_dir_all(&folder).unwrap();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/kernels")).unwrap().map(Result::unwrap) {
        let mut source = fs::read_to_string(entry.path()).unwrap();
        for ([name, file, from, to], number) in
            FAULTS.iter().zip(1..).filter(|(fault, _)| entry.file_name() == fault[1])
        {
            assert_eq!(source.matches(from).count(), 1, "{name}: {file} must hold `{from}` once");
            source = source.replace(from, &to.replacen("ON", &format!("(standin::planted() == {number})"), 1));
        }
        fs::write(folder.join(entry.file_name()), source).unwrap();
    }
    standin::build_module(&folder.join("all.cu"), &folder).unwrap()
}

/// From here on, this thread's kernels have that fault, or none.
fn choose(fault: Option<&str>) {
    static MODULE: OnceLock<PathBuf> = OnceLock::new();
    standin::set("module", MODULE.get_or_init(plant_all).display());
    standin::set("planted", fault.map_or(0, |name| 1 + FAULTS.iter().position(|fault| fault[0] == name).unwrap()));
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn the_selftest_finds_every_planted_fault() {
    let missed = FAULTS.iter().filter_map(|&[name, ..]| {
        choose(Some(name));
        let outcome = dogm::selftest();
        println!("{name}: {outcome:?}");
        (!matches!(&outcome, Err(Error::Unavailable(why)) if why.contains("differs"))).then_some((name, outcome))
    });
    assert_eq!(Vec::from_iter(missed), []);
    // Without this, a build that is wrong throughout would pass.
    choose(None);
    dogm::selftest().unwrap();
}

/// What has passed is remembered for the process, so no other test of this program may use `auto`.
#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn auto_refuses_a_device_that_is_wrong_at_the_configs_size() {
    let (small, large, many) = (([40, 40], 1000), ([300, 300], 1000), ([40, 40], 600_000));
    for (fault, (cells, particles), backend) in [
        (Some("the forecast's counts"), small, Backend::Cpu),
        (Some("the fine search"), small, Backend::Cpu),
        (Some("later sort passes"), small, Backend::Cuda),
        (Some("later sort passes"), large, Backend::Cpu),
        (Some("the scan's carry"), large, Backend::Cpu),
        (Some("the digest's thinning"), large, Backend::Cpu),
        (None, large, Backend::Cuda),
        (Some("later rounds of a tile"), many, Backend::Cpu),
        (None, many, Backend::Cuda),
    ] {
        choose(fault);
        let mapper = on(Backend::Auto, &default_config(cells, particles));
        assert_eq!(mapper.backend(), backend, "{fault:?}: {mapper:?}");
        assert_eq!(mapper.backend_description().contains("differs"), backend == Backend::Cpu, "{mapper:?}");
    }
}
