//! Tessellation, geometry shaders and transform feedback, as kernels.
//!
//! Each reads what the one before it left in binding 0 of group 3, and writes binding 2. What
//! passes between them is one buffer of vertex [records](Record), followed by a *list* that names
//! the records of each primitive. Binding 1 is a table of running totals, in which an
//! invocation looks up the strip, patch or geometry invocation that its item belongs to.

mod geometry;

use super::compute::with_suitable_body;
use super::{PushSource, emit, preamble, records};
use crate::Result;
use crate::host::Abilities;
use crate::shader::resource::BindingKey;
use crate::shader::{
    BuiltIns, Domain, Field, Interface, Modes, Record, Spacing, Stage, Translation,
};
use bytemuck::{Pod, Zeroable};

const JOB: &str = include_str!("job.wgsl");
const SCAN: &str = include_str!("scan.wgsl");

/// The start of `VowJob` in `job.wgsl`, which explains each field. The push constants follow it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Job {
    pub first: u32,
    pub count: u32,
    pub input_list: u32,
    pub input_vertices: u32,
    pub input_stride: u32,
    pub output_list: u32,
    pub output_vertices: u32,
    pub output_stride: u32,
    pub output_counts: u32,
    pub table_rows: u32,
    pub first_primitive: u32,
    pub instance_primitives: u32,
    pub view_index: u32,
    pub provokes_last: u32,
    pub topology: u32,
    pub window_start: u32,
    pub window_size: u32,
    pub flips_winding: u32,
    pub slots: u32,
    pub buffer: u32,
    pub runs: [u32; 2],
    pub all_runs: u32,
    pub padding: u32,
    pub pushed_rows: [u32; 2],
    pub more_padding: [u32; 2],
}

impl Job {
    /// The invocations in a workgroup, but for a control shader's, which has one for each patch.
    pub const WORKGROUP: u32 = 64;

    /// Marks a primitive of a list that does not exist.
    pub const GAP: u32 = u32::MAX;

    /// Stands for the list of an input whose primitives simply take its records in turn.
    pub const NO_LIST: u32 = u32::MAX;
}

pub(super) fn assemble_kernel() -> String {
    [JOB, include_str!("assemble.wgsl")].concat()
}

pub(super) fn capture_kernel() -> String {
    [JOB, SCAN, include_str!("capture.wgsl")].concat()
}

/// The modes that a kernel's tessellator is compiled for, which leaves out the code of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tessellator {
    domain: Domain,
    spacing: Spacing,
}

impl Tessellator {
    /// The primitives of one patch that an invocation lists, for the price of finding it once.
    pub const BLOCK: u32 = 8;

    /// A row of the table has the vertices, the primitives and the blocks of those before its patch.
    /// One more row has those of all.
    pub const COLUMNS: usize = 3;

    /// The most vertices and primitives that one patch makes, which a quad does at level 64.
    pub const MOST_OF_PATCH: [u32; 2] = [65 * 65, 2 * 64 * 64];

    /// The words that follow a table which the device has made: the workgroups that evaluate its
    /// vertices and that list its primitives, and the arguments of their draw.
    pub const EVALUATE: u32 = 0;
    pub const CONNECT: u32 = 3;
    pub const DRAW: u32 = 6;
    pub const ARGUMENTS: u32 = 16;

    pub fn new(modes: Modes) -> Self {
        Self {
            domain: modes.domain.unwrap_or(Domain::Triangles),
            spacing: modes.spacing.unwrap_or(Spacing::Equal),
        }
    }

    /// The kernels that measure patches and list their primitives.
    pub(super) fn kernels(self) -> String {
        let block = format!("const BLOCK = {}u;\n\n", Self::BLOCK);
        [JOB, &self.wgsl(), &block, SCAN, include_str!("patches.wgsl")].concat()
    }

    fn wgsl(self) -> String {
        let mut text = String::new();
        emit!(text, "const VOW_DOMAIN = {}u;", self.domain as u32);
        emit!(text, "const VOW_SPACING = {}u;", self.spacing as u32);
        emit!(text, "const VOW_PATCH_COLUMNS = {}u;\n", Self::COLUMNS);
        text + include_str!("tessellator.wgsl")
    }
}

/// All that the text of a control, evaluation or geometry kernel depends on, besides the shader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct StageKey {
    pub binding_key: BindingKey,
    /// What the stage before saved for each vertex, and for each patch.
    pub input: Record,
    pub patch_input: Record,
    /// In a control shader's patch.
    pub output_vertices: u32,
    /// An evaluation shader's.
    pub tessellator: Option<Tessellator>,
}

impl StageKey {
    /// The key for ordinary descriptors, after a stage that writes just what `shader` reads.
    pub fn guess(shader: &Interface) -> Self {
        let before = Interface {
            stage: Stage::TessellationControl,
            outputs: shader.inputs.clone(),
            ..Default::default()
        };
        Self {
            binding_key: BindingKey::guess(shader),
            input: Record::of_vertex(&before),
            patch_input: Record::of_patch(&before),
            output_vertices: shader.modes.output_vertices.max(1),
            tessellator: (shader.stage == Stage::TessellationEvaluation)
                .then(|| Tessellator::new(shader.modes)),
        }
    }
}

pub fn stage_kernel(abilities: &Abilities, shader: &Translation, key: &StageKey) -> Result<String> {
    let shader = with_suitable_body(abilities, shader, &key.binding_key)?;
    let interface = &shader.interface;
    let built_ins = BuiltIns::POSITION
        | BuiltIns::POINT_SIZE
        | BuiltIns::VIEW_INDEX
        | BuiltIns::PRIMITIVE_ID
        | BuiltIns::INVOCATION_ID
        | BuiltIns::TESS_COORD
        | BuiltIns::TESS_LEVELS;
    let push_source = if interface.stage == Stage::Geometry {
        PushSource::DrawRows
    } else {
        PushSource::Uniforms
    };
    let mut text =
        preamble::around(JOB, abilities, &shader, (&key.binding_key, push_source), &[], built_ins)?;
    declare_inputs(&mut text, interface, &key.input);
    records::declare_save(&mut text, "vertex", &Record::of_vertex(interface), interface);
    match interface.stage {
        Stage::TessellationControl => {
            records::declare_save(&mut text, "patch", &Record::of_patch(interface), interface);
            emit!(text, "const VOW_OUTPUT_VERTICES = {}u;\n", key.output_vertices);
            text += include_str!("control.wgsl");
        }
        Stage::TessellationEvaluation => {
            declare_patch_inputs(&mut text, interface, &key.patch_input);
            text.extend(key.tessellator.map(Tessellator::wgsl));
            text += include_str!("evaluation.wgsl");
        }
        _ => geometry::entry_point(&mut text, interface, &key.input),
    }
    Ok(text)
}

/// An input that nothing wrote may hold anything, so it reads the start of the record.
fn declare_inputs(text: &mut String, interface: &Interface, input: &Record) {
    emit!(text, "const VOW_INPUT_WORDS = {}u;", input.words());
    let built_ins = [
        ("_POSITION", Field::Position),
        ("_POINT_SIZE", Field::PointSize),
        ("_CLIP_DISTANCE", Field::ClipDistance),
        ("_CULL_DISTANCE", Field::CullDistance),
    ];
    let locations =
        interface.inputs.iter().map(|it| (it.location.to_string(), Field::Location(it.location)));
    for (name, field) in
        built_ins.map(|(name, field)| (name.into(), field)).into_iter().chain(locations)
    {
        emit!(text, "const VOW_IN{name} = {}u;", input.start_of(field).unwrap_or(0));
    }
}

fn declare_patch_inputs(text: &mut String, interface: &Interface, patch: &Record) {
    emit!(text, "const VOW_PATCH_WORDS = {}u;\n\nfn vow_load_patch(at: u32) {{", patch.words());
    for (field, start, words) in patch.fields() {
        let (variable, scalar) = match field {
            Field::OuterLevels => ("vow_outer_levels".into(), "f32"),
            Field::InnerLevels => ("vow_inner_levels".into(), "f32"),
            _ => match interface.inputs.iter().find(|it| Field::Location(it.location) == field) {
                Some(input) => (format!("vow_in{}", input.location), input.scalar.wgsl()),
                None => continue,
            },
        };
        for index in 0..words {
            let word = start + index;
            emit!(text, "    {variable}[{index}] = bitcast<{scalar}>(vow_word(at + {word}u));");
        }
    }
    emit!(text, "}}\n");
}
