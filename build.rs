//! Bundles every `scenarios/*.toml` into the library, so that adding a file is all it takes to ship it.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=scenarios");
    let mut names = Vec::new();
    for entry in fs::read_dir("scenarios")? {
        names.extend(
            entry?.file_name().to_str().and_then(|file| file.strip_suffix(".toml")).map(String::from),
        );
    }
    names.sort();
    let row = |name: &String| {
        let file = format!("/scenarios/{name}.toml");
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {file:?}))),\n")
    };
    let folder = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(
        Path::new(&folder).join("bundled.rs"),
        format!("&[{}]", names.iter().map(row).collect::<String>()),
    )
}
