//! Compiles shaders for programs that cannot: tests in a browser or under Wine, and those in C.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::shell::{output, root};

/// The SPIR-V's bytes, or the compiler's message.
pub fn compile([tool, environment, extension, text]: &[String; 4]) -> Result<Value> {
    if !["glslangValidator", "spirv-as"].contains(&tool.as_str()) {
        bail!("a test asks for {tool}, which is no shader compiler");
    }
    let folder = TempDir::new()?;
    let [input, output] =
        [extension, "spv"].map(|it| folder.path().join("shader").with_extension(it));
    fs::write(&input, text)?;
    let mut command = Command::new(tool);
    let ran = command.args(["--target-env", environment, "-o"]).args([&output, &input]).output()?;
    Ok(match ran.status.success() {
        true => json!(fs::read(output)?),
        false => json!(String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat())),
    })
}

/// Writes the files that the C programs include for the example's shaders.
pub fn add_triangle_shaders(include: &Path) -> Result<()> {
    for stage in ["vert", "frag"] {
        let mut compiler = Command::new("glslangValidator");
        compiler.args(["-V", "-x", "-o"]).arg(include.join(format!("triangle.{stage}.inc")));
        output(compiler.arg(root().join(format!("examples/triangle/triangle.{stage}"))))?;
    }
    Ok(())
}
