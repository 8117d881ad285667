//! Makes the optimised kit's module and scripts take less to download, and do the same.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::wasm::{Section, edit_section, find, leb};
use crate::shell::{output, root, run, target};
use crate::system;

const BINARYEN: &str = "binaryen@123.0.0";
const ESBUILD: &str = "esbuild@0.28.2";

const WASM_OPT: [&str; 6] = [
    // wasm-bindgen's code for JSPI uses this, and the module does not declare it.
    "--enable-exception-handling",
    // Inlining makes the module shorter, but its compressed form longer.
    "--no-inline=*",
    "-Os",
    // That puts similar functions side by side.
    "--reorder-functions-by-name",
    "--strip-debug",
    "--strip-producers",
];

/// The names stay, for the call stacks in the console.
const MINIFY: [&str; 3] = ["--minify-whitespace", "--minify-syntax", "--target=es2022"];

/// Takes what wasm-bindgen wrote, in place.
pub fn shrink_driver(module: &Path, script: &Path) -> Result<()> {
    let (mut bytes, mut text) = (fs::read(module)?, fs::read_to_string(script)?);
    let shaders = files_under(&root().join("src"), "wgsl")?;
    let shaders = shaders.iter().map(fs::read_to_string).collect::<Result<Vec<_>, _>>()?;
    bytes = edit_section(&bytes, Section::Data, |data| Ok(blank_comments(data, &shaders)))?;
    bytes = edit_section(&bytes, Section::Imports, |it| Ok(number_imports(it, &mut text)))?;
    fs::write(module, bytes)?;
    fs::write(script, text)?;
    // It recurses once for each case of a `match`. This many KiB fit in a main thread's stack.
    let mut node = Command::new("node");
    node.arg("--stack-size=6000").arg(tool(BINARYEN, "wasm-opt")?);
    run(node.arg(module).args(WASM_OPT).arg("-o").arg(module))
}

/// Takes each script under the folder, in place.
pub fn minify_scripts(folder: &Path) -> Result<()> {
    let mut esbuild = Command::new(tool(ESBUILD, "esbuild")?);
    esbuild.current_dir(folder).args(MINIFY).args(files_under(folder, "js")?);
    output(esbuild.args(["--outbase=.", "--outdir=.", "--allow-overwrite"])).map(drop)
}

/// A program of an npm package, which is installed under `target/tools`.
fn tool(package: &str, name: &str) -> Result<PathBuf> {
    let prefix = target().join("tools").join(package.replace('@', "-"));
    let program = prefix.join("node_modules/.bin").join(name);
    system::require_npm()?;
    if !program.exists() {
        let install = ["install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix"];
        run(Command::new("npm").args(install).arg(prefix).arg(package))?;
    }
    Ok(program)
}

fn files_under(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| format!("cannot read {folder:?}"))? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_under(&path, extension)?);
        } else if path.extension() == Some(OsStr::new(extension)) {
            files.push(path);
        }
    }
    Ok(files)
}

/// Takes the comments out of the data's copies of these WGSL files. Each keeps its size, since the
/// code knows that, and its lines, by which a browser reports an error.
fn blank_comments(data: &[u8], shaders: &[String]) -> Vec<u8> {
    let mut data = data.to_vec();
    for shader in shaders {
        let lines = shader.lines().map(|line| line.split("//").next().unwrap_or(line).trim_end());
        let code = Vec::from_iter(lines).join("\n");
        let mut start = 0;
        while let Some(place) = find(&data[start..], shader.as_bytes()) {
            let copy = &mut data[start + place..][..shader.trim_end().len()];
            copy.fill(b' ');
            copy.iter_mut().zip(code.bytes()).for_each(|(old, new)| *old = new);
            start += place + shader.len();
        }
    }
    data
}

/// wasm-bindgen ends the name of each import with a hash, which does not compress.
fn number_imports(imports: &[u8], script: &mut String) -> Vec<u8> {
    let encode = |name: &str| [&leb(name.len()), name.as_bytes()].concat();
    let keys = script.lines().filter_map(|line| Some(line.trim_start().split_once(": ")?.0));
    let names = Vec::from_iter(keys.filter(|key| key.starts_with("__wbg_")).map(str::to_owned));
    let mut imports = imports.to_vec();
    for (number, name) in names.iter().enumerate() {
        let (old, short) = (encode(name), format!("_{number}"));
        if let Some(place) = find(&imports, &old) {
            imports.splice(place..place + old.len(), encode(&short));
            *script = script.replace(&format!(" {name}: "), &format!(" {short}: "));
        }
    }
    imports
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shader_loses_its_comments_and_keeps_its_size_and_lines() {
        let shader = "// One.\nlet a = b / c; // Two.\n  d();\n";
        let blanked = format!("{:1$}\n", "\nlet a = b / c;\n  d();", shader.len() - 1);
        let data = format!("https://a {shader}{shader}// b");
        let expected = format!("https://a {blanked}{blanked}// b");
        assert_eq!(blank_comments(data.as_bytes(), &[shader.into()]), expected.as_bytes());
    }

    #[test]
    fn an_import_gets_one_number_in_the_module_and_its_script() {
        let mut script = "{\n  __wbg_a_1: f,\n  __wbg_a_12: g,\n  other: h,\n}".to_owned();
        let imports = number_imports(b"\x0a__wbg_a_12\0\x09__wbg_a_1\0\x05other\0", &mut script);
        assert_eq!(imports, b"\x02_1\0\x02_0\0\x05other\0");
        assert_eq!(script, "{\n  _0: f,\n  _1: g,\n  other: h,\n}");
    }
}
