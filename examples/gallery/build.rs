//! Compiles the GLSL in `shaders/` to SPIR-V, which the program embeds.

use std::error::Error;
use std::path::PathBuf;
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=shaders");
    let folder = PathBuf::from(std::env::var("OUT_DIR")?);
    for entry in std::fs::read_dir("shaders")? {
        let entry = entry?;
        let output = Command::new("glslangValidator")
            .arg(entry.path())
            .args(["-V", "-o"])
            .arg(folder.join(format!("{}.spv", entry.file_name().display())))
            .output()
            .map_err(|error| {
                format!("cannot run glslangValidator ({error}); install glslang-tools")
            })?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stdout).into());
        }
    }
    Ok(())
}
