//! What a translated body needs from the text around it.
//!
//! A body defines `fn vow_main()`, which runs the application's entry point. It may be called
//! several times in one invocation, so it initialises the body's private variables itself. A body
//! holds no directive, binding or entry point. The only other names that it starts with `vow` are
//! those of its memory fences, which are empty functions for `host/fence.rs` to fill in. It may use:
//!
//! | Name | Meaning |
//! |---|---|
//! | `vow_push(i)` | Push constants, as `vec4<u32>` |
//! | `vow_zero()` | A `u32` that the host's compiler cannot tell is 0 |
//! | `vow_in{location}`, `vow_out{location}` | A private `vec4` of each [`Varying`]'s scalar |
//! | `vow_muted` | In a fragment shader that stores, a private `bool` that forbids it |
//! | `vow_i64_*` | Arithmetic on 64-bit integers, if it asks for that by its [`Behaviour`] |
//! | `vow_out0_1` | The fragment output at location 0, index 1 |
//! | `vow_in{location}_at(offset: vec2<f32>)` | An input, interpolated away from the pixel centre |
//! | `vow_sample_offset(sample: u32)`, `vow_centroid_offset()` | Offsets for the above |
//! | `vow_input(word: u32, vertex: u32) -> u32` | A word of an input vertex's [record](super::Record). A field starts at `VOW_IN{location}`, `VOW_IN_POSITION` and so on |
//! | `vow_emit_vertex(stream: u32)`, `vow_end_primitive(stream: u32)` | In a geometry shader |
//! | One private variable for each of [`BuiltIns`] | See there |
//! | `vow_buffer{operation}(..)` | See [`BufferOperation`] |
//! | `vow_abandons_loop() -> bool` | Whether to leave a loop, because memory that it reads is [not bound](AddressReach::OnDemand) |
//! | `vow_image{operation}(..)` | See [`ImageOperation`] |

use super::{ADDRESSED_BUFFERS, AddressReach, FeedbackBuffer, Modes, PushedIndex, Stage};
pub use crate::format::Scalar;
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

/// A function of the body that has a variable with this value needs no zeros in its arrays and
/// structures. Unlike a name, the value reaches naga's SPIR-V.
pub const UNINITIALIZED_MARK: u32 = u32::from_be_bytes(*b"VowU");
/// A loop that starts by giving a variable one of these values asks to be unrolled, or not to be.
pub const UNROLLED_MARK: u32 = u32::from_be_bytes(*b"VowL");
pub const ROLLED_MARK: u32 = u32::from_be_bytes(*b"VowR");

/// The application's shader as WGSL, before any state is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Translation {
    pub interface: Interface,
    pub body: String,
    /// A slower body for a compute shader, in case a host refuses the first: its barriers are
    /// uniform by WGSL's rules, and its workgroup memory takes no more than Vulkan counts.
    pub portable_body: Option<String>,
    /// A body whose invocations return at each barrier, if a host's workgroups may be too small for
    /// the shader's. It uses `vow_rounds`, `vow_round` and `vow_waits`, and defines `vow_barrier`.
    pub resumable_body: Option<String>,
}

impl Translation {
    /// A shader that has only one body.
    pub fn new(interface: Interface, body: String) -> Self {
        Self { interface, body, portable_body: None, resumable_body: None }
    }

    /// What a draw without a fragment shader runs.
    pub fn no_fragment() -> &'static Self {
        static EMPTY: LazyLock<Translation> = LazyLock::new(|| {
            let interface = Interface { stage: Stage::Fragment, ..Default::default() };
            Translation::new(interface, "fn vow_main() {}\n".into())
        });
        &EMPTY
    }
}

/// What the entry point statically uses. Whatever is only declared is left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    pub stage: Stage,
    pub resources: Vec<Resource>,
    pub buffer_operations: Vec<BufferOperation>,
    pub image_operations: Vec<ImageOperation>,
    pub subgroup_arithmetic: Vec<SubgroupArithmetic>,
    /// What [`PUSHED_ELEMENT`](super::PUSHED_ELEMENT) and the elements after it stand for.
    pub pushed_indices: Vec<PushedIndex>,
    pub address_reach: AddressReach,
    /// Where the first member of the push constant block starts, in bytes.
    pub push_constant_start: u32,
    /// The end of that block.
    pub push_constant_size: u32,
    /// Sorted by location.
    pub inputs: Vec<Varying>,
    /// Sorted by location.
    pub outputs: Vec<Varying>,
    pub built_ins: BuiltIns,
    pub behaviour: Behaviour,
    pub clip_distances: u32,
    pub cull_distances: u32,
    pub modes: Modes,
    /// By binding. Empty unless the shader has outputs to capture.
    pub feedback: Vec<FeedbackBuffer>,
    pub workgroup_size: [u32; 3],
    /// What WebGPU counts for the workgroup variables of [`Translation::body`].
    pub workgroup_bytes: u32,
}

impl Interface {
    pub fn workgroup_invocations(&self) -> u64 {
        self.workgroup_size.map(u64::from).into_iter().fold(1, u64::saturating_mul)
    }

    /// How many clip distances the shader writes or reads.
    pub fn clip_planes(&self) -> u32 {
        if self.built_ins.contains(BuiltIns::CLIP_DISTANCE) { self.clip_distances } else { 0 }
    }

    /// How many cull distances the shader writes or reads.
    pub fn cull_planes(&self) -> u32 {
        if self.built_ins.contains(BuiltIns::CULL_DISTANCE) { self.cull_distances } else { 0 }
    }

    pub fn has_input_attachments(&self) -> bool {
        self.resources.iter().any(|resource| {
matches!(resource.kind, ResourceKind::Image(image) if image.dimension == Dimension::InputAttachment)
})
    }

    /// Whether what a fragment shader computes may depend on its own stores, or on other
    /// fragments' atomics. Any storage that it loads from may be an alias of what it stores to.
    pub fn sees_stores(&self) -> bool {
        let is_storage = |resource: usize| match self.resources[resource].kind {
            ResourceKind::StorageBuffer { .. } => true,
            ResourceKind::Image(image) => image.storage,
            _ => false,
        };
        let loads = || {
            let buffers = self.buffer_operations.iter().filter(|it| it.access.is_load());
            let images = self.image_operations.iter().filter(|it| it.access == ImageAccess::Load);
            buffers.map(|it| it.buffer).chain(images.map(|it| it.image)).any(is_storage)
        };
        self.behaviour.contains(Behaviour::READS_ATOMICS)
            || (self.behaviour.contains(Behaviour::SIDE_EFFECTS) && loads())
    }

    /// Whether a fragment shader has an input that makes it run for each sample.
    pub fn asks_for_samples(&self) -> bool {
        self.behaviour.contains(Behaviour::PER_SAMPLE)
            || self.built_ins.intersects(BuiltIns::SAMPLE_INDEX | BuiltIns::SAMPLE_POSITION)
    }

    /// Whether a fragment shader needs to know the layer or view that is being drawn.
    pub fn reads_layer(&self) -> bool {
        self.built_ins.intersects(BuiltIns::VIEW_INDEX | BuiltIns::LAYER)
            || self.has_input_attachments()
    }

    /// Whether a fragment shader writes the alpha that the multisample operations work on.
    pub fn has_alpha(&self) -> bool {
        let first = self.outputs.first();
        first.is_some_and(|output| output.location == 0 && output.scalar == Scalar::Float)
    }
}

/// One location of a stage's inputs or outputs, whichever variables share it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Varying {
    /// Counted from [`Self::FIRST_PER_PATCH`] if the variable belongs to a whole patch.
    pub location: u32,
    pub scalar: Scalar,
    /// One past the highest component in use.
    pub components: u32,
    pub interpolation: Interpolation,
    pub sampling: Sampling,
    /// The body calls `vow_in{location}_at`.
    pub interpolated_at: bool,
}

impl Varying {
    /// A patch's variables have locations of their own, so they are numbered after all others.
    pub const FIRST_PER_PATCH: u32 = 1000;

    pub fn is_per_patch(&self) -> bool {
        self.location >= Self::FIRST_PER_PATCH
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Interpolation {
    #[default]
    Perspective,
    Linear,
    Flat,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sampling {
    #[default]
    Center,
    Centroid,
    Sample,
}

bitflags::bitflags! {
    /// The built-in variables in use. Each is a private variable that holds Vulkan's value.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct BuiltIns: u32 {
        /// `vow_vertex_index: u32`
        const VERTEX_INDEX = 1;
        /// `vow_instance_index: u32`
        const INSTANCE_INDEX = 1 << 1;
        /// `vow_base_vertex: u32`, `vow_base_instance: u32` and `vow_draw_index: u32`
        const DRAW_PARAMETERS = 1 << 2;
        /// `vow_view_index: u32`
        const VIEW_INDEX = 1 << 3;
        /// `vow_position: vec4<f32>`
        const POSITION = 1 << 4;
        /// `vow_point_size: f32`
        const POINT_SIZE = 1 << 5;
        /// `vow_clip_distance: array<f32, 8>`
        const CLIP_DISTANCE = 1 << 6;
        /// `vow_cull_distance: array<f32, 8>`
        const CULL_DISTANCE = 1 << 7;
        /// `vow_frag_coord: vec4<f32>`
        const FRAG_COORD = 1 << 8;
        /// `vow_front_facing: bool`
        const FRONT_FACING = 1 << 9;
        /// `vow_point_coord: vec2<f32>`
        const POINT_COORD = 1 << 10;
        /// `vow_sample_index: u32`
        const SAMPLE_INDEX = 1 << 11;
        /// `vow_sample_position: vec2<f32>`
        const SAMPLE_POSITION = 1 << 12;
        /// `vow_sample_mask_in: u32`
        const SAMPLE_MASK_IN = 1 << 13;
        /// `vow_sample_mask_out: u32`
        const SAMPLE_MASK_OUT = 1 << 14;
        /// `vow_frag_depth: f32`
        const FRAG_DEPTH = 1 << 15;
        /// `vow_helper_invocation: bool`. To demote, the body sets it and goes on without
        /// storing; the entry point then discards.
        const HELPER_INVOCATION = 1 << 16;
        /// `vow_global_id`, `vow_local_id` and `vow_workgroup_id`, each a `vec3<u32>`, and
        /// `vow_local_index: u32`
        const INVOCATION_IDS = 1 << 17;
        /// `vow_num_workgroups: vec3<u32>`
        const NUM_WORKGROUPS = 1 << 18;
        /// `vow_subgroup_invocation` and `vow_subgroup_id`, each a `u32`, with the constants
        /// `vow_lanes` and `vow_num_subgroups`, the functions of `entry/subgroup_single.wgsl`,
        /// `vow_subgroup_barrier()` and those of [`Interface::subgroup_arithmetic`]
        const SUBGROUP = 1 << 19;
        /// `vow_layer_index: u32`, which a fragment shader reads and others write
        const LAYER = 1 << 20;
        /// `vow_viewport_index: u32`, likewise
        const VIEWPORT_INDEX = 1 << 21;
        /// `vow_primitive_id: u32`
        const PRIMITIVE_ID = 1 << 22;
        /// `vow_primitive_id_out: u32`, which the fragment stage will read. An evaluation shader
        /// has it, but leaves it to the entry point.
        const PRIMITIVE_ID_OUT = 1 << 23;
        /// `vow_invocation_id: u32` and `vow_patch_vertices: u32`
        const INVOCATION_ID = 1 << 24;
        /// `vow_tess_coord: vec3<f32>`
        const TESS_COORD = 1 << 25;
        /// `vow_outer_levels` and `vow_inner_levels`, each an `array<f32, 4>`
        const TESS_LEVELS = 1 << 26;
    }

    /// What the body does that decides how it may be wrapped.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct Behaviour: u32 {
        const EARLY_FRAGMENT_TESTS = 1;
        /// Holds `discard`.
        const DISCARDS = 1 << 1;
        /// Sets `vow_helper_invocation`.
        const DEMOTES = 1 << 2;
        /// Needs all of its quad: for derivatives, implicit ones included, or for quad operations.
        const DERIVATIVES = 1 << 3;
        /// Writes to a buffer or an image.
        const SIDE_EFFECTS = 1 << 4;
        /// Writes `vow_out0_1`, a `vec4<f32>` that [`Interface::outputs`] does not list.
        const SECOND_BLEND_SOURCE = 1 << 5;
        const INVARIANT_POSITION = 1 << 6;
        /// May write a point size other than the constant 1.
        const SIZES_POINTS = 1 << 7;
        /// Declares an input that makes it run once per sample, even if it reads none.
        const PER_SAMPLE = 1 << 8;
        /// Relies on workgroup memory starting as zeros.
        const ZEROES_WORKGROUP_MEMORY = 1 << 9;
        /// `vow_main` takes the workgroup's id and the number of workgroups, each a `vec3<u32>`.
        /// WGSL allows no barrier under a condition that comes from a private variable.
        const TAKES_WORKGROUP = 1 << 10;
        /// May call `vow_abandons_loop`.
        const ABANDONS_LOOPS = 1 << 11;
        /// Invocations communicate through storage buffers, so these must be coherent.
        const COHERENT_BUFFERS = 1 << 12;
        /// Uses `vow_half*` and `vow_round_half*`, for 16-bit floats.
        const HALVES = 1 << 14;
        /// Those must round to the nearest, and keep infinities and NaNs.
        const EXACT_HALVES = 1 << 15;
        /// WGSL's uniformity analysis may refuse a barrier of [`Translation::body`].
        const BARRIERS_MAY_DIVERGE = 1 << 16;
        /// The same, but only if a storage buffer that it only reads is bound as writable.
        const BARRIERS_FOLLOW_BUFFERS = 1 << 17;
        /// Is a fragment shader that uses the result of an atomic operation.
        const READS_ATOMICS = 1 << 18;
        /// Any depth that it writes is at least the fragment's own.
        const NEVER_LOWERS_DEPTH = 1 << 19;
        /// Any depth that it writes is at most the fragment's own.
        const NEVER_RAISES_DEPTH = 1 << 20;
        /// Is a fragment shader whose outputs are [saved](super::entry::SavedFragments).
        const SAVES_OUTPUTS = 1 << 22;
        /// Stands in for such a shader, and gives what that saved.
        const LOADS_OUTPUTS = 1 << 23;
        /// Calls the `vow_i64_*` functions.
        const INT64 = 1 << 24;
        /// May use `f64`, and the `vow_i64_*` functions that convert it.
        const DOUBLES = 1 << 25;
        /// Invocations communicate through storage images.
        const COHERENT_IMAGES = 1 << 26;
        /// Is a fragment shader that leaves a texture free for the copy of each output's attachment.
        const READS_COLORS = 1 << 27;
        /// Has an [open](Resource::is_open) array of descriptors.
        const OPEN_ARRAYS = 1 << 28;
        /// Its pipeline asks for robust access to buffers, whatever the device does.
        const ROBUST_BUFFERS = 1 << 29;
        /// The same for images.
        const ROBUST_IMAGES = 1 << 30;
    }
}

impl Resource {
    pub fn new((set, binding): (u32, u32), elements: Vec<u32>, kind: ResourceKind) -> Self {
        Self { set, binding, elements, is_indexed: false, is_open: false, kind, cell: Cell::Word }
    }

    pub fn is_addressed(&self) -> bool {
        (self.set, self.binding) == ADDRESSED_BUFFERS
    }
}

/// One descriptor variable. A combined image sampler is two resources with the same binding.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resource {
    pub set: u32,
    pub binding: u32,
    /// The array elements that can be reached, ascending: `[0]` if this is no array, and all of
    /// them if an index is neither constant nor [pushed](Interface::pushed_indices).
    pub elements: Vec<u32>,
    /// Some index into it is neither constant nor pushed.
    pub is_indexed: bool,
    /// Any element that the bound set holds can be reached too, so lowering has to list them.
    pub is_open: bool,
    pub kind: ResourceKind,
    /// What suits every access to a storage buffer.
    pub cell: Cell,
}

/// What a storage buffer can be declared as an array of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Cell {
    /// A 16-bit float, which can then be stored without atomics.
    Half,
    Word,
    /// Four words, which a host that checks bounds then checks and loads at once.
    Quad,
}

impl Cell {
    /// What suits the accesses of both.
    pub fn and(self, other: Self) -> Self {
        if self == other { self } else { Self::Word }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResourceKind {
    /// A block of `size` bytes. Inline uniform blocks are these too.
    UniformBuffer {
        size: u32,
    },
    /// `atomic` implies `written`.
    StorageBuffer {
        written: bool,
        atomic: Option<AtomicWidth>,
    },
    Image(ImageType),
    Sampler,
}

impl ResourceKind {
    /// One that no atomic operation has touched.
    pub fn storage_buffer(written: bool) -> Self {
        Self::StorageBuffer { written, atomic: None }
    }
}

/// The widest atomic operation on a buffer, which decides how it is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum AtomicWidth {
    Word,
    Pair,
}

/// One distinct way in which the body uses a uniform or storage buffer; the body calls it as
/// `vow_buffer{index}`.
///
/// The parameters are `element: u32` unless that is fixed, then those of the [`BufferAccess`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BufferOperation {
    /// An index into [`Interface::resources`].
    pub buffer: usize,
    pub element: Option<u32>,
    pub access: BufferAccess,
}

/// A uniform buffer is a row of `vec4<u32>`, and a storage buffer one of `u32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BufferAccess {
    /// `(index: u32) -> vec4<u32>` for a uniform buffer. From a storage buffer it gives so many words,
    /// up to four, as a `u32` or a vector.
    Load(u32),
    /// `(index: u32, value)`, with as many words.
    Store(u32),
    /// `(index: u32) -> f32`, where the index counts 16-bit floats.
    LoadHalf,
    /// `(index: u32, value: f32)`, likewise.
    StoreHalf,
    /// `(index: u32) -> vec4<u32>`, where the index counts those.
    LoadQuad,
    /// `(index: u32, value: vec4<u32>)`, likewise.
    StoreQuad,
    /// `(index: u32, value: u32, comparand: u32) -> u32`, the bits that were there before.
    Atomic(AtomicOperation),
    /// The same on two words, with a `vec2<u32>` for each of the three values.
    WideAtomic(AtomicOperation),
    /// `() -> u32`, in bytes.
    Length,
}

impl BufferAccess {
    /// How many words it loads or stores, or else 1.
    pub fn words(self) -> u32 {
        match self {
            Self::Load(words) | Self::Store(words) => words,
            _ => 1,
        }
    }

    pub fn is_load(self) -> bool {
        matches!(self, Self::Load(_) | Self::LoadHalf | Self::LoadQuad)
    }

    /// What its index counts.
    pub fn cell(self) -> Cell {
        match self {
            Self::LoadHalf | Self::StoreHalf => Cell::Half,
            Self::LoadQuad | Self::StoreQuad => Cell::Quad,
            _ => Cell::Word,
        }
    }

    /// The accesses that do the same to a buffer of words.
    pub fn in_words(self) -> Vec<Self> {
        match self {
            Self::LoadHalf => vec![Self::Load(1)],
            Self::StoreHalf => [AtomicOperation::And, AtomicOperation::Or].map(Self::Atomic).into(),
            Self::LoadQuad => vec![Self::Load(4)],
            Self::StoreQuad => vec![Self::Store(4)],
            other => vec![other],
        }
    }

    pub fn of_one_word(self) -> Self {
        match self {
            Self::Load(_) => Self::Load(1),
            Self::Store(_) => Self::Store(1),
            other => other,
        }
    }

    pub fn atomics(self) -> Option<AtomicWidth> {
        match self {
            Self::Atomic(_) | Self::StoreHalf => Some(AtomicWidth::Word),
            Self::WideAtomic(_) => Some(AtomicWidth::Pair),
            _ => None,
        }
    }
}

/// An image, texel buffer or input attachment, as the shader declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImageType {
    pub dimension: Dimension,
    pub arrayed: bool,
    pub multisampled: bool,
    pub scalar: Scalar,
    /// A storage image or storage texel buffer.
    pub storage: bool,
    /// The raw `VkFormat` that a storage image declares, or 0.
    pub format: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dimension {
    D1,
    D2,
    D3,
    Cube,
    Buffer,
    InputAttachment,
}

/// One distinct way in which the body uses an image; the body calls it as `vow_image{index}`.
///
/// The parameters are `image: u32` (the array element), then `sampler_element: u32` if there is a
/// sampler, then those of the [`ImageAccess`]. Coordinates come as SPIR-V has them, with the layer
/// last, padded with zeros: a `vec4<f32>` (already divided, if projective) where there is a
/// sampler, else a `vec3<i32>`. A texel is a `vec4` of the image's scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImageOperation {
    /// An index into [`Interface::resources`].
    pub image: usize,
    /// An index into [`Interface::resources`].
    pub sampler: Option<usize>,
    /// The image and the sampler are one descriptor, so their array elements are the same.
    pub combined: bool,
    pub access: ImageAccess,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ImageAccess {
    /// `(coordinate, [reference: f32], level's parameters, [offset: vec3<i32>]) -> texel`, or
    /// `-> f32` if it compares.
    Sample { level: Level, compare: bool, offset: Offset },
    /// `(coordinate, [reference: f32], [offset: vec3<i32>]) -> texel`
    Gather { component: u32, compare: bool, offset: Offset },
    /// `(coordinate, level_or_sample: i32) -> texel`, for fetches and reads alike. The body has
    /// added any offset, but not an input attachment's fragment position.
    Load,
    /// `(coordinate, texel)`
    Store,
    /// `(coordinate, value: u32, comparand: u32) -> u32`, the bits that were there before.
    Atomic(AtomicOperation),
    /// `(level: i32) -> vec3<u32>`, with the layers after the last dimension.
    Size,
    /// `() -> u32`
    Levels,
    /// `() -> u32`
    Samples,
    /// `(coordinate) -> vec2<f32>`
    QueryLod,
}

/// How a sample picks its level of detail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Level {
    /// No parameter.
    Implicit,
    /// `bias: f32`
    Bias,
    /// `lod: f32`
    Explicit,
    /// `ddx: vec3<f32>, ddy: vec3<f32>`
    Gradient,
}

/// A texel offset. Only a dynamic one is a parameter; the body splits a gather with four offsets
/// into four gathers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Offset {
    None,
    Constant([i32; 3]),
    Dynamic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum AtomicOperation {
    Load,
    Store,
    Exchange,
    CompareExchange,
    Add,
    FloatAdd,
    Subtract,
    SignedMin,
    SignedMax,
    UnsignedMin,
    UnsignedMax,
    And,
    Or,
    Xor,
}

impl AtomicOperation {
    /// The function of WGSL that does it and returns the old value, if there is one.
    pub fn built_in(self) -> Option<&'static str> {
        use AtomicOperation::*;
        Some(match self {
            Store | Exchange => "atomicExchange",
            Add => "atomicAdd",
            Subtract => "atomicSub",
            UnsignedMin => "atomicMin",
            UnsignedMax => "atomicMax",
            And => "atomicAnd",
            Or => "atomicOr",
            Xor => "atomicXor",
            Load | CompareExchange | SignedMin | SignedMax | FloatAdd => return None,
        })
    }
}

/// A reduction or scan of one scalar; the body calls it as `vow_subgroup{index}(value)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SubgroupArithmetic {
    pub operator: GroupOperator,
    pub number: GroupNumber,
    pub span: GroupSpan,
}

/// Named as in WGSL's subgroup functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GroupOperator {
    Add,
    Mul,
    Min,
    Max,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GroupNumber {
    Uint,
    Sint,
    Float,
    Uint64,
    Sint64,
    Double,
}

/// The lanes that count for an invocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GroupSpan {
    /// Those in its aligned run of so many, or all if the subgroup has fewer.
    Cluster(u32),
    Inclusive,
    Exclusive,
}

/// What to translate: one entry point of a module, specialised.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    pub words: &'a [u32],
    pub stage: Stage,
    pub entry_point: &'a str,
    /// Each specialisation constant's id and little-endian value.
    pub specialization: &'a [(u32, Vec<u8>)],
}
