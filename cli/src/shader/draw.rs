//! Makes up a draw around one shader: the other stage, and 32-bit attributes and attachments that
//! match the shader's variables.

use std::sync::Arc;

use anyhow::{Context, Result};
use ash::vk;
use vow::host::Abilities;
use vow::lower::likely_keys;
use vow::object::{AttachmentFormats, Shader};
use vow::shader::{BuiltIns, Interface, Scalar, Stage, Translation, entry};
use vow::state::{GraphicsState, VertexAttribute, VertexInput};

use crate::settings::cause;

/// The complete module of a vertex or fragment shader that draws with `state`.
pub fn wgsl(
    abilities: &Abilities,
    translation: Translation,
    mut state: GraphicsState,
) -> Result<String> {
    let is_vertex = translation.interface.stage == Stage::Vertex;
    let other = match &translation.interface {
        own if is_vertex => Interface {
            stage: Stage::Fragment,
            inputs: own.outputs.clone(),
            ..Interface::default()
        },
        own => {
            Interface { stage: Stage::Vertex, outputs: own.inputs.clone(), ..Interface::default() }
        }
    };
    let other = Translation { interface: other, ..Translation::no_fragment().clone() };
    let [vertex, fragment] = if is_vertex { [translation, other] } else { [other, translation] }
        .map(Arc::new)
        .map(Shader::new);

    let attributes = (0..).zip(&vertex.interface().inputs).map(|(index, input)| VertexAttribute {
        location: input.location,
        binding: 0,
        format: format(input.scalar),
        offset: index * 16,
    });
    state.vertex_input =
        Arc::new(VertexInput { attributes: attributes.collect(), ..VertexInput::default() });
    state.vertex_strides[0] = 16 * vertex.interface().inputs.len() as u32;
    let mut formats = AttachmentFormats::default();
    for output in &fragment.interface().outputs {
        formats.colors.resize(output.location as usize, vk::Format::UNDEFINED);
        formats.colors.push(format(output.scalar));
    }
    if fragment.interface().built_ins.contains(BuiltIns::FRAG_DEPTH) {
        (formats.depth, state.depth_test, state.depth_write) = (vk::Format::D32_SFLOAT, true, true);
    }

    let keys = likely_keys(abilities, &vertex, Some(&fragment), &state, &formats).map_err(cause)?;
    let key = keys.first().context("this state draws nothing")?;
    match is_vertex {
        true => entry::vertex(abilities, &vertex.translation, &key.vertex),
        false => entry::fragment(abilities, &fragment.translation, &key.fragment),
    }
    .map_err(cause)
}

fn format(scalar: Scalar) -> vk::Format {
    match scalar {
        Scalar::Float => vk::Format::R32G32B32A32_SFLOAT,
        Scalar::Sint => vk::Format::R32G32B32A32_SINT,
        Scalar::Uint => vk::Format::R32G32B32A32_UINT,
    }
}
