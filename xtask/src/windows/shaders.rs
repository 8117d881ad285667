//! Gives shaders to the compilers of Direct3D and Metal hosts, through vow-shader-check.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Stdio;

use anyhow::Result;
use tempfile::TempDir;

use super::{TestBuild, Wine, wine};
use crate::shell::output;
use crate::test::{Expected, Outcome, Scope};

/// Checks the shaders of the tests that have run. FXC has had them already, as the host's compiler.
///
/// A shader's name changes with its text, so the lists name the tests that make a refused shader.
pub fn check(build: &TestBuild, wine: &Wine, scope: &Scope) -> Result<()> {
    let known = build.test_names(wine)?;
    let (distinct, mut shaders_of) = (TempDir::new()?, BTreeMap::<_, Vec<_>>::new());
    for test in &known {
        for file in fs::read_dir(build.dump_of(test)).into_iter().flatten() {
            let (path, name) = file.map(|it| (it.path(), it.file_name()))?;
            if path.extension() == Some("wgsl".as_ref()) {
                fs::copy(path, distinct.path().join(&name))?;
                shaders_of.entry(test.as_str()).or_default().push(name.display().to_string());
            }
        }
    }
    let results = ["msl", "dxc"].map(|compiler| {
        let refused = refused(build, wine, compiler, distinct.path())?;
        let ran = shaders_of.iter().map(|(&test, shaders)| {
            let is_refused = shaders.iter().any(|shader| refused.contains(shader));
            (test, if is_refused { Outcome::Fails } else { Outcome::Passes })
        });
        Expected::read(compiler)?.check(&known, &ran.collect(), scope)
    });
    results.into_iter().collect()
}

/// The names of the files in `folder` that `compiler` refuses.
pub fn refused(
    build: &TestBuild,
    wine: &Wine,
    compiler: &str,
    folder: &Path,
) -> Result<Vec<String>> {
    let mut check = wine.command(&build.folder.join("vow-shader-check.exe"));
    check.env("WINEPATH", wine::dxc_folder()).arg(compiler).arg(folder).stderr(Stdio::inherit());
    Ok(output(&mut check)?.lines().map(String::from).collect())
}
