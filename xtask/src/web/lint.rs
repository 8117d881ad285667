//! The formatters, linters and type checker of the project's JavaScript and C.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use super::emscripten::Emscripten;
use super::headers::add_headers;
use super::kit::{WARNINGS, c_files};
use super::sdl;
use crate::shell::{output, root, run};

/// Debian's default one cannot read the C++ library of a current Emscripten.
pub const CLANG_TIDY: &str = "clang-tidy-19";

const C_FOLDERS: [&str; 6] = [
    "web/bench",
    "web/kit/src",
    "web/kit/src/threads",
    "web/kit/src/glfw",
    "web/tests/programs",
    "examples/triangle",
];

const SDL_FOLDER: &str = "web/kit/src/sdl";

/// Each version of SDL with the flags that it needs. Threads bring in the most code.
const SDL_BUILDS: [(&str, &[&str]); 2] =
    [("SDL2", &["-pthread", "-include", "sdl2.h"]), ("SDL3", &["-pthread"])];

/// These compile only with other projects' sources.
const FORMATTED_ONLY: [&str; 3] =
    ["web/tests/projects/imgui", "web/tests/projects/ordinary", "web/tests/projects/sdl"];

pub fn check() -> Result<()> {
    super::require()?;
    check_javascript().and(check_c())
}

fn check_javascript() -> Result<()> {
    let npm = |args: &[&str]| run(Command::new("npm").current_dir(root().join("web")).args(args));
    npm(&["ci", "--ignore-scripts", "--no-audit", "--no-fund"])?;
    npm(&["run", "--silent", "lint"])
}

fn check_c() -> Result<()> {
    let (files, sdl_files) = (files_of(&C_FOLDERS)?, files_of(&[SDL_FOLDER])?);
    let mut format = Command::new("clang-format");
    format.args(["--dry-run", "--Werror"]).args(&files).args(&sdl_files);
    run(format.args(files_of(&FORMATTED_ONLY)?))?;

    let Some(emscripten) = Emscripten::current()? else {
        eprintln!("Left out for want of {}: clang-tidy", Emscripten::WANTED);
        return Ok(());
    };
    let scratch = TempDir::new()?;
    let include = scratch.path().join("include");
    add_headers(&include)?;
    crate::glsl::add_triangle_shaders(&include)?;
    super::bench::add_shaders(&include)?;
    let target = output(emscripten.command("emcc").arg("--cflags"))?;
    run(&mut clang_tidy(&files, &include, &target))?;

    sdl::add_sources(scratch.path())?;
    for (name, flags) in SDL_BUILDS {
        let mut tidy = clang_tidy(&sdl_files, &include, &target);
        tidy.args(flags).arg("-I").arg(root().join(SDL_FOLDER).join("config"));
        tidy.arg("-I").arg(root().join("web/kit/src")).arg("-isystem").arg(include.join(name));
        run(tidy.arg("-isystem").arg(scratch.path().join("upstream").join(name).join("src")))?;
    }
    Ok(())
}

fn files_of(folders: &[&str]) -> Result<Vec<PathBuf>> {
    let files = folders.iter().map(|folder| c_files(&root().join(folder)));
    Ok(files.collect::<Result<Vec<_>>>()?.concat())
}

/// `include` holds other projects' headers, and `target` is Emscripten's flags for Clang.
fn clang_tidy(files: &[PathBuf], include: &Path, target: &str) -> Command {
    let mut tidy = Command::new(CLANG_TIDY);
    tidy.arg("--quiet").args(files).arg("--").args(WARNINGS);
    tidy.arg("-I").arg(root().join("web/kit/include")).arg("-isystem").arg(include);
    tidy.args(target.split_whitespace()).arg("-fwasm-exceptions");
    tidy
}
