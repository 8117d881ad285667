//! Finds and reads the manifests of Vulkan drivers, in the places where the loader looks.

use crate::host::settings::variable;
use std::env::split_paths;
use std::path::{Path, PathBuf};

/// Far above any real manifest, and keeps a stray huge file from being read.
const MAX_SIZE: u64 = 1 << 20;

/// Every manifest on this system, each once: those that the environment lists, then the installed.
///
/// Unlike the loader this goes on to the standard folders when a list is given, because that list
/// is how Vow itself was chosen.
pub fn search() -> Vec<PathBuf> {
    let listed = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES"];
    let mut manifests = Vec::new();
    for place in listed.into_iter().flat_map(|name| paths(name, "")).chain(installed()) {
        for manifest in manifests_at(place) {
            if !manifests.contains(&manifest) {
                manifests.push(manifest);
            }
        }
    }
    manifests
}

/// The paths that a variable lists.
fn paths(name: &str, default: &str) -> Vec<PathBuf> {
    split_paths(&variable(name).unwrap_or_else(|| default.into())).collect()
}

#[cfg(windows)]
use super::registry::manifests as installed;

#[cfg(not(windows))]
fn installed() -> Vec<PathBuf> {
    let home = |name, fallback| {
        let fallback = || Some(Path::new(&variable("HOME")?).join(fallback));
        Vec::from_iter(variable(name).map(PathBuf::from).or_else(fallback))
    };
    let roots = [
        home("XDG_CONFIG_HOME", ".config"),
        paths("XDG_CONFIG_DIRS", "/etc/xdg"),
        vec!["/etc".into()],
        home("XDG_DATA_HOME", ".local/share"),
        paths("XDG_DATA_DIRS", "/usr/local/share:/usr/share"),
    ];
    roots.into_iter().flatten().map(|root| root.join("vulkan/icd.d")).collect()
}

/// The file `place`, or the JSON files in that folder.
fn manifests_at(place: PathBuf) -> Vec<PathBuf> {
    let Ok(entries) = place.read_dir() else {
        return Vec::from_iter(place.is_file().then_some(place));
    };
    let paths = entries.flatten().map(|entry| entry.path());
    let mut paths: Vec<_> =
        paths.filter(|path| path.extension() == Some("json".as_ref())).collect();
    paths.sort();
    paths
}

/// The library that a manifest names, as the dynamic linker should be given it.
pub fn library(manifest: &Path) -> Result<PathBuf, String> {
    let metadata = manifest.metadata().map_err(|error| error.to_string())?;
    if !metadata.is_file() || metadata.len() > MAX_SIZE {
        return Err("it is not a driver manifest".into());
    }
    let bytes = std::fs::read(manifest).map_err(|error| error.to_string())?;
    let json: serde_json::Value = serde_json::from_slice(&utf8(bytes))
        .map_err(|error| format!("it is not valid JSON: {error}"))?;
    let name = json["ICD"]["library_path"].as_str().filter(|name| !name.is_empty());
    let name = name.ok_or("it has no ICD.library_path")?;
    if !name.contains(std::path::is_separator) {
        return Ok(name.into());
    }
    // A manifest is often a link into the folder where its library is, but need not be.
    let beside = |manifest: &Path| manifest.parent().unwrap_or(Path::new(".")).join(name);
    let library = beside(manifest);
    Ok(match manifest.canonicalize() {
        Ok(target) if !library.exists() => beside(&target),
        _ => library,
    })
}

/// Text as UTF-8, without its byte-order mark.
fn utf8(bytes: Vec<u8>) -> Vec<u8> {
    let (text, unit): (_, fn([u8; 2]) -> u16) = match &bytes[..] {
        [0xef, 0xbb, 0xbf, text @ ..] => return text.to_vec(),
        [0xff, 0xfe, text @ ..] => (text, u16::from_le_bytes),
        [0xfe, 0xff, text @ ..] => (text, u16::from_be_bytes),
        _ => return bytes,
    };
    let units: Vec<u16> = text.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units).into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(contents: impl AsRef<[u8]>) -> (tempfile::TempDir, Result<PathBuf, String>) {
        let folder = tempfile::tempdir().unwrap();
        let manifest = folder.path().join("icd.json");
        std::fs::write(&manifest, contents).unwrap();
        (folder, library(&manifest))
    }

    #[test]
    fn a_bare_name_is_left_to_the_dynamic_linker() {
        let (_, library) = read("\u{feff}{\"ICD\": {\"library_path\": \"libx.so\"}}");
        assert_eq!(library.unwrap(), Path::new("libx.so"));
    }

    #[test]
    fn utf_16_is_known_by_its_mark() {
        let text = "\u{feff}{\"ICD\": {\"library_path\": \"libé.so\"}}";
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            let (_, library) = read(Vec::from_iter(text.encode_utf16().flat_map(unit)));
            assert_eq!(library.unwrap(), Path::new("libé.so"));
        }
    }

    #[test]
    fn a_relative_path_starts_at_the_manifest() {
        let (folder, library) = read(r#"{"ICD": {"library_path": "./d é/libx.so"}}"#);
        assert_eq!(library.unwrap(), folder.path().canonicalize().unwrap().join("d é/libx.so"));
    }

    #[test]
    fn broken_manifests_are_errors() {
        for contents in ["", "{", "[]", r#"{"ICD": 1}"#, r#"{"ICD": {"library_path": ""}}"#] {
            assert!(read(contents).1.is_err(), "{contents}");
        }
    }
}
