//! NVTX ranges, through a mock profiler.

use std::process::Command;

use crate::nvtx::Range;
use crate::support::{compile_c, run};

#[test]
fn ranges_reach_a_profiler_only_when_there_is_one() {
    // The test runs itself again as the profiled program, since a process looks for a profiler only once.
    if std::env::var_os("DOGM_TEST_PROFILED").is_some() {
        let _step = Range::new(c"step");
        drop(Range::new(c"sort"));
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("profiler.so");
    run(compile_c("profiler.c", &library).args(["-shared", "-fPIC"]));
    let ranges = |library| {
        let mut program = Command::new(std::env::current_exe().unwrap());
        program.arg("ranges_reach_a_profiler").env("DOGM_TEST_PROFILED", "1").env("NVTX_INJECTION64_PATH", library);
        run(&mut program).split('<').skip(1).map(|rest| rest.split('>').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(ranges(library), ["push step", "push sort", "pop", "pop"]);
    assert!(ranges(folder.path().join("missing.so")).is_empty());
}
