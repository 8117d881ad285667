//! An ordinary Vulkan client that times one scene, on whichever driver `VOW_TEST_ICD` names.
//!
//! `vow-bench SCENE SIZE FRAMES` writes three files to the working directory: `seconds`, with a
//! line for each frame's recording, submission and wait; `output`, with what the last frame made;
//! and `peak-kib`, with its largest resident size. `cargo xtask bench` holds the usual sizes.
//! A scene may also be the file of a shader, which is only compiled.

#[path = "../../../tests/driver/harness/mod.rs"]
pub mod harness;

#[path = "../../overhead/frame.rs"]
mod frame;
#[path = "../../overhead/meter.rs"]
mod meter;

mod creation;
mod drawing;
mod memory;
mod overhead;
mod shaders;
mod stages;
mod textures;

use std::ffi::CStr;
use std::time::Instant;
use std::{env, fs, process};

use harness::{Gpu, Image, Options};

/// The side of the target.
const SIDE: u32 = 512;
/// The exit status when the driver lacks what a scene needs.
const UNSUPPORTED: i32 = 77;

/// A scene's parameters, and the times taken so far.
struct Run {
    size: u32,
    frames: u32,
    seconds: Vec<f64>,
}

impl Run {
    /// Runs one frame that lets the driver compile, then times the rest. Frames get their number.
    fn frames(&mut self, mut frame: impl FnMut(u32)) {
        frame(0);
        (1..=self.frames).for_each(|number| self.time(|| frame(number)));
    }

    fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.seconds.push(start.elapsed().as_secs_f64());
        result
    }
}

/// A device as a released application has it: no validation and no robust access.
fn device(extensions: &[&CStr]) -> Gpu {
    let gpu =
        Gpu::with(Options { validation: false, robust_buffer_access: false, ..Default::default() });
    if let Some(missing) = extensions.iter().find(|name| !gpu.has_extension(name)) {
        give_up(&gpu, &missing.to_string_lossy());
    }
    gpu
}

fn give_up(gpu: &Gpu, missing: &str) -> ! {
    eprintln!("{} has no {missing}", gpu.name());
    process::exit(UNSUPPORTED)
}

fn pixels(image: &Image) -> Vec<u8> {
    image.pixels().texels.into_flattened()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [scene, size, frames] = args.as_slice() else {
        return Err("usage: vow-bench SCENE SIZE FRAMES".into());
    };
    if env::var_os("VOW_TEST_ICD").is_none() {
        return Err("set VOW_TEST_ICD to the manifest of the driver to measure".into());
    }
    let mut run = Run { size: size.parse()?, frames: frames.parse()?, seconds: Vec::new() };
    if let Some((scene, changes)) = frame::Scene::named(scene) {
        return write_seconds(&overhead::measure(scene, changes, run.size, run.frames));
    }
    if scene.ends_with(".comp") || scene.ends_with(".frag") {
        return Ok(shaders::compile(scene)?);
    }
    let scene = match scene.as_str() {
        "fill" => drawing::fill,
        "draws" => drawing::draws,
        "toggles" => drawing::toggles,
        "stipple" => drawing::stipple,
        "occlusion" => drawing::occlusion,
        "sprites" => stages::sprites,
        "patches" => stages::patches,
        "feedback" => stages::feedback,
        "textures" => textures::table,
        "compute" => memory::compute,
        "mapped" => memory::mapped,
        "submit" => memory::submit,
        "geometry" => memory::geometry,
        "objects" => memory::objects,
        "pipelines" => creation::pipelines,
        "cached" => creation::cached,
        "startup" => creation::startup,
        _ => return Err(format!("there is no scene called {scene}").into()),
    };
    fs::write("output", scene(&mut run))?;
    write_seconds(&run.seconds)?;
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    fs::write("peak-kib", peak.ok_or("the kernel gives no VmHWM")?.trim())?;
    Ok(())
}

fn write_seconds(seconds: &[f64]) -> Result<(), Box<dyn std::error::Error>> {
    Ok(fs::write("seconds", String::from_iter(seconds.iter().map(|it| format!("{it}\n"))))?)
}
