//! Runs glslang and spirv-as, and keeps what they make on disk: starting glslang costs more than
//! most tests do. xtask includes this file too, so every host of a test run shares the results.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

/// The tool, the target environment, the extension that names the stage, and the source.
pub type Request<'a> = [&'a str; 4];

/// The SPIR-V's bytes. A refusal's error holds the tool's message. `scratch` is Cargo's folder for
/// the files of tests.
pub fn compile(request: Request, scratch: &Path) -> io::Result<Vec<u8>> {
    let [tool, environment, extension, text] = request;
    let mut hasher = DefaultHasher::new();
    (request, version(tool)?).hash(&mut hasher);
    let cache = scratch.join("spirv");
    let kept = cache.join(format!("{:016x}.spv", hasher.finish()));
    if !kept.exists() {
        fs::create_dir_all(&cache)?;
        let folder = tempfile::tempdir_in(cache)?;
        let [input, output] =
            [extension, "spv"].map(|it| folder.path().join("shader").with_extension(it));
        fs::write(&input, text)?;
        run(Command::new(tool).args(["--target-env", environment, "-o"]).args([&output, &input]))?;
        // Renamed into place, since another test may be about to read it.
        fs::rename(output, &kept)?;
    }
    fs::read(kept)
}

fn version(tool: &str) -> io::Result<Vec<u8>> {
    static KNOWN: Mutex<BTreeMap<String, Vec<u8>>> = Mutex::new(BTreeMap::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if !known.contains_key(tool) {
        known.insert(tool.into(), run(Command::new(tool).arg("--version"))?);
    }
    Ok(known[tool].clone())
}

fn run(command: &mut Command) -> io::Result<Vec<u8>> {
    let ran = command.output()?;
    if !ran.status.success() {
        return Err(io::Error::other(String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat())));
    }
    Ok(ran.stdout)
}
