//! Connects built-in variables to the private variables that the entry point provides.

use rspirv::spirv::BuiltIn;

use super::subgroup;
use crate::Result;
use crate::shader::compiler::ir::{Builder, Kind, Type, Value};
use crate::shader::compiler::{invalid, unsupported};
use crate::shader::{Behaviour, BuiltIns, Stage};

/// The length of `vow_clip_distance` and `vow_cull_distance`.
const MOST_DISTANCES: u32 = 8;

pub fn read(b: &mut Builder, built_in: BuiltIn, variable: &Value) -> Result<()> {
    use {BuiltIn::*, BuiltIns as B, Stage::*};
    let (vec2, vec4) = (Type::Vector(Kind::Float, 2), Type::Vector(Kind::Float, 4));
    let (uint, ids) = (Type::UINT, Type::Vector(Kind::Uint, 3));
    let (flag, name, ty) = match (b.stage(), built_in) {
        (Vertex, VertexIndex) => (B::VERTEX_INDEX, "vow_vertex_index", uint),
        (Vertex, InstanceIndex) => (B::INSTANCE_INDEX, "vow_instance_index", uint),
        (Vertex, BaseVertex) => (B::DRAW_PARAMETERS, "vow_base_vertex", uint),
        (Vertex, BaseInstance) => (B::DRAW_PARAMETERS, "vow_base_instance", uint),
        (Vertex, DrawIndex) => (B::DRAW_PARAMETERS, "vow_draw_index", uint),
        (stage, ViewIndex) if stage != Compute => (B::VIEW_INDEX, "vow_view_index", uint),
        (TessellationControl | TessellationEvaluation | Geometry | Fragment, PrimitiveId) => {
            (B::PRIMITIVE_ID, "vow_primitive_id", uint)
        }
        (TessellationControl | Geometry, InvocationId) => {
            (B::INVOCATION_ID, "vow_invocation_id", uint)
        }
        (TessellationControl | TessellationEvaluation, PatchVertices) => {
            (B::INVOCATION_ID, "vow_patch_vertices", uint)
        }
        (TessellationEvaluation, TessCoord) => {
            (B::TESS_COORD, "vow_tess_coord", Type::Vector(Kind::Float, 3))
        }
        (TessellationEvaluation, TessLevelOuter | TessLevelInner)
        | (Fragment, ClipDistance | CullDistance) => {
            for (index, element) in (0..).zip(elements(b, built_in, variable)?) {
                b.assign(&variable.part(index)?, &element)?;
            }
            return Ok(());
        }
        (Fragment, Layer) => (B::LAYER, "vow_layer_index", uint),
        (Fragment, ViewportIndex) => (B::VIEWPORT_INDEX, "vow_viewport_index", uint),
        (Fragment, FragCoord) => (B::FRAG_COORD, "vow_frag_coord", vec4),
        (Fragment, FrontFacing) => (B::FRONT_FACING, "vow_front_facing", Type::BOOL),
        (Fragment, PointCoord) => (B::POINT_COORD, "vow_point_coord", vec2),
        (Fragment, SampleId) => (B::SAMPLE_INDEX, "vow_sample_index", uint),
        (Fragment, SamplePosition) => (B::SAMPLE_POSITION, "vow_sample_position", vec2),
        (Fragment, HelperInvocation) => (B::HELPER_INVOCATION, "vow_helper_invocation", Type::BOOL),
        (Fragment, SampleMask) => {
            b.shader.interface.built_ins |= B::SAMPLE_MASK_IN;
            let mask = Value::global(uint, "vow_sample_mask_in");
            return b.assign(&variable.part(0)?, &mask);
        }
        (Compute, GlobalInvocationId) => (B::INVOCATION_IDS, "vow_global_id", ids),
        (Compute, LocalInvocationId) => (B::INVOCATION_IDS, "vow_local_id", ids),
        (Compute, WorkgroupId) => (B::INVOCATION_IDS, "vow_workgroup_id", ids),
        (Compute, NumWorkgroups) => (B::NUM_WORKGROUPS, "vow_num_workgroups", ids),
        (Compute, LocalInvocationIndex) => (B::INVOCATION_IDS, "vow_local_index", uint),
        (Compute, SubgroupId) => (B::SUBGROUP, "vow_subgroup_id", uint),
        (_, SubgroupLocalInvocationId) => (B::SUBGROUP, "vow_subgroup_invocation", uint),
        (_, SubgroupEqMask | SubgroupGeMask | SubgroupGtMask | SubgroupLeMask | SubgroupLtMask) => {
            let mask = subgroup::mask(b, built_in);
            return b.assign(variable, &mask);
        }
        (_, DeviceIndex) => return b.assign(variable, 0),
        (stage, _) => unsupported!("SPIR-V built-in {built_in:?} as a {stage:?} input"),
    };
    let provided = b.built_in(flag, ty, name);
    b.assign(variable, provided)
}

pub fn write(b: &mut Builder, built_in: BuiltIn, variable: &Value, invariant: bool) -> Result<()> {
    use {BuiltIn::*, BuiltIns as B, Stage::*};
    let shades_vertices = !matches!(b.stage(), Fragment | Compute);
    let (flag, name, ty) = match (b.stage(), built_in) {
        (_, Position) if shades_vertices => {
            b.shader.interface.behaviour.set(Behaviour::INVARIANT_POSITION, invariant);
            (B::POSITION, "vow_position", Type::Vector(Kind::Float, 4))
        }
        (_, PointSize) if shades_vertices => (B::POINT_SIZE, "vow_point_size", Type::FLOAT),
        (_, ClipDistance | CullDistance) if shades_vertices => {
            return write_elements(b, built_in, variable);
        }
        (TessellationControl, TessLevelOuter | TessLevelInner) => {
            return write_elements(b, built_in, variable);
        }
        (Vertex | TessellationEvaluation | Geometry, Layer) => {
            (B::LAYER, "vow_layer_index", Type::UINT)
        }
        (Vertex | TessellationEvaluation | Geometry, ViewportIndex) => {
            (B::VIEWPORT_INDEX, "vow_viewport_index", Type::UINT)
        }
        (Geometry, PrimitiveId) => (B::PRIMITIVE_ID_OUT, "vow_primitive_id_out", Type::UINT),
        (Fragment, FragDepth) => (B::FRAG_DEPTH, "vow_frag_depth", Type::FLOAT),
        (Fragment, SampleMask) => {
            b.shader.interface.built_ins |= B::SAMPLE_MASK_OUT;
            let mask = Value::global(Type::UINT, "vow_sample_mask_out");
            return b.assign(&mask, variable.part(0)?);
        }
        (stage, _) => unsupported!("SPIR-V built-in {built_in:?} as a {stage:?} output"),
    };
    let provided = b.built_in(flag, ty, name);
    b.assign(&provided, variable)
}

fn write_elements(b: &mut Builder, built_in: BuiltIn, variable: &Value) -> Result<()> {
    for (index, element) in (0..).zip(elements(b, built_in, variable)?) {
        b.assign(&element, variable.part(index)?)?;
    }
    Ok(())
}

/// The entry point's counterparts of an array of distances or of tessellation levels.
fn elements(b: &mut Builder, built_in: BuiltIn, variable: &Value) -> Result<Vec<Value>> {
    let (flag, name, most) = match built_in {
        BuiltIn::ClipDistance => (BuiltIns::CLIP_DISTANCE, "vow_clip_distance", MOST_DISTANCES),
        BuiltIn::CullDistance => (BuiltIns::CULL_DISTANCE, "vow_cull_distance", MOST_DISTANCES),
        BuiltIn::TessLevelOuter => (BuiltIns::TESS_LEVELS, "vow_outer_levels", 4),
        _ => (BuiltIns::TESS_LEVELS, "vow_inner_levels", 2),
    };
    let Some(count) = variable.ty.count().filter(|&count| count <= most) else {
        invalid!("SPIR-V built-in {built_in:?} cannot be {}", variable.ty);
    };
    match built_in {
        BuiltIn::ClipDistance => b.shader.interface.clip_distances = count,
        BuiltIn::CullDistance => b.shader.interface.cull_distances = count,
        _ => {}
    }
    b.built_in(flag, Type::array(Type::FLOAT, Some(count), None), name).parts()
}
