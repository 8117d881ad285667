//! The frames that Vow's own cost is measured with. The Vulkan client and the plain wgpu client both
//! include this file, so that they draw the same.

pub const MATERIALS: u32 = 500;
/// The textures of a bindless frame, and how many of them each frame replaces.
pub const TEXTURES: u32 = 10_000;
pub const NEW_TEXTURES: u32 = 4;
pub const MESHES: u32 = 256;
pub const PIPELINES: u32 = 7;
/// The bytes of a mesh. Its vertices come first, and its indices fill the second half.
pub const MESH_SIZE: u64 = 64 << 10;
/// Between the uniforms of two objects.
pub const UNIFORM_STRIDE: u32 = 256;
pub const STORAGE_SIZE: u64 = 1 << 20;
pub const SIDE: u32 = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Scene {
    /// Each draw has a new mesh and uniform offset, each tenth a new material, and a few a new pipeline.
    Engine,
    /// That frame, recorded once.
    Resubmit,
    /// That frame, with a fragment shader that stores to the memory of the meshes.
    Storing,
    /// That frame, on a device with `robustBufferAccess`.
    Robust,
    /// Nothing changes between draws.
    Plain,
    Meshes,
    Offsets,
    Materials,
    Pipelines,
    /// With shader objects, and other [`DrawState`] for each draw. wgpu has a pipeline for each.
    Dynamic,
    /// Each object's uniforms pick a texture from one array. wgpu has a bind group for each texture.
    Bindless,
    /// A new matrix in the vertex shader's push constants, which are immediates in wgpu.
    Pushes,
    Scissors,
    /// All the draws are one indirect command.
    Indirect,
    /// A descriptor set is allocated and written for each draw.
    FreshSets,
    /// Line lists, each with a new uniform offset.
    Lines,
    /// With a barrier after each, and uniforms and storage in one allocation.
    Dispatches,
    /// A pass for each draw.
    Passes,
    /// The same with four samples, which are resolved and not stored.
    Resolves,
    /// A submission and a wait for each draw.
    Submits,
}

/// The state that goes with a pipeline's number in [`Scene::Dynamic`].
#[derive(Default)]
pub struct DrawState {
    pub culls: bool,
    pub keeps_depth: bool,
    pub blends: bool,
}

impl DrawState {
    pub fn numbered(number: u32) -> Self {
        Self { culls: number & 1 != 0, keeps_depth: number & 2 != 0, blends: number & 4 != 0 }
    }
}

/// The places in the array that a frame of [`Scene::Bindless`] fills, each with a texture that no
/// frame has used.
pub fn replacements(frame: u32) -> impl Iterator<Item = (u32, u32)> {
    (frame * NEW_TEXTURES..(frame + 1) * NEW_TEXTURES)
        .map(|it| (it * 997 % TEXTURES, TEXTURES + it))
}

/// What is bound anew before a draw.
pub struct Changes {
    pub pipeline: Option<u32>,
    pub material: Option<u32>,
    pub mesh: Option<u32>,
    pub offset: Option<u32>,
    pub pushed: Option<f32>,
    /// The width of a scissor.
    pub scissor: Option<u32>,
}

impl Changes {
    /// What a pass begins with.
    pub const FIRST: Self = Self {
        pipeline: Some(0),
        material: Some(0),
        mesh: Some(0),
        offset: Some(0),
        pushed: None,
        scissor: None,
    };
}

impl Scene {
    /// Also says whether each frame's draws differ from those of the frames before.
    pub fn named(name: &str) -> Option<(Self, bool)> {
        let changing = name.strip_prefix("new-");
        let scene = match changing.or(name.strip_prefix("cost-"))? {
            "engine" => Self::Engine,
            "resubmit" => Self::Resubmit,
            "storing" => Self::Storing,
            "robust" => Self::Robust,
            "plain" => Self::Plain,
            "meshes" => Self::Meshes,
            "offsets" => Self::Offsets,
            "materials" => Self::Materials,
            "pipelines" => Self::Pipelines,
            "dynamic" => Self::Dynamic,
            "bindless" => Self::Bindless,
            "pushes" => Self::Pushes,
            "scissors" => Self::Scissors,
            "indirect" => Self::Indirect,
            "fresh-sets" => Self::FreshSets,
            "lines" => Self::Lines,
            "dispatches" => Self::Dispatches,
            "passes" => Self::Passes,
            "resolves" => Self::Resolves,
            "submits" => Self::Submits,
            _ => return None,
        };
        Some((scene, changing.is_some()))
    }

    pub fn samples(self) -> u32 {
        if self == Self::Resolves { 4 } else { 1 }
    }

    /// How many textures a run of so many `frames` uses.
    pub fn textures(self, frames: u32) -> u32 {
        if self == Self::Bindless { TEXTURES + frames * NEW_TEXTURES } else { MATERIALS }
    }

    pub fn changes(self, draw: u32) -> Changes {
        let is_engine =
            matches!(self, Self::Engine | Self::Resubmit | Self::Storing | Self::Robust);
        let switches = matches!(self, Self::Pipelines | Self::Dynamic)
            || is_engine && draw.is_multiple_of(200);
        let material = match self {
            Self::Materials | Self::FreshSets => Some(draw % MATERIALS),
            Self::Bindless => Some(draw % TEXTURES),
            _ => (is_engine && draw.is_multiple_of(10)).then_some(draw / 10 % MATERIALS),
        };
        Changes {
            pipeline: switches.then_some(draw % PIPELINES),
            material,
            mesh: (is_engine || self == Self::Meshes).then_some(draw % MESHES),
            offset: (is_engine || matches!(self, Self::Offsets | Self::Lines | Self::Bindless))
                .then_some(draw * UNIFORM_STRIDE),
            pushed: (self == Self::Pushes).then_some(draw as f32),
            scissor: (self == Self::Scissors).then_some(1 + draw % SIDE),
        }
    }
}
