//! What shaders cost a GPU: the instructions that AMD's compiler makes of Vow's, over those that it
//! makes of the original. RADV compiles without a GPU.

use std::fs;
use std::process::Command;

use anyhow::{Result, bail};
use tempfile::TempDir;

use super::Driver;
use super::overhead::Meter;
use crate::shell::{manifest, output, root, select_driver};

const GPU: &str = "navi21";

/// Each file in `benches/shaders`, and its target in the native profile.
pub const SHADERS: [(&str, f64); 10] = [
    ("lighting.frag", 1.1),
    ("half_arithmetic.frag", 1.1),
    ("subgroups.comp", 1.15),
    ("narrow_images.comp", 1.2),
    ("coherent_image.comp", 1.5),
    ("texture_array.frag", 1.2),
    ("filtered_depth.frag", 4.0),
    ("half_storage.comp", 1.3),
    ("vector_loads.comp", 1.2),
    ("local_array.comp", 1.2),
];

/// Whether a texture holds depth is first known at a draw, which then compiles another variant.
const COMPILED_TWICE: &str = "filtered_depth.frag";

pub fn instructions(meter: &Meter, file: &str, driver: Driver) -> Result<u32> {
    let folder = TempDir::new()?;
    let host = folder.path().join("host.json");
    let library = meter.built.join("examples/libpretend_host.so");
    fs::write(&host, manifest(&library.to_string_lossy()))?;
    fs::copy(root().join("benches/shaders").join(file), folder.path().join(file))?;
    let used = if driver == Driver::Host { &host } else { &meter.vow };
    let mut client = Command::new(meter.built.join("vow-bench"));
    select_driver(client.args([file, "1", "1"]), used).env("VOW_TEST_ICD", used);
    client.env("NODEVICE_SELECT", "1").env("MESA_SHADER_CACHE_DISABLE", "true");
    client.env("PRETEND_DRIVER", "libvulkan_radeon.so").env("RADV_FORCE_FAMILY", GPU);
    client.env("VOW_HOST", &host);
    client.env("VOW_PROFILE", if driver == Driver::Webgpu { "webgpu" } else { "native" });
    output(client.current_dir(folder.path()))?;
    let stage = if file.ends_with(".comp") { "COMPUTE " } else { "FRAGMENT " };
    let compiled = fs::read_to_string(folder.path().join("instructions"))?;
    let counts = compiled.lines().filter_map(|line| line.strip_prefix(stage));
    match counts.map(str::parse).collect::<Result<Vec<u32>, _>>()?[..] {
        [count] => Ok(count),
        [_, count] if file == COMPILED_TWICE => Ok(count),
        ref all => bail!("the host compiled {} variants of {file}", all.len()),
    }
}
