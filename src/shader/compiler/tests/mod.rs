//! Snapshots of generated WGSL, which naga must accept, and what becomes of bad modules.

mod faults;

use std::path::Path;
use std::process::Command;

use wgpu::naga;

use super::translate;
use crate::Result;
use crate::host::Abilities;
use crate::shader::resource::BindingKey;
use crate::shader::{
    Behaviour, BuiltIns, Interpolation, ResourceKind, Scalar, Source, Stage, Translation, entry,
};

/// The files in `shaders/`.
const SHADERS: [&str; 8] = [
    "constants.spvasm",
    "flow.comp",
    "images.frag",
    "layouts.comp",
    "numbers.comp",
    "pointers.spvasm",
    "shared.comp",
    "varyings.vert",
];

/// A module and the stage of its entry point.
#[derive(Clone)]
struct Module {
    words: Vec<u32>,
    stage: Stage,
}

impl Module {
    fn shader(name: &str) -> Self {
        let folder =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("src/shader/compiler/tests/shaders");
        Self::compile(&folder.join(name))
    }

    /// A compute shader from assembly.
    fn assemble(source: &str) -> Self {
        Self::from_text(".spvasm", source)
    }

    fn from_text(suffix: &str, source: &str) -> Self {
        let file = tempfile::Builder::new().suffix(suffix).tempfile().unwrap();
        std::fs::write(&file, source).unwrap();
        Self::compile(file.path())
    }

    fn compile(path: &Path) -> Self {
        let (tool, stage) = match path.extension().unwrap().to_str().unwrap() {
            "spvasm" => ("spirv-as", Stage::Compute),
            "vert" => ("glslangValidator", Stage::Vertex),
            "frag" => ("glslangValidator", Stage::Fragment),
            _ => ("glslangValidator", Stage::Compute),
        };
        let mut binary = tempfile::NamedTempFile::new().unwrap();
        let mut command = Command::new(tool);
        command.args(["--target-env", "vulkan1.1", "-o"]).args([binary.path(), path]);
        let output = command.output().unwrap_or_else(|error| panic!("{tool}: {error}"));
        assert!(output.status.success(), "{output:?}");
        Self { words: ash::util::read_spv(&mut binary).unwrap(), stage }
    }

    fn translate(&self) -> Result<Translation> {
        self.specialize(&[])
    }

    fn specialize(&self, specialization: &[(u32, Vec<u8>)]) -> Result<Translation> {
        let Self { words, stage } = self;
        translate(&Source { words, stage: *stage, entry_point: "main", specialization })
    }
}

/// Checks a body with naga, inside the declarations that the driver gives it.
fn validate(translation: &Translation) {
    let (abilities, interface) = (Abilities::minimum(), &translation.interface);
    let mut text = entry::preamble(
        &abilities,
        translation,
        (&BindingKey::guess(interface), entry::PushSource::Uniforms),
        &[],
        BuiltIns::empty(),
    )
    .unwrap();
    if interface.inputs.iter().any(|input| input.interpolated_at) {
        text += "fn vow_in0_at(offset: vec2f) -> vec4f { return vow_in0; }";
    }
    let module = naga::front::wgsl::parse_str(&text)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&text)));
    naga::valid::Validator::new(
        naga::valid::ValidationFlags::all(),
        naga::valid::Capabilities::all(),
    )
    .validate(&module)
    .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&text)));
}

#[test]
fn bodies_are_valid_and_match_their_snapshots() {
    for name in SHADERS {
        let translation = Module::shader(name).translate().unwrap();
        validate(&translation);
        insta::assert_snapshot!(name, translation.body);
    }
}

#[test]
fn an_argument_may_be_indexed_with_either_signedness() {
    let source = "#version 450
        layout(binding = 0) uniform sampler2D images[2];
        layout(push_constant) uniform Indices { int first; uint second; };
        layout(location = 0) out vec4 colour;
        vec4 corner(sampler2D image) { return texelFetch(image, ivec2(0), 0); }
        void main() { colour = corner(images[first]) + corner(images[second]); }";
    validate(&Module::from_text(".frag", source).translate().unwrap());
}

#[test]
fn buffers_are_listed_as_they_are_used() {
    let interface = Module::shader("layouts.comp").translate().unwrap().interface;
    let resources: Vec<_> =
        interface.resources.iter().map(|r| (r.binding, &r.elements[..], r.kind)).collect();
    assert_eq!(
        resources,
        [
            (0, &[0][..], ResourceKind::UniformBuffer { size: 112 }),
            (1, &[0], ResourceKind::UniformBuffer { size: 52 }),
            (2, &[0, 1, crate::shader::PUSHED_ELEMENT], ResourceKind::storage_buffer(true)),
        ]
    );
    assert_eq!((interface.push_constant_size, interface.behaviour), (8, Behaviour::SIDE_EFFECTS));
}

#[test]
fn behaviour_tells_the_entry_point_what_the_body_needs() {
    let behaviour = |name| Module::shader(name).translate().unwrap().interface.behaviour;
    assert_eq!(
        behaviour("shared.comp"),
        Behaviour::SIDE_EFFECTS | Behaviour::TAKES_WORKGROUP | Behaviour::COHERENT_BUFFERS
    );
    assert_eq!(
        behaviour("images.frag"),
        Behaviour::SIDE_EFFECTS | Behaviour::DISCARDS | Behaviour::DEMOTES | Behaviour::DERIVATIVES
    );
}

#[test]
fn specialisation_sets_workgroup_and_array_sizes() {
    let values = [(0, 16_u32), (1, 50)].map(|(id, value)| (id, value.to_le_bytes().to_vec()));
    let translation = Module::shader("layouts.comp").specialize(&values).unwrap();
    assert_eq!(translation.interface.workgroup_size, [16, 1, 1]);
    assert!(translation.body.contains("array<f32, 100>"), "{}", translation.body);
}

#[test]
fn varyings_are_flattened_to_locations() {
    use {Interpolation::*, Scalar::*};
    let interface = Module::shader("varyings.vert").translate().unwrap().interface;
    let inputs: Vec<_> =
        interface.inputs.iter().map(|v| (v.location, v.scalar, v.components)).collect();
    assert_eq!(inputs, [(0, Float, 2), (1, Float, 2), (2, Sint, 3)]);
    let outputs: Vec<_> =
        interface.outputs.iter().map(|v| (v.location, v.components, v.interpolation)).collect();
    assert_eq!(
        outputs,
        [(0, 1, Perspective), (1, 2, Perspective), (2, 3, Linear), (3, 3, Linear), (5, 2, Flat)]
    );
    assert_eq!((interface.clip_distances, interface.cull_distances), (2, 0));
    assert!(interface.built_ins.contains(BuiltIns::POINT_SIZE));
    assert!(!interface.behaviour.contains(Behaviour::SIZES_POINTS));
}
