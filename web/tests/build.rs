//! Declares the modules of tests/driver that compile for a browser, so that none is listed twice.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// A module that names one of these is about an operating system. It is left out, and so are those
/// that use it.
const NATIVE_ONLY: [&str; 6] =
    ["libc::", "libloading::", "std::os::", "png::", "x11rb::", "wayland_client::"];

/// What the tests share. These have a way of their own for a browser.
const SUPPORT: [&str; 2] = ["harness", "pretend"];

fn main() -> io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/driver").canonicalize()?;
    println!("cargo::rerun-if-changed={}", folder.display());
    let main = fs::read_to_string(folder.join("main.rs"))?;
    let mut modules = Vec::new();
    // This hides the modules that are declared for Linux alone.
    let main = main.replace("#[cfg(target_os = \"linux\")]\n", "// ");
    let lines = main.lines().map(|line| line.trim_start_matches("pub "));
    let names = lines.filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    for name in names.filter(|name| !SUPPORT.contains(name)) {
        let path = folder.join(name);
        modules.push((name, source(&path)? + &source(&path.with_extension("rs"))?));
    }
    let mut absent = NATIVE_ONLY.map(String::from).to_vec();
    while let Some(index) =
        modules.iter().position(|(_, source)| absent.iter().any(|name| source.contains(name)))
    {
        absent.push(format!("crate::{}::", modules.remove(index).0));
    }

    let names = modules.iter().map(|(name, _)| *name).chain(SUPPORT);
    let items: String = names.map(|name| format!("pub mod {name};")).collect();
    // The native build lints these files, and here parts of them go unused.
    let allow = "#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]";
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo runs this"));
    fs::write(out.join("driver.rs"), format!("{allow} #[path = {folder:?}] mod driver {{{items}}}"))
}

/// All the Rust in a file or under a folder.
fn source(path: &Path) -> io::Result<String> {
    if path.is_dir() {
        return fs::read_dir(path)?.map(|child| source(&child?.path())).collect();
    }
    let is_rust = path.exists() && path.extension().is_some_and(|extension| extension == "rs");
    if is_rust { fs::read_to_string(path) } else { Ok(String::new()) }
}
