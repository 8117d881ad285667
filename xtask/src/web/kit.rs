//! Builds the web kit: the driver's module, the headers, and libraries for libvulkan and GLFW.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use super::build::{self, Modules};
use super::commands;
use crate::install::{copy_files, remove};
use crate::shell::{LIBRARY, cargo, output, root, run};
use crate::system;

#[path = "../../../web/layout.rs"]
mod layout;

/// The most that a visitor may have to download of Vow, compressed with Brotli.
const SIZE_BUDGET: usize = 1_000_000;

/// For all of the project's C. The APIs that it implements dictate their parameters.
pub const WARNINGS: [&str; 5] =
    ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wno-unused-parameter"];

/// Returns the kit's folder. `built` holds the native driver, whose table names the commands.
pub fn build(modules: &Modules, built: &Path) -> Result<PathBuf> {
    require_emscripten()?;
    let kit = build::folder().join("web-kit");
    remove(&kit)?;
    copy_files(&root().join("web/kit"), &kit, |name| name != "src" && !name.ends_with(".d.ts"))?;
    add_headers(&kit.join("include"))?;
    add_driver(modules, &kit.join("runtime"))?;
    add_libraries(&kit, &built.join(LIBRARY))?;
    Ok(kit)
}

/// An Emscripten that is on the PATH will do, wherever it came from.
pub fn require_emscripten() -> Result<()> {
    match output(Command::new("emcc").arg("--version")) {
        Ok(_) => Ok(()),
        Err(_) => system::require(&[&["emscripten"]]),
    }
}

/// Copies Khronos' and GLFW's headers, from the crates that web/headers pins.
pub fn add_headers(include: &Path) -> Result<()> {
    let manifest = "--manifest-path=web/headers/Cargo.toml";
    let metadata: Value =
        output(&mut cargo(&["metadata", "--locked", "--format-version=1", manifest]))?.parse()?;
    let folder_of = |name: &str| {
        let package = metadata["packages"].as_array()?.iter().find(|it| it["name"] == name)?;
        Path::new(package["manifest_path"].as_str()?).parent()
    };
    // Each header carries its own licence.
    for (name, headers) in
        [("vk-mem", "vendor/Vulkan-Headers/include"), ("glfw-sys", "glfw/include")]
    {
        let folder = folder_of(name).with_context(|| format!("Cargo does not list {name}"))?;
        copy_files(&folder.join(headers), include, |_| true)?;
    }
    Ok(())
}

fn add_driver(modules: &Modules, runtime: &Path) -> Result<()> {
    modules.bind("driver", runtime)?;
    // wasm-bindgen takes the module from which the table is imported for a JavaScript package.
    let path = runtime.join("driver.js");
    let script = fs::read_to_string(&path)?;
    ensure!(script.contains("from \"env\""), "driver.js does not import a table from \"env\"");
    fs::write(path, script.replace("from \"env\"", "from \"./table.js\""))?;

    let constants = [
        ("DRIVER_MEMORY", layout::DRIVER_MEMORY),
        ("TABLE_BASE", layout::TABLE_BASE),
        ("TABLE_END", layout::TABLE_END),
    ];
    let lines = constants.map(|(name, value)| format!("export const {name} = {value};\n"));
    Ok(fs::write(runtime.join("layout.js"), lines.concat())?)
}

fn add_libraries(kit: &Path, native_driver: &Path) -> Result<()> {
    let (source, scratch) = (root().join("web/kit/src"), TempDir::new()?);
    let header = fs::read_to_string(kit.join("include/vulkan/vulkan_core.h"))?;
    let generated = scratch.path().join("commands.c");
    fs::write(&generated, commands::generate(&header, native_driver)?)?;

    let compile = |files: &[PathBuf]| -> Result<Vec<PathBuf>> {
        let mut emcc = Command::new("emcc");
        emcc.current_dir(scratch.path())
            .args(["-c", "-Os", "-std=gnu11", "-Werror"])
            .args(WARNINGS);
        run(emcc.arg("-isystem").arg(kit.join("include")).arg("-I").arg(&source).args(files))?;
        let object = |file: &PathBuf| file.file_name().map(|it| scratch.path().join(it));
        Ok(files.iter().filter_map(object).map(|it| it.with_extension("o")).collect())
    };
    let archive = |name: &str, objects: &[PathBuf]| {
        output(Command::new("emar").arg("rcsD").arg(kit.join("lib").join(name)).args(objects))
    };
    let mut objects = compile(&[c_files(&source)?, vec![generated]].concat())?;
    // Nothing refers to this one, so the linker would not take it from an archive.
    objects.retain(|object| !object.ends_with("start.o"));
    fs::copy(scratch.path().join("start.o"), kit.join("lib/start.o"))?;
    archive("libvulkan.a", &objects)?;
    archive("libglfw.a", &compile(&c_files(&source.join("glfw"))?)?).map(drop)
}

/// The C and C++ sources in a folder.
pub fn c_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let is_source = |path: &PathBuf| path.extension().is_some_and(|it| it == "c" || it == "cpp");
    let mut files: Vec<PathBuf> = paths.filter(is_source).collect();
    files.sort();
    Ok(files)
}

pub fn check_size(kit: &Path) -> Result<()> {
    let size = compressed_size(&kit.join("runtime"))?;
    eprintln!("The kit's module and scripts take {size} bytes with Brotli");
    ensure!(size < SIZE_BUDGET, "the kit takes {size} bytes with Brotli, over {SIZE_BUDGET}");
    Ok(())
}

/// Of a file, or of each file under a folder.
fn compressed_size(path: &Path) -> Result<usize> {
    if path.is_dir() {
        return fs::read_dir(path)?.map(|entry| compressed_size(&entry?.path())).sum();
    }
    let brotli = Command::new("brotli").arg("--stdout").arg(path).output()?;
    ensure!(brotli.status.success(), "brotli cannot compress {}", path.display());
    Ok(brotli.stdout.len())
}
