//! Builds the kit's C libraries with the user's own Emscripten, and keeps them for later links.
//!
//! Emscripten promises no stable ABI, so objects from one version may not suit another.

use std::env;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};

use super::threads::Threading;
use crate::parallel::in_parallel;

/// A library that no link has used for this long is removed when another is built.
const LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// Starting Emscripten takes longer than compiling a small file, so each run gets this many.
const BATCH: usize = 8;

/// The folders under `include` with the C headers of Vulkan, GLFW and the kit.
const PUBLIC_FOLDERS: [&str; 5] = ["", "vulkan", "vk_video", "GLFW", "vow"];

pub struct Library {
    pub name: &'static str,
    pub threading: Threading,
    pub sources: Vec<PathBuf>,
    /// The headers that the sources may include, other than Emscripten's.
    pub headers: Vec<PathBuf>,
    pub include_folders: Vec<PathBuf>,
    pub flags: Vec<&'static str>,
}

impl Library {
    /// The start of a program, its waits and the `vk*` symbols.
    pub fn vulkan(kit: &Path, threading: Threading) -> Result<Self> {
        let mut library = Self::of_folder("vulkan", kit, &kit.join("src"), threading)?;
        if threading == Threading::Pthreads {
            library.sources.extend(files_in(&kit.join("src/threads"), "c")?);
            library.headers.extend(files_in(&kit.join("src/threads"), "h")?);
        }
        Ok(library)
    }

    pub fn glfw(kit: &Path, threading: Threading) -> Result<Self> {
        Self::of_folder("glfw", kit, &kit.join("src/glfw"), threading)
    }

    fn of_folder(
        name: &'static str,
        kit: &Path,
        folder: &Path,
        threading: Threading,
    ) -> Result<Self> {
        Ok(Self {
            name,
            threading,
            sources: files_in(folder, "c")?,
            headers: [common_headers(kit)?, files_in(folder, "h")?].concat(),
            include_folders: vec![kit.join("include"), kit.join("src")],
            flags: vec!["-Os", "-std=gnu11"],
        })
    }

    /// The archive for this version of Emscripten, which is built if it is not in the cache.
    pub fn archive(&self, emscripten_version: &str) -> Result<PathBuf> {
        let cache = cache()?;
        let entry = cache.join(format!("{}-{:016x}", self.name, self.digest(emscripten_version)?));
        fs::create_dir_all(&entry).with_context(|| unwritable(&entry))?;
        // A parallel build links several programs at once, and only the first should compile.
        let lock = File::create(entry.join("lock")).with_context(|| unwritable(&entry))?;
        lock.lock()?;
        lock.set_modified(SystemTime::now())?;
        let archive = entry.join(format!("lib{}.a", self.name));
        if !archive.exists() {
            eprintln!("vow: building lib{} for Emscripten {emscripten_version}, once", self.name);
            self.build(&entry.join("objects"), &archive)?;
            remove_unused(&cache);
        }
        Ok(archive)
    }

    fn digest(&self, emscripten_version: &str) -> Result<u64> {
        let mut hasher = DefaultHasher::new();
        (emscripten_version, self.threading, &self.flags).hash(&mut hasher);
        for path in self.sources.iter().chain(&self.headers) {
            let contents = fs::read(path).with_context(|| format!("cannot read {path:?}"))?;
            contents.hash(&mut hasher);
        }
        Ok(hasher.finish())
    }

    fn build(&self, scratch: &Path, archive: &Path) -> Result<()> {
        // An object is named after its source, and sources in different folders may have one name.
        let by_folder = self.sources.chunk_by(|a, b| a.parent() == b.parent());
        let batches = by_folder.flat_map(|sources| sources.chunks(BATCH)).enumerate();
        let batches = Vec::from_iter(batches.map(|(at, it)| (it, scratch.join(at.to_string()))));
        in_parallel(&batches, |(sources, folder)| self.compile(sources, folder))?;

        // Renamed into place, so that an interrupted build leaves no half of an archive.
        let draft = scratch.join("draft.a");
        fs::write(&draft, "!<arch>\n")?;
        let objects = batches.iter().map(|(_, folder)| files_in(folder, "o"));
        let objects = objects.collect::<Result<Vec<_>>>()?.concat();
        // Unlike `r`, this keeps members that have one name.
        super::output(Command::new("emar").arg("qcsD").arg(&draft).args(objects))?;
        fs::rename(draft, archive)?;
        Ok(fs::remove_dir_all(scratch)?)
    }

    fn compile(&self, sources: &[PathBuf], folder: &Path) -> Result<()> {
        fs::create_dir_all(folder)?;
        let mut emcc = Command::new("emcc");
        // That variable holds flags for the user's program, and the digest does not cover it.
        emcc.env_remove("EMCC_CFLAGS").args(&self.flags).args(self.threading.flag());
        for folder in &self.include_folders {
            emcc.arg("-I").arg(folder);
        }
        super::output(emcc.arg("-c").args(sources).current_dir(folder)).map(drop)
    }
}

/// The headers that any of the kit's own sources may include.
pub fn common_headers(kit: &Path) -> Result<Vec<PathBuf>> {
    let public = PUBLIC_FOLDERS.map(|name| kit.join("include").join(name));
    let folders = public.into_iter().chain([kit.join("src")]);
    Ok(folders.map(|folder| files_in(&folder, "h")).collect::<Result<Vec<_>>>()?.concat())
}

pub fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot read {folder:?}"))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut files =
        Vec::from_iter(paths.filter(|it| it.extension() == Some(OsStr::new(extension))));
    files.sort();
    Ok(files)
}

pub fn cache() -> Result<PathBuf> {
    let named = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let base = named.or_else(|| Some(env::home_dir()?.join(".cache"))).unwrap_or_default();
    ensure!(base.is_absolute(), "there is no folder for the kit's libraries; set XDG_CACHE_HOME");
    Ok(base.join("vow/web"))
}

/// What to say of a path in the cache that cannot be written.
pub fn unwritable(path: &Path) -> String {
    format!("cannot write {}; set XDG_CACHE_HOME", path.display())
}

fn remove_unused(cache: &Path) {
    let idle_time =
        |entry: &Path| entry.join("lock").metadata().ok()?.modified().ok()?.elapsed().ok();
    for entry in fs::read_dir(cache).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if idle_time(&entry).is_some_and(|time| time > LIFETIME) {
            // Another build may be removing it too.
            _ = fs::remove_dir_all(entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_emscripten_threading_or_header_makes_another_library() {
        let kit = tempfile::tempdir().unwrap();
        let headers = [
            "src/page.h",
            "src/glfw/internal.h",
            "include/execinfo.h",
            "include/vulkan/vulkan_core.h",
            "include/vk_video/vulkan_video_codecs_common.h",
            "include/GLFW/glfw3.h",
            "include/vow/canvas.h",
        ]
        .map(|name| kit.path().join(name));
        for header in &headers {
            fs::create_dir_all(header.parent().unwrap()).unwrap();
            fs::write(header, "int first;").unwrap();
        }
        let digest = |version, threading| {
            Library::glfw(kit.path(), threading).unwrap().digest(version).unwrap()
        };
        let usual = || digest("4.0.9", Threading::Single);
        assert_ne!(usual(), digest("3.1.6", Threading::Single));
        assert_ne!(usual(), digest("4.0.9", Threading::Pthreads));
        for header in &headers {
            let before = usual();
            assert_eq!(before, usual());
            fs::write(header, "int second;").unwrap();
            assert_ne!(before, usual(), "{header:?}");
        }
    }

    #[test]
    fn only_libraries_that_are_long_unused_are_removed() {
        let cache = tempfile::tempdir().unwrap();
        for (name, age) in [("old", LIFETIME * 2), ("recent", LIFETIME / 2)] {
            fs::create_dir(cache.path().join(name)).unwrap();
            let lock = File::create(cache.path().join(name).join("lock")).unwrap();
            lock.set_modified(SystemTime::now() - age).unwrap();
        }
        remove_unused(cache.path());
        assert_eq!(["old", "recent"].map(|name| cache.path().join(name).exists()), [false, true]);
    }
}
