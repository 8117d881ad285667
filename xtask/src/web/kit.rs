//! Builds the web kit: the driver's module, the headers, and the sources of its libraries.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use super::build::{self, Mode, Modules};
use super::{commands, headers, proxies, sdl, shared_memory, shrink};
use crate::install::{copy_files, remove};
use crate::shell::{LIBRARY, root};

#[path = "../../../web/layout.rs"]
mod layout;

/// The most that a visitor may have to download of Vow, compressed with Brotli.
const SIZE_BUDGET: usize = 1_000_000;

const MODULE: &str = "driver_bg.wasm";

const EMPTY_ARCHIVE: &str = "!<arch>\n";

/// For all of the project's C. The APIs that it implements dictate their parameters.
pub const WARNINGS: [&str; 5] =
    ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wno-unused-parameter"];

/// Returns the kit's folder. `built` holds the native driver, whose table names the commands.
pub fn build(modules: &Modules, built: &Path) -> Result<PathBuf> {
    let kit = build::folder().join("web-kit");
    remove(&kit)?;
    copy_files(&root().join("web/kit"), &kit, |name| !name.ends_with(".d.ts"))?;
    headers::add_headers(&kit.join("include"))?;
    sdl::add(&kit)?;
    add_driver(modules, &kit.join("runtime"))?;
    add_libraries(&kit, &built.join(LIBRARY))?;
    Ok(kit)
}

fn add_driver(modules: &Modules, runtime: &Path) -> Result<()> {
    modules.bind("driver", runtime)?;
    // wasm-bindgen takes the module from which the table is imported for a JavaScript package.
    // status.js holds the waits of a program that has failed, and shows the driver's last errors.
    let path = runtime.join("driver.js");
    let mut script = shared_memory::adapt_script(&fs::read_to_string(&path)?)?;
    for (old, new) in [
        ("from \"env\"", "from \"./imports.js\""),
        ("new WebAssembly.Suspending(", "status.suspending("),
        ("console.error(", "status.logError("),
    ] {
        ensure!(script.contains(old), "driver.js does not hold `{old}`");
        script = script.replace(old, new);
    }
    fs::write(&path, script + "import * as status from \"./status.js\";\n")?;
    let module = runtime.join(MODULE);
    if modules.mode == Mode::Kit {
        shrink::shrink_driver(&module, &path)?;
        shrink::minify_scripts(runtime)?;
    }
    let shared = shared_memory::share_module(&fs::read(module)?)?;
    fs::write(runtime.join("threads").join(MODULE), shared)?;

    let constants = [
        ("DRIVER_MEMORY", layout::DRIVER_MEMORY),
        ("TABLE_BASE", layout::TABLE_BASE),
        ("TABLE_END", layout::TABLE_END),
    ];
    let lines = constants.map(|(name, value)| format!("export const {name} = {value};\n"));
    Ok(fs::write(runtime.join("layout.js"), lines.concat())?)
}

/// `vow web` compiles the libraries when it links. Build systems only need to find their files.
fn add_libraries(kit: &Path, native_driver: &Path) -> Result<()> {
    let header = fs::read_to_string(kit.join("include/vulkan/vulkan_core.h"))?;
    let served = commands::served(&header, native_driver)?;
    fs::write(kit.join("src/commands.c"), commands::generate(&header, &served)?)?;
    fs::write(kit.join("src/threads/proxies.c"), proxies::generate(&header, &served)?)?;
    fill_in(&kit.join("lib"), "@VULKAN_VERSION@", &headers::vulkan_version(&header)?)?;
    for name in ["libvulkan.a", "libglfw.a", "libSDL2.a", "libSDL2main.a", "libSDL3.a"] {
        fs::write(kit.join("lib").join(name), EMPTY_ARCHIVE)?;
    }
    Ok(())
}

/// Replaces a mark in each text file under a folder.
pub fn fill_in(path: &Path, mark: &str, value: &str) -> Result<()> {
    if path.is_dir() {
        return fs::read_dir(path)?.try_for_each(|entry| fill_in(&entry?.path(), mark, value));
    }
    Ok(fs::write(path, fs::read_to_string(path)?.replace(mark, value))?)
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
    // A program with threads takes their module instead of the other.
    let unused = compressed_size(&kit.join("runtime/threads").join(MODULE))?;
    let size = compressed_size(&kit.join("runtime"))? - unused;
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
