//! Compiles dumped shaders with Tint, Chromium's WGSL compiler, which is stricter than naga.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;
use tempfile::TempDir;
use vow_web_server::serve;

use super::chromium::{Chromium, WITH_WEBGPU};

/// Opens a device with every feature, and defines `compile`, which yields a shader's errors and
/// warnings, or null.
const SET_UP: &str = "(async () => {
    const adapter = await navigator.gpu.requestAdapter();
    const device = await adapter.requestDevice({ requiredFeatures: [...adapter.features] });
    globalThis.compile = async code => {
        device.pushErrorScope('validation');
        const module = device.createShaderModule({ code });
        const [error, info] = await Promise.all([device.popErrorScope(), module.getCompilationInfo()]);
        const lines = info.messages.map(it => `line ${it.lineNum}: ${it.type}: ${it.message}`);
        return error?.message ?? (lines.join('\\n') || null);
    };
})()";

/// SwiftShader lacks these extensions, and Tint would read no further than their directives. So
/// standard WGSL of the same shape takes their place, and Tint checks all the rest.
const WITHOUT_EXTENSIONS: [(&str, &str); 7] = [
    ("enable f16;", ""),
    ("alias vow_half1 =", "alias f16 = f32;\nalias vow_half1 ="),
    ("enable primitive_index;", ""),
    ("@builtin(primitive_index)", "@location(15) @interpolate(flat)"),
    ("enable dual_source_blending;", ""),
    ("@location(0) @blend_src(0)", "@location(0)"),
    ("@location(0) @blend_src(1)", "@location(1)"),
];

/// Fails if Tint refuses any `.wgsl` file in `folder`, or warns of it: that would reach the console.
pub fn check(folder: &Path) -> Result<()> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot read {folder:?}"))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut shaders: Vec<PathBuf> =
        paths.filter(|path| path.extension().is_some_and(|it| it == "wgsl")).collect();
    shaders.sort();
    ensure!(!shaders.is_empty(), "there are no shaders in {folder:?}; fill it with VOW_DUMP");

    // WebGPU exists only on pages from a trusted origin.
    let site = TempDir::new()?;
    fs::write(site.path().join("index.html"), "<!doctype html>")?;
    let mut browser = Chromium::start(WITH_WEBGPU)?;
    browser.open(&serve(site.path().into(), 0)?)?;
    browser.evaluate(SET_UP)?;
    let mut compile = |code: &str| browser.evaluate(&format!("compile({})", json!(code)));

    // A lost device reports no errors, so this is tried before and after.
    let divergent = "@compute @workgroup_size(2) fn f(@builtin(local_invocation_index) i: u32) {
        if i == 0 { workgroupBarrier(); } }";
    ensure!(!compile(divergent)?.is_null(), "Tint accepts a shader that it must refuse");
    let unreachable = "fn f() { return; return; }";
    ensure!(!compile(unreachable)?.is_null(), "Tint's warnings go unseen");
    let mut refused = 0;
    for path in &shaders {
        let replace = |code: String, (old, new): (&str, &str)| code.replace(old, new);
        let code = WITHOUT_EXTENSIONS.into_iter().fold(fs::read_to_string(path)?, replace);
        if let Some(error) = compile(&code)?.as_str() {
            eprintln!("{}: {}\n", path.display(), error.trim());
            refused += 1;
        }
    }
    ensure!(!compile(divergent)?.is_null(), "Chromium lost its device while compiling");
    eprintln!(
        "Tint accepts {} of {} shaders with no warning",
        shaders.len() - refused,
        shaders.len()
    );
    ensure!(refused == 0, "Tint refuses or warns of {refused} shaders");
    Ok(())
}
