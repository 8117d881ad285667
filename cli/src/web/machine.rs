//! Lends a build the header-only packages of this machine, and nothing else of it.
//!
//! They lie among the headers of the machine's own C library and of its compiled libraries, none of
//! which suit a page. So the compiler is shown folders of links to the ones that do.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::libraries::{cache, unwritable};

const PREFIXES: [&str; 2] = ["/usr/local", "/usr"];

/// What a program may include with no flag, as it does natively. A final `_` stands for any rest.
const HEADER_ONLY: &str = "CLI boost cglm cgltf.h cgltf_ cxxopts.hpp doctest dr_ eigen3 entt gli glm \
                           linmath.h magic_enum magic_enum.hpp miniaudio.h nlohmann rapidjson \
                           spirv stb stb_ tiny_gltf.h tiny_obj_loader.h toml++ vk_mem_alloc.h vma \
                           volk.c volk.h";

/// Folders of the C and C++ libraries and of the kernel.
const SYSTEM_FOLDERS: &str = "arpa asm asm-generic bits c++ gnu linux net netinet rpc rpcsvc sys";

/// A prefix with the well-known packages' headers, and pkg-config's files that name no library.
pub fn prefix() -> Result<PathBuf> {
    let view = cache()?.join("machine");
    for prefix in PREFIXES.map(Path::new) {
        link_entries(&prefix.join("include"), &view.join("include"), is_header_only)?;
    }
    Ok(view)
}

/// The folder in which pkg-config finds the machine's packages that have only headers.
pub fn pkg_config_folder() -> Result<PathBuf> {
    let view = prefix()?.join("share/pkgconfig");
    for prefix in PREFIXES.map(Path::new) {
        link_entries(&prefix.join("share/pkgconfig"), &view, |path| {
            fs::read_to_string(path).is_ok_and(|text| describes_only_headers(&text))
        })?;
    }
    Ok(view)
}

/// Takes the machine's own folders out of a compiler's arguments. In place of `/usr/include`, which a
/// package's CMake or pkg-config file names, come its entries that are not the C library's.
pub fn replace_folders(given: Vec<OsString>) -> Result<Vec<OsString>> {
    let mut words = vec!["-idirafter".into(), prefix()?.join("include").into()];
    let mut given = given.into_iter().peekable();
    while let Some(word) = given.next() {
        let text = word.to_string_lossy();
        let options = ["-I", "-isystem", "-idirafter", "-iquote", "-L"];
        let Some(rest) = options.iter().find_map(|option| text.strip_prefix(option)) else {
            words.push(word);
            continue;
        };
        let separate = given.next_if(|_| rest.is_empty());
        let folder = Path::new(separate.as_deref().unwrap_or(OsStr::new(rest)));
        let folder = folder.canonicalize().unwrap_or_default();
        if let Some(index) = PREFIXES.iter().position(|it| folder == Path::new(it).join("include"))
        {
            let view = cache()?.join(format!("machine/all-{index}"));
            link_entries(&folder, &view, |path| !is_the_systems(path))?;
            words.extend(["-idirafter".into(), view.into()]);
        } else if !is_for_this_processor(&folder) {
            words.extend([word].into_iter().chain(separate));
        }
    }
    Ok(words)
}

/// Whether a Makefile names this folder for native libraries, or for the configuration of a native SDL.
fn is_for_this_processor(folder: &Path) -> bool {
    let mut inner = PREFIXES.iter().filter_map(|prefix| folder.strip_prefix(prefix).ok()?.to_str());
    inner.any(|path| match path.split_once('/') {
        Some(("lib" | "include", name)) if !name.contains('/') => {
            name.contains("-linux-") || name == "SDL2"
        }
        _ => path == "lib" || path == "lib64",
    })
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(OsStr::to_str).unwrap_or_default()
}

fn is_header_only(path: &Path) -> bool {
    let name = name_of(path);
    HEADER_ONLY.split(' ').any(|it| it == name || (it.ends_with('_') && name.starts_with(it)))
}

fn is_the_systems(path: &Path) -> bool {
    let name = name_of(path);
    let mut start = Vec::new();
    // A folder cannot be read, and is known by its name.
    _ = File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    name.contains("-linux-")
        || SYSTEM_FOLDERS.split(' ').any(|folder| folder == name)
        || String::from_utf8_lossy(&start).contains("part of the GNU C Library")
}

fn describes_only_headers(pkg_config_file: &str) -> bool {
    let has = |field| {
        let mut values = pkg_config_file.lines().filter_map(|line| line.strip_prefix(field));
        values.any(|value| !value.trim().is_empty())
    };
    has("Cflags:") && !has("Libs:")
}

/// Adds to `view` a link to each wanted entry of `folder`, unless it has one that works.
fn link_entries(folder: &Path, view: &Path, is_wanted: impl Fn(&Path) -> bool) -> Result<()> {
    fs::create_dir_all(view).with_context(|| unwritable(view))?;
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (target, link) = (entry.path(), view.join(entry.file_name()));
        if link.exists() || !is_wanted(&target) || !target.exists() {
            continue;
        }
        if link.is_symlink() && !link.exists() {
            _ = fs::remove_file(&link);
        }
        match symlink(&target, &link) {
            // A parallel build runs several compilers at once.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            result => result.with_context(|| unwritable(view))?,
        }
    }
    Ok(())
}

fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, link);
    #[cfg(windows)]
    return std::os::windows::fs::symlink_file(target, link);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(unix)]
    fn a_view_leaves_out_the_c_library() {
        let (folder, view) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let names = ["linux", "x86_64-linux-gnu", "glm", "execinfo.h", "other.h", "stb_image.h"];
        for name in &names[..3] {
            fs::create_dir(folder.path().join(name)).unwrap();
        }
        let texts = ["/* This file is part of the GNU C Library. */", "int x;", "int y;"];
        for (name, text) in names[3..].iter().zip(texts) {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let shown = || Vec::from_iter(names.into_iter().filter(|it| view.path().join(it).exists()));
        link_entries(folder.path(), view.path(), is_header_only).unwrap();
        assert_eq!(shown(), ["glm", "stb_image.h"]);
        link_entries(folder.path(), view.path(), |path| !is_the_systems(path)).unwrap();
        assert_eq!(shown(), ["glm", "other.h", "stb_image.h"]);
    }

    #[test]
    fn a_package_with_a_library_is_not_lent() {
        assert!(describes_only_headers("Name: a\nLibs:\nCflags: -I/usr/include"));
        assert!(!describes_only_headers("Name: z\nLibs: -lz\nCflags: -I/usr/include"));
        assert!(!describes_only_headers("Name: udev\nudevdir=/lib/udev"));
    }

    #[test]
    fn only_the_machines_own_folders_are_dropped() {
        for folder in
            ["/usr/lib", "/usr/local/lib", "/usr/lib/x86_64-linux-gnu", "/usr/include/SDL2"]
        {
            assert!(is_for_this_processor(Path::new(folder)), "{folder}");
        }
        for folder in ["/usr/include/eigen3", "/usr/share/vow/web/lib", "/home/a/lib", ""] {
            assert!(!is_for_this_processor(Path::new(folder)), "{folder}");
        }
    }
}
