//! Lets the driver's module run in a shared memory, on one thread.
//!
//! wasm-bindgen refuses JSPI together with shared memory, and browsers do not. The driver is built
//! without atomics, so only the type of its memory and its script's views of it have to change.

use anyhow::{Context, Result, ensure};

use super::wasm::{Section, edit_section, find, leb, read_leb};

/// The import's name and kind, and the flags of a memory that has no maximum.
const UNSHARED_MEMORY: &[u8] = b"\x06memory\x02\x00";
/// The flags of a shared memory, which must have one.
const SHARED: u8 = 3;
const MAX_PAGES: usize = 1 << 16;

/// The module, importing a shared memory in place of its own.
pub fn share_module(module: &[u8]) -> Result<Vec<u8>> {
    edit_section(module, Section::Imports, |imports| {
        share_import(imports).context("the module imports no plain memory")
    })
}

fn share_import(section: &[u8]) -> Option<Vec<u8>> {
    let start = find(section, UNSHARED_MEMORY)?;
    let flags = start + UNSHARED_MEMORY.len() - 1;
    let (minimum, after) = read_leb(&section[flags + 1..])?;
    Some([&section[..flags], &[SHARED], &leb(minimum), &leb(MAX_PAGES), after].concat())
}

/// The script, for either module.
pub fn adapt_script(script: &str) -> Result<String> {
    let mut script = format!("import {{ isShared, isStale }} from \"./imports.js\";\n{script}");
    let mut replace = |old: &str, new: &str| {
        ensure!(script.contains(old), "wasm-bindgen's script no longer has `{old}`");
        script = script.replace(old, new);
        Ok(())
    };
    for view in ["cachedUint8ArrayMemory0", "cachedUint32ArrayMemory0"] {
        replace(&format!("{view}.byteLength === 0"), &format!("isStale({view})"))?;
    }
    // Browsers neither decode text from a shared memory nor encode it into one.
    replace("Decoder.decode(bytes)", "Decoder.decode(isShared ? bytes.slice() : bytes)")?;
    replace("!('encodeInto' in cachedTextEncoder)", "true")?;
    ensure!(!script.contains(".byteLength === 0"), "wasm-bindgen's script has a new kind of view");
    Ok(script)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_memory_and_its_sections_size_change() {
        let plain = b"\0asm\x01\0\0\0\x01\x01\0\x02\x0d\x01\x01m\x06memory\x02\x00\x40\x0a\x01\0";
        let shared =
            b"\0asm\x01\0\0\0\x01\x01\0\x02\x10\x01\x01m\x06memory\x02\x03\x40\x80\x80\x04\x0a\x01\0";
        assert_eq!(share_module(plain).unwrap(), shared);
        assert!(share_module(shared).is_err());
    }
}
