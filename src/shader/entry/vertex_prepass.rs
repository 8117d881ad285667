//! A vertex shader as a kernel that saves its outputs.
//!
//! It runs ahead of the pass, once for each position in the draw and each instance. That serves a
//! shader that stores where the host's vertex stage cannot, one whose outputs [spill](super::spill),
//! and one that feeds [further stages](super::primitive_stages).

use super::{PushSource, VertexKey, VertexSource, emit, records, vertex};
use crate::Result;
use crate::host::Abilities;
use crate::shader::{Record, Translation};

/// It saves into the binding that otherwise holds the plan.
pub fn store_kernel(
    abilities: &Abilities,
    shader: &Translation,
    key: &VertexKey,
) -> Result<String> {
    let mut key = VertexKey { push_source: PushSource::DrawRows, ..key.clone() };
    if let VertexSource::Assembled { has_prepass, .. } = &mut key.source {
        *has_prepass = false;
    }
    let mut text = vertex::shading(abilities, shader, &key, &[])?;
    emit!(text, "{}", include_str!("store.wgsl"));
    let record = Record::of_vertex(&shader.interface);
    records::declare_save(&mut text, "vertex", &record, &shader.interface);
    Ok(text)
}
