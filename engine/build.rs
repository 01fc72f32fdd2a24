//! Tells spikewise-host where these sources are, also in a packaged crate: `new-plugin` writes out a copy.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::metadata=root={}", std::env::var("CARGO_MANIFEST_DIR").expect("cargo sets it"));
}
