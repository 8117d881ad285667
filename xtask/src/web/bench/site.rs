//! Builds the pages of the benchmark.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::install::{copy_files, remove};
use crate::shell::{output, root};
use crate::web::build;
use crate::web::emscripten::Emscripten;
use crate::web::kit::c_files;

/// Each file of `web/bench/shaders`, the variant that a macro picks, and the array that holds that.
const SHADERS: [(&str, &str, &str); 10] = [
    ("object.vert", "PLAIN", "object_vert"),
    ("object.vert", "PUSHED", "pushed_vert"),
    ("object.vert", "STORED", "stored_vert"),
    ("material.frag", "PLAIN", "material_frag"),
    ("material.frag", "TABLE", "table_frag"),
    ("patch.tesc", "PLAIN", "patch_tesc"),
    ("patch.tese", "PLAIN", "patch_tese"),
    ("add.comp", "PLAIN", "add_comp"),
    ("cull.comp", "PLAIN", "cull_comp"),
    ("layer.comp", "PLAIN", "layer_comp"),
];

pub fn sources() -> PathBuf {
    root().join("web/bench")
}

/// Writes the file that the scenes include for their shaders.
pub fn add_shaders(include: &Path) -> Result<()> {
    let (path, mut arrays) = (include.join("shaders.inc"), String::new());
    for (file, variant, name) in SHADERS {
        let mut compiler = Command::new("glslangValidator");
        compiler.args(["-V", "-x", &format!("-D{variant}"), "-o"]).arg(&path);
        output(compiler.arg(sources().join("shaders").join(file)))?;
        arrays +=
            &format!("static const uint32_t {name}[] = {{\n{}}};\n", fs::read_to_string(&path)?);
    }
    Ok(fs::write(path, arrays)?)
}

/// Returns the folder, which has `by_hand.html`, `alone/index.html` and `threads/index.html`.
pub fn build(prefix: &Path) -> Result<PathBuf> {
    let site = build::folder().join("bench");
    remove(&site)?;
    copy_files(&sources(), &site, |name| name.starts_with("by_hand"))?;
    add_shaders(&site)?;
    let emscripten = Emscripten::current()?.context(Emscripten::WANTED)?;
    for (page, flag) in [("alone/index.html", None), ("threads/index.html", Some("-pthread"))] {
        let mut compiler = emscripten.command(prefix.join("bin/vow"));
        compiler.env("XDG_CACHE_HOME", build::folder().join("cache")).current_dir(&site);
        compiler.args(["web", "cc", "-O2", "-I.", "-o", page]).args(flag);
        output(compiler.args(c_files(&sources())?))?;
    }
    Ok(site)
}
