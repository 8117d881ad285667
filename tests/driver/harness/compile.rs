//! Turns GLSL or SPIR-V assembly into SPIR-V with the Khronos tools.

use std::collections::BTreeMap;
use std::io::Cursor;

use ash::vk;
use parking_lot::Mutex;

/// A vertex shader whose three vertices cover the target. `uv` runs from 0 to 1 across it.
pub const FULL_SCREEN: &str = "
    layout(location = 0) out vec2 uv;
    void main() {
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
        gl_Position = vec4(uv * 2.0 - 1.0, 0.0, 1.0);
    }";

/// A fragment shader that writes the colour in the first 16 bytes of the push constants.
pub const PUSHED_COLOR: &str = "
    layout(push_constant) uniform Push { vec4 pushed; };
    layout(location = 0) out vec4 color;
    void main() { color = pushed; }";

/// Compiles to SPIR-V 1.3. Source with an `OpMemoryModel` is assembly; GLSL defaults to 450.
#[track_caller]
pub fn compile(stage: vk::ShaderStageFlags, source: &str) -> Vec<u32> {
    compile_for("vulkan1.1", stage, source)
}

/// Compiles for a target environment: `vulkan1.0`, `vulkan1.1` or `vulkan1.2`.
#[track_caller]
pub fn compile_for(environment: &str, stage: vk::ShaderStageFlags, source: &str) -> Vec<u32> {
    // Tests share most of their shaders.
    static COMPILED: Mutex<BTreeMap<String, Vec<u32>>> = Mutex::new(BTreeMap::new());
    let key = format!("{environment} {stage:?} {source}");
    if let Some(code) = COMPILED.lock().get(&key) {
        return code.clone();
    }
    let code = run_compiler(environment, stage, source);
    COMPILED.lock().insert(key, code.clone());
    code
}

#[track_caller]
fn run_compiler(environment: &str, stage: vk::ShaderStageFlags, source: &str) -> Vec<u32> {
    let extension = match stage {
        vk::ShaderStageFlags::VERTEX => "vert",
        vk::ShaderStageFlags::TESSELLATION_CONTROL => "tesc",
        vk::ShaderStageFlags::TESSELLATION_EVALUATION => "tese",
        vk::ShaderStageFlags::GEOMETRY => "geom",
        vk::ShaderStageFlags::FRAGMENT => "frag",
        vk::ShaderStageFlags::COMPUTE => "comp",
        _ => panic!("Vow has no {stage:?} stage"),
    };
    let is_assembly = source.contains("OpMemoryModel");
    let header =
        if is_assembly || source.contains("#version") { "" } else { "#version 450\n#line 1\n" };
    let tool = if is_assembly { "spirv-as" } else { "glslangValidator" };
    let code = run_tool(tool, environment, extension, &format!("{header}{source}\n"));
    ash::util::read_spv(&mut Cursor::new(code)).unwrap()
}

#[cfg(target_family = "wasm")]
use super::browser::run_tool;

#[cfg(not(target_family = "wasm"))]
#[track_caller]
fn run_tool(tool: &str, environment: &str, extension: &str, text: &str) -> Vec<u8> {
    let request = [tool, environment, extension, text];
    #[cfg(windows)]
    if let Some(code) = super::windows::compile_outside(request) {
        return code;
    }
    // The benchmarks use this harness too, and Cargo gives them no folder.
    let own = tempfile::tempdir().unwrap();
    let scratch = option_env!("CARGO_TARGET_TMPDIR").map_or(own.path(), AsRef::as_ref);
    match super::spirv_tools::compile(request, scratch) {
        Ok(code) => code,
        Err(error) => panic!("{tool} fails: {error}"),
    }
}
