//! Derives the translator's revision, which tells a pipeline cache whose WGSL it can still use.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{fs, io, path::Path};

/// Everything that decides what a translation holds and how it is serialised.
const INPUTS: [&str; 3] = ["src/shader", "src/format/scalar.rs", "Cargo.lock"];

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for input in INPUTS {
        println!("cargo::rerun-if-changed={input}");
        hash_tree(Path::new(input), &mut hasher)?;
    }
    println!("cargo::rustc-env=VOW_TRANSLATOR_REVISION={:016x}", hasher.finish());
    Ok(())
}

fn hash_tree(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_file() {
        fs::read(path)?.hash(hasher);
        return Ok(());
    }
    let mut children =
        fs::read_dir(path)?.map(|child| Ok(child?.path())).collect::<io::Result<Vec<_>>>()?;
    children.sort();
    children.iter().try_for_each(|child| hash_tree(child, hasher))
}
