//! `cargo xtask demo`: vkcube on Vow.

use std::collections::HashSet;
use std::fs::File;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, bail, ensure};

use crate::shell::{Build, run, select_driver, target, write_manifest};
use crate::system;
use crate::xvfb::{Running, Xvfb};

/// Centres vkcube's window, which is 500 pixels square and 100 from the corner.
const SIZE: u32 = 700;
/// A lit and textured cube has far more colours than a cleared window.
const MIN_COLORS: usize = 100;
const PATIENCE: Duration = Duration::from_secs(120);

pub fn demo(build: &Build) -> Result<()> {
    system::require(&[system::TO_RUN])?;
    let manifest = write_manifest(&build.folder(&[&["vow-icd"]])?)?;
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let program = match (is_set("DISPLAY"), is_set("WAYLAND_DISPLAY")) {
        (true, _) => "vkcube",
        (false, true) => "vkcube-wayland",
        (false, false) => return photograph(&manifest, &target().join("demo.png")),
    };
    eprintln!("Running vkcube on Vow. Close its window to stop.");
    run(select_driver(&mut Command::new(program), &manifest))
}

/// Runs vkcube under Xvfb until the cube is on the screen, and saves the screen.
pub fn photograph(manifest: &Path, picture: &Path) -> Result<()> {
    let xvfb = Xvfb::start(SIZE)?;
    let mut vkcube = Command::new("vkcube");
    select_driver(&mut vkcube, manifest).env("DISPLAY", &xvfb.display).env("NODEVICE_SELECT", "1");
    let mut vkcube = Running(vkcube.spawn().context("cannot start vkcube")?);
    let start = Instant::now();
    let mut was_drawn = false;
    let screen = loop {
        if let Some(status) = vkcube.0.try_wait()? {
            bail!("vkcube ended with {status} before it showed a cube");
        }
        ensure!(start.elapsed() < PATIENCE, "vkcube showed no cube within {PATIENCE:?}");
        let screen = xvfb.screen()?;
        let is_drawn = screen.iter().collect::<HashSet<_>>().len() >= MIN_COLORS;
        // The first sighting may be of a frame that is only partly on the screen.
        if was_drawn && is_drawn {
            break screen;
        }
        was_drawn = is_drawn;
        thread::sleep(Duration::from_millis(200));
    };

    let mut encoder = png::Encoder::new(File::create(picture)?, SIZE, SIZE);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(screen.as_flattened())?;
    writer.finish()?;
    println!("vkcube ran on Vow under Xvfb. Its window is in {}", picture.display());
    Ok(())
}
