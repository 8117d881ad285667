//! Copies what a page needs of SDL 2's and SDL 3's source into the kit, unchanged.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::headers::pinned_crate;
use super::kit::{c_files, fill_in};
use crate::install::{copy_files, place};

/// The folders under `src` whose files both versions compile.
const COMMON: &str = ". atomic audio audio/dummy audio/emscripten cpuinfo events filesystem/emscripten \
                      haptic haptic/dummy hidapi joystick joystick/emscripten joystick/virtual libm \
                      loadso/dlopen locale locale/emscripten misc misc/emscripten power \
                      power/emscripten render render/software sensor stdlib thread thread/generic \
                      thread/pthread timer timer/unix video video/dummy video/emscripten video/yuv2rgb";

struct Version {
    name: &'static str,
    package: &'static str,
    headers: &'static str,
    /// More folders, and single files.
    sources: &'static str,
    /// A file of web/kit/src/sdl includes this one, so it is not compiled alone.
    included: &'static str,
    last_version_part: &'static str,
}

const VERSIONS: [Version; 2] = [
    Version {
        name: "SDL2",
        package: "sdl2-sys",
        headers: "include",
        sources: "audio/disk file sensor/dummy",
        included: "audio/emscripten/SDL_emscriptenaudio.c",
        last_version_part: "SDL_PATCHLEVEL",
    },
    Version {
        name: "SDL3",
        package: "sdl3-src",
        headers: "include/SDL3",
        // The main callbacks run in the desktop's loop, from which a program can wait.
        sources: "camera camera/emscripten core dialog dialog/dummy filesystem filesystem/posix gpu \
                  gpu/vulkan io io/generic main main/generic main/emscripten/SDL_sysmain_runapp.c \
                  process process/dummy render/gpu sensor/emscripten storage storage/generic time \
                  time/unix tray tray/dummy",
        included: "timer/SDL_timer.c",
        last_version_part: "SDL_MICRO_VERSION",
    },
];

pub fn add(kit: &Path) -> Result<()> {
    add_sources(kit)?;
    for version in &VERSIONS {
        let number = version.number(&kit.join("include").join(version.name))?;
        for folder in ["bin", "lib"] {
            fill_in(&kit.join(folder), &format!("@{}_VERSION@", version.name), &number)?;
        }
    }
    Ok(())
}

/// Writes `include/SDLn` and `upstream/SDLn`.
pub fn add_sources(kit: &Path) -> Result<()> {
    for version in &VERSIONS {
        let from = pinned_crate(version.package)?.join("SDL").canonicalize()?;
        let (public, to) =
            (kit.join("include").join(version.name), kit.join("upstream").join(version.name));
        copy_files(&from.join(version.headers), &public, |name| name.ends_with(".h"))?;
        copy_files(&from, &to, |name| name == "LICENSE.txt")?;
        version.add_sources(&from, &to)?;
    }
    let known = pinned_crate("sdl3-src")?.join("SDL/cmake/PreseedEmscriptenCache.cmake");
    let config = libc_config(&fs::read_to_string(known)?);
    Ok(fs::write(kit.join("upstream/SDL3/src/libc_config.h"), config)?)
}

impl Version {
    fn add_sources(&self, root: &Path, to: &Path) -> Result<()> {
        let from = &root.join("src");
        let mut sources = Vec::new();
        for name in COMMON.split(' ').chain(self.sources.split(' ')) {
            let path =
                from.join(name).canonicalize().with_context(|| format!("SDL has no {name}"))?;
            sources.extend(if path.is_dir() { c_files(&path)? } else { vec![path] });
        }
        let mut list = String::new();
        for source in sources.iter().filter(|it| !it.ends_with(self.included)) {
            list += &format!("{}\n", source.strip_prefix(from)?.display());
        }
        // That code has a licence of its own.
        sources.push(from.join("video/yuv2rgb/LICENSE"));
        for path in with_includes(sources, root)? {
            place(&fs::read(&path)?, &to.join(path.strip_prefix(root)?), 0o644)?;
        }
        Ok(fs::write(to.join("sources.txt"), list)?)
    }

    fn number(&self, public: &Path) -> Result<String> {
        let header = fs::read_to_string(public.join("SDL_version.h"))?;
        let part = |name: &str| {
            let start = format!("#define {name} ");
            header.lines().find_map(|line| Some(line.strip_prefix(&start)?.trim()))
        };
        let parts = ["SDL_MAJOR_VERSION", "SDL_MINOR_VERSION", self.last_version_part].map(part);
        let parts: Option<Vec<&str>> = parts.into_iter().collect();
        Ok(parts.context("SDL_version.h has no version")?.join("."))
    }
}

/// These files, and the headers under `root` that they may include.
fn with_includes(mut waiting: Vec<PathBuf>, root: &Path) -> Result<BTreeSet<PathBuf>> {
    let mut found = BTreeSet::new();
    while let Some(path) = waiting.pop() {
        if !found.insert(path.clone()) {
            continue;
        }
        for line in String::from_utf8_lossy(&fs::read(&path)?).lines() {
            let directive = line.trim_start().strip_prefix('#').map(str::trim_start);
            let name = directive.and_then(|it| it.strip_prefix("include")?.split('"').nth(1));
            let Some(name) = name.filter(|name| name.ends_with(".h")) else { continue };
            let places = [path.with_file_name(name), root.join("src").join(name)];
            let header = places.iter().find_map(|place| place.canonicalize().ok());
            waiting.extend(header.filter(|header| header.starts_with(root)));
        }
    }
    Ok(found)
}

/// SDL 3's `HAVE_` macros, from the answers that its CMake files have ready for Emscripten.
fn libc_config(answers: &str) -> String {
    let define = |line: &str| {
        let (name, value) = line.trim().strip_prefix("set(")?.split_once(' ')?;
        let name = name.strip_prefix("LIBC_HAS_").or_else(|| name.strip_prefix("HAVE_"))?;
        value.trim_start().starts_with("\"1\"").then(|| format!("#define HAVE_{name} 1\n"))
    };
    answers.lines().filter_map(define).collect()
}
