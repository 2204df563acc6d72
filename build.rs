//! Tells the tests whether recorded data is at hand.

fn main() {
    println!("cargo::rerun-if-env-changed=DOGM_TEST_DATA");
    if std::env::var_os("DOGM_TEST_DATA").is_some_and(|dir| !dir.is_empty()) {
        println!("cargo::rustc-cfg=recorded_data");
    }
}
