//! What only the stages that see whole primitives do, and transform feedback.
//!
//! An input with an element for each vertex has no variable: each load reads that vertex's record.
//! A control shader's outputs are workgroup variables, since its invocations read each other's.

use rspirv::spirv::{BuiltIn, Op, StorageClass};

use super::binary::Instruction;
use super::leaves::{Leaf, all_decorations, leaves, words};
use super::module::{Global, Module};
use super::pointer::select_part;
use super::translator::Translator;
use super::types::{Kind, Type};
use super::value::Value;
use super::{invalid, limits, unsupported};
use crate::Result;
use crate::shader::{Capture, FEEDBACK_BUFFERS, Field, STREAMS, Stage};

/// The function that copies a geometry shader's outputs to the entry point's variables.
pub const WRITE_OUTPUTS: &str = "write_outputs()";

impl Module<'_> {
    /// Whether a variable is an array with an element for each vertex of the primitive.
    pub(super) fn is_per_vertex(&self, global: &Global) -> bool {
        use BuiltIn::*;
        let is_input = global.class == StorageClass::Input && self.stage.takes_primitives();
        (is_input || self.is_shared_output(global))
            && matches!(global.ty, Type::Array(_))
            && matches!(
                global.decorations.built_in,
                None | Some(Position | PointSize | ClipDistance | CullDistance)
            )
            && !all_decorations(global).any(|decorations| decorations.patch)
    }

    pub(super) fn is_shared_output(&self, global: &Global) -> bool {
        global.class == StorageClass::Output && self.stage == Stage::TessellationControl
    }
}

impl Translator<'_> {
    pub(super) fn load_vertex_input(
        &mut self,
        global: &Global,
        indices: &[Value],
    ) -> Result<Value> {
        global.ty.check_value()?;
        let Some((vertex, within)) = indices.split_first() else {
            let copy = self.body.variable(&Value::zero(global.ty.clone()))?;
            for vertex in 0..global.ty.count().unwrap_or(0) {
                self.read_vertex(global, &copy.part(vertex)?, &Value::uint(vertex), &[])?;
            }
            return Ok(copy);
        };
        let copy = self.body.variable(&Value::zero(global.ty.part(0)?))?;
        self.read_vertex(global, &copy, &vertex.cast(&Type::UINT)?, within)?;
        select_part(&copy, within)
    }

    /// Fills as much of `copy` as `indices` may select.
    fn read_vertex(
        &mut self,
        global: &Global,
        copy: &Value,
        vertex: &Value,
        indices: &[Value],
    ) -> Result<()> {
        for leaf in leaves(self.module, copy.clone(), global)? {
            if !leaf.may_lie_at(indices) {
                continue;
            }
            let (start, first) = match leaf.decorations.built_in {
                None => {
                    let location = self.varying(StorageClass::Input, &leaf)?.location;
                    (format!("VOW_IN{location}"), leaf.components()?.0)
                }
                Some(BuiltIn::Position) => ("VOW_IN_POSITION".into(), 0),
                Some(BuiltIn::PointSize) => ("VOW_IN_POINT_SIZE".into(), 0),
                Some(BuiltIn::ClipDistance) => ("VOW_IN_CLIP_DISTANCE".into(), 0),
                Some(BuiltIn::CullDistance) => ("VOW_IN_CULL_DISTANCE".into(), 0),
                Some(other) => unsupported!("SPIR-V built-in {other:?} as a vertex's input"),
            };
            let word = |index: u32| {
                Value::text(
                    Type::UINT,
                    format!("vow_input({start} + {}u, {vertex})", first + index),
                )
            };
            let targets = match leaf.part.ty {
                Type::Vector(..) => vec![leaf.part],
                _ => leaf.part.parts()?,
            };
            for (index, target) in (0..).zip(targets) {
                let size = words(&target.ty);
                if target.ty.vector().is_err() || size > 4 {
                    invalid!("a built-in cannot hold {}", target.ty);
                }
                let parts = Vec::from_iter((0..size).map(|part| word(index + part)));
                let value = self.bitcast(&Value::vector(Kind::Uint, size, &parts)?, &target.ty)?;
                self.body.assign(&target, &value)?;
            }
        }
        Ok(())
    }

    /// Emits a vertex or ends a primitive.
    pub(super) fn emit(&mut self, instruction: &Instruction) -> Result<()> {
        if self.module.stage != Stage::Geometry {
            invalid!("only a geometry shader may do this");
        }
        let stream = instruction.operands.first().map_or(Ok(0), |&id| self.module.literal(id))?;
        if stream >= STREAMS {
            unsupported!("stream {stream}");
        }
        let streams = &mut self.interface.modes.streams;
        *streams = (stream + 1).max(*streams);
        if matches!(instruction.op, Op::EndPrimitive | Op::EndStreamPrimitive) {
            return self.body.statement(format!("vow_end_primitive({stream}u);"));
        }
        self.body.statement(format!("{WRITE_OUTPUTS};"))?;
        self.body.statement(format!("vow_emit_vertex({stream}u);"))
    }

    /// Lists an output's words for transform feedback, if that captures it.
    pub(super) fn note_capture(&mut self, leaf: &Leaf) -> Result<()> {
        let own = leaf.decorations;
        let (true, Some(buffer), Some(offset)) = (self.module.captures, own.xfb_buffer, own.offset)
        else {
            return Ok(());
        };
        let (field, first) = match (own.built_in, own.location) {
            (None, Some(location)) => (Field::Location(location), leaf.components()?.0),
            (Some(BuiltIn::Position), _) => (Field::Position, 0),
            (Some(BuiltIn::PointSize), _) => (Field::PointSize, 0),
            (Some(BuiltIn::ClipDistance), _) => (Field::ClipDistance, 0),
            (Some(BuiltIn::CullDistance), _) => (Field::CullDistance, 0),
            (Some(BuiltIn::Layer), _) => (Field::Layer, 0),
            (Some(BuiltIn::ViewportIndex), _) => (Field::ViewportIndex, 0),
            (Some(BuiltIn::PrimitiveId), _) => (Field::PrimitiveId, 0),
            _ => invalid!("{} cannot be captured", leaf.part),
        };
        let (stride, stream) = (own.xfb_stride.unwrap_or(0), own.stream.unwrap_or(0));
        let size = words(&leaf.part.ty);
        if buffer as usize >= FEEDBACK_BUFFERS
            || stream >= STREAMS
            || stride > limits::FEEDBACK_STRIDE
        {
            unsupported!("capturing stream {stream} in buffer {buffer} at a stride of {stride}");
        }
        if (offset / 4).saturating_add(size) > stride / 4 {
            invalid!("{} lies beyond its stride of {stride}", leaf.part);
        }
        let buffers = &mut self.interface.feedback;
        buffers.resize_with(FEEDBACK_BUFFERS, Default::default);
        let buffer = &mut buffers[buffer as usize];
        (buffer.stride, buffer.stream) = (buffer.stride.max(stride / 4), stream);
        let capture = |index| Capture { field, component: first + index, word: offset / 4 + index };
        buffer.captures.extend((0..size).map(capture));
        Ok(())
    }
}
