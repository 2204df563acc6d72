//! Compiles the CUDA kernels when there is an nvcc, and tells the tests what is at hand.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Volta, the first architecture whose warps are scheduled as the kernels expect.
const OLDEST_ARCH: u32 = 70;
/// Binary compatibility within a family does not extend to these.
const JETSON_ARCHS: [u32; 4] = [72, 87, 101, 110];
/// Without contraction, approximation or flushing, the kernels round as the CPU back end does.
const NUMERICS: [&str; 4] = ["--fmad=false", "--prec-div=true", "--prec-sqrt=true", "--ftz=false"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(cuda_device, cuda_standin)");
    if variable("DOGM_TEST_DATA").is_some() {
        println!("cargo::rustc-cfg=recorded_data");
    }
    name_shared_library();
    if let Err(message) = build_kernels() {
        eprintln!("{message}\nSet NVCC to another compiler, or to `none` to build without CUDA.");
        std::process::exit(1);
    }
}

/// Gives libdogm.so its SONAME. rustc itself hides every symbol but the `dogm_*` functions.
fn name_shared_library() {
    if env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // Cargo would pass `rustc-link-arg-cdylib` on to the shared libraries of crates that depend on this one. The
        // plain form stays in the package but reaches the command too, so that gets its own name back.
        println!("cargo::rustc-link-arg=-Wl,-soname,libdogm.so.{}", env!("CARGO_PKG_VERSION_MAJOR"));
        println!("cargo::rustc-link-arg-bins=-Wl,-soname,dogm");
    }
}

fn build_kernels() -> Result<(), String> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let fatbin = out.join("kernels.fatbin");
    let nvcc = match find_nvcc() {
        Ok(nvcc) => nvcc,
        Err(reason) => {
            println!("cargo::warning=building without CUDA, for the CPU only: {reason}");
            println!("cargo::rustc-env=DOGM_CUDA_TOOLKIT=none");
            return fs::write(fatbin, []).map_err(|error| error.to_string());
        }
    };
    println!("cargo::rerun-if-changed=kernels");
    if nvcc.is_file() {
        println!("cargo::rerun-if-changed={}", nvcc.display());
    }
    // nvcc reads this one itself.
    println!("cargo::rerun-if-env-changed=NVCC_CCBIN");

    let archs = architectures(&nvcc)?;
    let mut compile = Command::new(&nvcc);
    compile.args(["--fatbin", "-std=c++17", "-lineinfo", "-Werror=all-warnings", "-Xptxas=-v"]).args(NUMERICS);
    compile.args(archs.iter().map(|arch| format!("-gencode=arch=compute_{arch},code=sm_{arch}")));
    // The driver can compile the PTX of the oldest architecture for any later device.
    compile.arg(format!("-gencode=arch=compute_{0},code=compute_{0}", archs[0]));
    let scratch = out.join("nvcc");
    fs::create_dir_all(&scratch).map_err(|error| error.to_string())?;
    let log = run(compile.args(["kernels/all.cu", "--keep", "--keep-dir"]).arg(&scratch).arg("-o").arg(fatbin))?;
    // The tests read and run the very PTX that is embedded.
    let ptx = if archs.len() == 1 { "all.ptx".into() } else { format!("all.compute_{}.ptx", archs[0]) };
    fs::rename(scratch.join(ptx), out.join("kernels.ptx")).map_err(|error| format!("nvcc kept no PTX: {error}"))?;
    fs::remove_dir_all(scratch).map_err(|error| error.to_string())?;
    fs::write(out.join("ptxas.log"), log).map_err(|error| error.to_string())?;

    println!("cargo::rustc-env=DOGM_CUDA_TOOLKIT={}", release(&nvcc)?);
    println!("cargo::rustc-cfg=kernels");
    match variable("DOGM_TEST_CUDA").as_deref() {
        None => {}
        Some("gpu") => println!("cargo::rustc-cfg=cuda_device"),
        Some("standin") => println!("cargo::rustc-cfg=cuda_device\ncargo::rustc-cfg=cuda_standin"),
        Some(other) => return Err(format!("DOGM_TEST_CUDA is {other}, but must be gpu or standin")),
    }
    Ok(())
}

/// The compiler, or why there is none.
///
/// Device code is the same for every 64-bit host, so the build machine's nvcc also serves a cross target.
fn find_nvcc() -> Result<PathBuf, &'static str> {
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("POINTER_WIDTH") != "64" || !["linux", "windows"].contains(&target("OS").as_str()) {
        return Err("CUDA needs a 64-bit Linux or Windows target");
    }
    if let Some(nvcc) = variable("NVCC") {
        return if nvcc == "none" { Err("NVCC is `none`") } else { Ok(nvcc.into()) };
    }
    let within = |dir: PathBuf| Some(dir.join(format!("nvcc{}", env::consts::EXE_SUFFIX))).filter(|f| f.is_file());
    variable("CUDA_PATH")
        .and_then(|root| within(Path::new(&root).join("bin")))
        .or_else(|| env::split_paths(&variable("PATH")?).find_map(within))
        .ok_or("no nvcc was found through NVCC, CUDA_PATH or PATH")
}

/// The architectures to compile for, in rising order and never none: the first of each family, and the Jetsons.
fn architectures(nvcc: &Path) -> Result<Vec<u32>, String> {
    let listed = run(Command::new(nvcc).arg("--list-gpu-code"))?;
    let mut known: Vec<u32> = listed.split_whitespace().filter_map(|c| c.strip_prefix("sm_")?.parse().ok()).collect();
    known.retain(|&arch| arch >= OLDEST_ARCH);
    known.sort_unstable();
    let mut chosen: Vec<u32> = match variable("DOGM_CUDA_ARCHS") {
        Some(list) => list
            .split(',')
            .map(|arch| arch.trim().parse().ok().filter(|arch| known.contains(arch)))
            .collect::<Option<_>>()
            .ok_or(format!("DOGM_CUDA_ARCHS is {list}, but must be a comma-separated choice from {known:?}"))?,
        None => {
            let first_of_family = |arch: u32| known.iter().find(|&&other| other / 10 == arch / 10) == Some(&arch);
            known.iter().copied().filter(|&arch| first_of_family(arch) || JETSON_ARCHS.contains(&arch)).collect()
        }
    };
    chosen.sort_unstable();
    chosen.dedup();
    if chosen.is_empty() {
        return Err(format!("{} supports no architecture from sm_{OLDEST_ARCH} on", nvcc.display()));
    }
    Ok(chosen)
}

/// The toolkit's release, such as `13.0`.
fn release(nvcc: &Path) -> Result<String, String> {
    let text = run(Command::new(nvcc).arg("--version"))?;
    let release = text.split_once("release ").and_then(|(_, rest)| rest.split_once(','));
    Ok(release.ok_or(format!("{} --version names no release", nvcc.display()))?.0.to_owned())
}

/// Everything that a successful command printed.
fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| format!("could not run {command:?}: {error}"))?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() { Ok(text) } else { Err(format!("{command:?} failed:\n{text}")) }
}

/// A variable that is set and not empty. The script runs again when it changes.
fn variable(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok().filter(|value| !value.is_empty())
}
