//! What can be read from the PTX that is embedded in the library.

use std::sync::OnceLock;

use crate::args::*;

/// The name and the text of each kernel.
fn kernels() -> impl Iterator<Item = (&'static str, &'static str)> {
    static PTX: OnceLock<String> = OnceLock::new();
    let ptx = PTX.get_or_init(|| std::fs::read_to_string(concat!(env!("OUT_DIR"), "/kernels.ptx")).unwrap());
    assert!(ptx.contains(".entry dogm_") && !ptx.contains(".func"), "every function is inlined into a kernel");
    ptx.split(".entry dogm_").skip(1).map(|entry| entry.split_once('(').unwrap())
}

/// Instructions with their modifiers, such as `mul.rn.f32`.
fn instructions(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().filter(|line| line.trim_end().ends_with(';'));
    lines
        .filter_map(|line| line.split_whitespace().find(|word| !word.starts_with('@')))
        .filter(|word| !word.starts_with('.'))
}

/// Without a rounding mode, ptxas may fuse a product with a sum (PTX ISA, floating-point instructions).
#[test]
#[cfg_attr(not(kernels), ignore = "needs nvcc: run scripts/test.sh")]
fn all_arithmetic_rounds_as_the_cpu_does() {
    let mut rounded = 0;
    for (kernel, text) in kernels() {
        for instruction in instructions(text).filter(|word| word.ends_with(".f32") || word.ends_with(".f64")) {
            assert!(!instruction.contains(".approx") && !instruction.contains(".ftz"), "{kernel}: {instruction}");
            let (operation, modifiers) = instruction.split_once('.').unwrap();
            if ["add", "sub", "mul", "mad", "fma", "div", "rcp", "sqrt", "atom", "red"].contains(&operation) {
                assert!(modifiers.starts_with("rn."), "{kernel}: {instruction}");
                rounded += 1;
            }
        }
    }
    assert!(rounded > 0);
}

/// Most devices have a 32nd or a 64th of their single-precision rate for it.
#[test]
#[cfg_attr(not(kernels), ignore = "needs nvcc: run scripts/test.sh")]
fn double_precision_is_used_only_once_a_step() {
    let with_doubles = kernels().filter(|(_, text)| instructions(text).any(|word| word.contains(".f64")));
    assert_eq!(Vec::from_iter(with_doubles.map(|(kernel, _)| kernel)), ["comb"]);
}

/// The driver refuses a launch whose parameters have another size.
#[test]
#[cfg_attr(not(kernels), ignore = "needs nvcc: run scripts/test.sh")]
fn nvcc_and_rust_agree_on_the_size_of_the_arguments() {
    for (kernel, text) in kernels() {
        let size = match kernel.split('_').next().unwrap() {
            "cloud" if kernel == "cloud_sweep" => size_of::<CloudSweepArgs>(),
            "cloud" if kernel == "cloud_ground" => size_of::<GroundArgs>(),
            "digest" | "percent" => size_of::<DigestArgs>(),
            "forget" => size_of::<ForgetArgs>(),
            "compare" | "link" | "claim" | "search" | "follow" | "observe" => size_of::<SweepArgs>(),
            "cloud" => size_of::<CloudArgs>(),
            "gather" => size_of::<ReturnArgs>(),
            "paint" => size_of::<BlobArgs>(),
            "fuse" => size_of::<FuseArgs>(),
            "forecast" => size_of::<ForecastArgs>(),
            "sort" => size_of::<SortArgs>(),
            "scan" => size_of::<ScanArgs>(),
            _ => size_of::<StepArgs>(),
        };
        let parameters = text.split_once(')').unwrap().0.trim();
        assert_eq!(parameters, format!(".param .align 8 .b8 dogm_{kernel}_param_0[{size}]"));
    }
}
