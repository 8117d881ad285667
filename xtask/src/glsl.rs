//! Compiles shaders for programs that cannot: tests in a browser or under Wine, and those in C.

#[path = "../../tests/driver/harness/spirv_tools.rs"]
mod spirv_tools;

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::shell::{output, root, target};

/// The SPIR-V's bytes, or the compiler's message.
pub fn compile(request: &[String; 4]) -> Result<Value> {
    let request @ [tool, ..] = request.each_ref().map(String::as_str);
    let is_known = ["glslangValidator", "spirv-as"].contains(&tool);
    ensure!(is_known, "a test asks for {tool}, which is no shader compiler");
    Ok(match spirv_tools::compile(request, &target().join("tmp")) {
        Ok(code) => json!(code),
        Err(error) => json!(error.to_string()),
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
