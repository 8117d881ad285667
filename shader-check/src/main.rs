//! `vow-shader-check msl|fxc|dxc FOLDER`: compiles each `.wgsl` file as wgpu would on that host, and
//! prints the names of those that are refused. The reasons go to standard error.
//!
//! `msl` only has naga write Metal's language. The other two need Windows and their compiler's DLL.

#[cfg(windows)]
mod direct3d;
mod translate;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;
use std::{env, fs, panic, thread};

use anyhow::{Context, Result, bail, ensure};

use translate::Shader;

/// The compilers recurse deeply.
const STACK_SIZE: usize = 64 << 20;

/// A shader that takes a compiler longer is named.
const SLOW_SECONDS: u64 = 5;

fn main() -> Result<()> {
    let arguments = Vec::from_iter(env::args().skip(1));
    let [name, folder] = &arguments[..] else {
        bail!("usage: vow-shader-check msl|fxc|dxc FOLDER")
    };
    let compile: fn(&Shader) -> Result<()> = match name.as_str() {
        "msl" => |shader| shader.to_msl().map(drop),
        #[cfg(windows)]
        "fxc" => direct3d::fxc,
        #[cfg(windows)]
        "dxc" => direct3d::dxc,
        _ => bail!("there is no compiler called {name} on this system"),
    };
    let paths = shaders_in(Path::new(folder))?;
    let (next, refused) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = || {
        while let Some(path) = paths.get(next.fetch_add(1, Ordering::Relaxed)) {
            let start = Instant::now();
            // naga's writers panic at some types that their language lacks.
            let verdict = panic::catch_unwind(|| compile(&Shader::read(path)?));
            if let Err(error) = verdict.unwrap_or_else(|_| bail!("naga panics")) {
                eprintln!("{}: {}", path.display(), format!("{error:#}").trim());
                println!("{}", path.file_name().unwrap_or_default().display());
                refused.fetch_add(1, Ordering::Relaxed);
            }
            if start.elapsed().as_secs() >= SLOW_SECONDS {
                eprintln!("{} took {} s", path.display(), start.elapsed().as_secs());
            }
        }
    };
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
        (0..thread::available_parallelism()?.get()).try_for_each(|index| spawn(index).map(drop))
    })?;
    let accepted = paths.len() - refused.into_inner();
    eprintln!("{name} accepts {accepted} of {} shaders", paths.len());
    Ok(())
}

fn shaders_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot read {folder:?}"))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut paths = Vec::from_iter(paths.filter(|it| it.extension() == Some("wgsl".as_ref())));
    paths.sort();
    ensure!(!paths.is_empty(), "there are no shaders in {folder:?}; fill it with VOW_DUMP");
    Ok(paths)
}
