//! What is measured, and the targets. The scenes themselves are in `benches/client`.

use super::Driver;
use super::agreement::Output;
use super::measure::{Sample, TEXTURES, VKCUBE, Workload};

/// A workload whose time is compared with the host's.
pub struct Scene {
    pub name: &'static str,
    /// In the scene's own unit: quads, invocations, draws, vertices, patches, textures, MiB or pipelines.
    pub size: u32,
    pub frames: u32,
    pub output: Output,
    /// The target in each profile.
    targets: Option<[f64; 2]>,
}

impl Scene {
    /// The most that the driver's time over the host's should be.
    pub fn target(&self, driver: Driver) -> Option<f64> {
        match driver {
            Driver::Native => Some(self.targets?[0]),
            Driver::Webgpu => Some(self.targets?[1]),
            Driver::Host | Driver::Swiftshader => None,
        }
    }
}

const fn scene(
    name: &'static str,
    size: u32,
    frames: u32,
    output: Output,
    targets: Option<[f64; 2]>,
) -> Scene {
    Scene { name, size, frames, output, targets }
}

#[rustfmt::skip]
pub const SCENES: [Scene; 14] = [
    scene("fill",      4,       15,  Output::Image,   Some([1.5,  1.5])),
    scene("compute",   1 << 20, 15,  Output::Exact,   Some([1.5,  1.5])),
    scene("draws",     10_000,  15,  Output::Image,   Some([1.5,  1.5])),
    scene("toggles",   10_000,  7,   Output::Image,   Some([1.5,  1.6])),
    scene("stipple",   50_000,  15,  Output::Image,   Some([2.5,  2.5])),
    scene("mapped",    256,     15,  Output::Image,   Some([1.5,  1.5])),
    scene("pipelines", 100,     2,   Output::Image,   Some([1.5,  1.5])),
    scene(VKCUBE,      0,       500, Output::Nothing, Some([1.5,  1.5])),
    scene("startup",   0,       1,   Output::Nothing, Some([2.0,  2.0])),
    scene("occlusion", 16,      7,   Output::Exact,   Some([0.5,  0.5])),
    scene("sprites",   20_000,  15,  Output::Image,   Some([2.0,  2.0])),
    scene("patches",   128,     15,  Output::Image,   Some([2.0,  2.0])),
    scene("feedback",  100_000, 15,  Output::Exact,   Some([2.0,  2.0])),
    scene(TEXTURES,    1_000,   15,  Output::Image,   None),
];

/// How the second workload of a check differs from the first.
enum Change {
    Size(u32),
    Frames(u32),
    /// The first runs on the host.
    Driver,
}

/// A bound on how two workloads compare.
pub struct Check {
    pub name: &'static str,
    pub measure: &'static str,
    pub limit: f64,
    pub value: fn(&Sample, &Sample) -> f64,
    scene: &'static str,
    size: u32,
    frames: u32,
    change: Change,
}

impl Check {
    /// The host's own value is shown where it helps to read Vow's.
    pub fn applies_to(&self, driver: Driver) -> bool {
        driver != Driver::Swiftshader
            && (driver != Driver::Host || matches!(self.change, Change::Size(_)))
    }

    pub fn workloads(&self, driver: Driver, frames: Option<u32>) -> [Workload; 2] {
        let base = Workload {
            driver,
            scene: self.scene,
            size: self.size,
            frames: frames.unwrap_or(self.frames),
        };
        match self.change {
            Change::Size(size) => [base, Workload { size, ..base }],
            Change::Frames(factor) => [base, Workload { frames: base.frames * factor, ..base }],
            Change::Driver => [Workload { driver: Driver::Host, ..base }, base],
        }
    }
}

fn time_ratio(base: &Sample, other: &Sample) -> f64 {
    other.seconds / base.seconds
}

fn added_memory(base: &Sample, other: &Sample) -> f64 {
    other.peak_mib - base.peak_mib
}

const fn tenfold(
    name: &'static str,
    scene: &'static str,
    size: u32,
    measure: &'static str,
) -> Check {
    Check {
        name,
        measure,
        limit: 11.0,
        value: time_ratio,
        scene,
        size,
        frames: 7,
        change: Change::Size(size * 10),
    }
}

/// Mapped memory that a scene does not use must cost nothing.
const fn unused(name: &'static str, scene: &'static str, measure: &'static str) -> Check {
    Check {
        name,
        measure,
        // Nothing but the noise of so short a time is allowed for.
        limit: 1.25,
        value: time_ratio,
        scene,
        size: 1,
        frames: 300,
        change: Change::Size(256),
    }
}

pub const CHECKS: [Check; 8] = [
    tenfold("scale-draws", "draws", 3_000, "time of 30,000 draws over 3,000"),
    tenfold("scale-vertices", "stipple", 5_000, "time of 50,000 vertices over 5,000"),
    tenfold("scale-objects", "objects", 500, "time of 5,000 live buffers and sets over 500"),
    unused("scale-memory", "submit", "time of a tiny submission with 256 MiB mapped over 1 MiB"),
    unused("scale-geometry", "geometry", "time of a triangle from 256 MiB mapped over 1 MiB"),
    Check {
        name: "pipeline-cache",
        measure: "time to create pipelines with another process's cache over none",
        limit: 1.0,
        value: time_ratio,
        scene: "cached",
        size: 0,
        frames: 1,
        change: Change::Size(1),
    },
    Check {
        name: "vkcube-memory",
        measure: "peak MiB above the host's",
        limit: 40.0,
        value: added_memory,
        scene: VKCUBE,
        size: 0,
        frames: 300,
        change: Change::Driver,
    },
    Check {
        name: "vkcube-growth",
        measure: "peak MiB added by running ten times as long (20,000 frames)",
        limit: 2.0,
        value: added_memory,
        scene: VKCUBE,
        size: 0,
        frames: 2_000,
        change: Change::Frames(10),
    },
];

/// How many processes a scene or check takes. A short one is at the mercy of the machine's other
/// work, so it needs many.
pub fn rounds(name: &str) -> u32 {
    match name {
        "vkcube-memory" | "vkcube-growth" => 1,
        "pipelines" | TEXTURES | VKCUBE => 3,
        _ => 9,
    }
}

pub fn names() -> Vec<&'static str> {
    let scenes =
        super::overhead::SCENES.iter().map(|it| it.name).chain(SCENES.iter().map(|it| it.name));
    let pages = crate::web::bench::SCENES.iter().map(|it| it.name);
    let shaders = super::shaders::SHADERS.iter().map(|it| it.0);
    pages.chain(shaders).chain(scenes).chain(CHECKS.iter().map(|check| check.name)).collect()
}
