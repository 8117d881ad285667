//! The shaders that streams choose from, each a selection of what `shader.glsl` can do.

use super::memory::{BUFFERS, DATA};
use super::targets::SIDE;
use super::world::TEXTURE_SIDE;
use crate::harness::vk::ShaderStageFlags as Stage;

bitflags::bitflags! {
    /// What a shader reads and does. Each is a macro in `shader.glsl`.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Uses: u32 {
        const CONSTANTS = 1;
        const OBJECT = 1 << 1;
        const MOVING = 1 << 2;
        const MATERIAL = 1 << 3;
        const TEXELS = 1 << 4;
        const PUSHED = 1 << 5;
        const ADDRESSES = 1 << 6;
        const PARAMETERS = 1 << 7;
        const COUNTS = 1 << 8;
        const COUNTS_PUSHED = 1 << 9;
        const COUNTS_BY_ADDRESS = 1 << 10;
        const TALLIES = 1 << 11;
        /// A kernel's plain stores, which need a barrier on either side.
        const WRITES = 1 << 12;
        const DISCARDS = 1 << 13;
        /// Early fragment tests, and no colours.
        const EARLY = 1 << 14;
        const LINES = 1 << 15;
        const POINTS = 1 << 16;
        const LARGE = 1 << 17;
        /// Vulkan runs the shader once for each item, so its stores can be sums.
        const RUNS_ONCE = 1 << 18;
        /// The shader does the work of stipple, alpha to coverage and alpha to one.
        const SPELLED_OUT = 1 << 19;
    }
}

impl Uses {
    pub fn stores(self) -> bool {
        self.intersects(
            Self::COUNTS | Self::COUNTS_PUSHED | Self::COUNTS_BY_ADDRESS | Self::TALLIES,
        )
    }

    pub fn source(self, stage: Stage) -> String {
        let flags = Self::all().iter_names().map(|(name, it)| (name, self.contains(it).into()));
        let numbers = [
            ("VERTEX", (stage == Stage::VERTEX).into()),
            ("GEOMETRY", (stage == Stage::GEOMETRY).into()),
            ("FRAGMENT", (stage == Stage::FRAGMENT).into()),
            ("BUFFERS", BUFFERS as u32),
            ("DATA_WORD", DATA.start / 4),
            ("SIDE", SIDE),
            ("TEXTURE_SIDE", TEXTURE_SIDE),
        ];
        let macros = flags.chain(numbers).map(|(name, value)| format!("#define {name} {value}\n"));
        String::from_iter(macros) + include_str!("shader.glsl")
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Program {
    pub vertex: Uses,
    pub geometry: Option<Uses>,
    pub fragment: Uses,
}

impl Program {
    pub fn sources(&self) -> Vec<(Stage, String)> {
        let stages = [
            (Stage::VERTEX, Some(self.vertex)),
            (Stage::GEOMETRY, self.geometry),
            (Stage::FRAGMENT, Some(self.fragment)),
        ];
        stages.into_iter().filter_map(|(stage, uses)| Some((stage, uses?.source(stage)))).collect()
    }
}

/// Any of these goes with any fragment shader.
pub fn vertex_shaders() -> [Uses; 10] {
    [
        Uses::OBJECT,
        Uses::CONSTANTS,
        Uses::MOVING | Uses::PUSHED,
        Uses::OBJECT | Uses::MATERIAL | Uses::ADDRESSES,
        Uses::OBJECT | Uses::COUNTS,
        Uses::OBJECT | Uses::PARAMETERS,
        Uses::LINES | Uses::OBJECT,
        Uses::LINES | Uses::CONSTANTS | Uses::PUSHED,
        Uses::POINTS | Uses::OBJECT,
        Uses::POINTS | Uses::LARGE | Uses::MOVING,
    ]
}

pub fn geometry_shader() -> Uses {
    Uses::MOVING | Uses::COUNTS
}

pub fn fragment_shaders() -> [Uses; 7] {
    [
        Uses::MATERIAL,
        Uses::CONSTANTS,
        Uses::OBJECT | Uses::TEXELS | Uses::DISCARDS,
        Uses::MATERIAL | Uses::COUNTS,
        Uses::PUSHED | Uses::COUNTS_PUSHED | Uses::TALLIES,
        Uses::ADDRESSES | Uses::COUNTS_BY_ADDRESS,
        Uses::EARLY | Uses::OBJECT | Uses::COUNTS,
    ]
}

pub const KERNELS: usize = 4;

pub fn kernels() -> [Uses; KERNELS] {
    [
        // It reads nothing that could be what it writes.
        Uses::OBJECT | Uses::CONSTANTS | Uses::WRITES,
        Uses::MOVING | Uses::PUSHED | Uses::COUNTS | Uses::COUNTS_PUSHED,
        Uses::MATERIAL | Uses::TEXELS | Uses::TALLIES,
        Uses::OBJECT | Uses::ADDRESSES | Uses::COUNTS_BY_ADDRESS,
    ]
    .map(|uses| uses | Uses::RUNS_ONCE)
}
