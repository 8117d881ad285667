//! Which draws need their fragment shader to run apart from what draws its outputs.
//!
//! The host may have to run a shader several times for one fragment: in each replay of the subpass,
//! for each kind of blend constant, or for each sample. Most shaders cannot tell, as long as only
//! one run stores. The others [run once](super::generate), and their outputs are saved.

use super::blend::any_blends_in_shader;
use super::fetch::Fetch;
use super::fragment::shades_samples;
use super::generate::{self, Ending, Replays};
use super::key::Inputs;
use super::topology::Primitives;
use super::{Destination, Drawer};
use crate::host::Abilities;
use crate::ir::Draw;
use crate::lower::Caches;
use crate::lower::Lowering;
use crate::lower::pass::{Pass, TargetFormats};
use crate::object::DrawTraits;
use crate::shader::entry::{Assembly, Shape};
use crate::shader::resource::BindingKey;
use crate::shader::{Behaviour, BuiltIns, Interface, Interpolation};
use crate::{Result, warn_once};
use ash::vk::PrimitiveTopology as Topology;

/// Whether `draw` has to go to [`draw_saved_fragments`]. `replays` counts
/// those of one layer of its subpass.
pub fn needs_saved_fragments(
    abilities: &Abilities,
    draw: &Draw<'_>,
    formats: &TargetFormats,
    replays: usize,
) -> bool {
    let (state, samples) = (draw.state, formats.pass.samples);
    let Some(fragment) = draw.shaders.fragment().filter(|_| !state.rasterizer_discard) else {
        return false;
    };
    let shader = fragment.interface();
    let may_mind_samples = samples > 1
        && (state.logic_op_enable
            || state.depth_bias_enable
            || any_blends_in_shader(&formats.pass, state))
        && !shades_samples(shader, state, samples)
        && tells_samples_apart(shader);
    let sees_stores = shader.sees_stores();
    if !sees_stores && !may_mind_samples {
        return false;
    }
    // Filled triangles need the most, so they stand for whatever a later stage may make.
    let triangles = Primitives {
        topology: Topology::TRIANGLE_LIST,
        assembly: Assembly { vertices: 3, shape: Shape::Triangle },
        step: 3,
    };
    let own =
        (!draw.shaders.has(DrawTraits::PRIMITIVE_STAGES)).then(|| Primitives::new(state).ok());
    let bindings = BindingKey::default();
    let inputs = Inputs {
        abilities,
        vertex: draw.shaders.last_before_rasterisation(),
        fragment: Some(fragment),
        vertex_bindings: &bindings,
        fragment_bindings: &bindings,
        state,
        primitives: own.flatten().unwrap_or(triangles),
        fetch: &Fetch::default(),
        formats,
        context: Default::default(),
        listing: None,
    };
    (sees_stores && (replays > 1 || inputs.needs_both_constants()))
        || (may_mind_samples && inputs.needs_each_sample(shader))
}

/// Whether running a shader for each sample of a fragment could differ from running it once.
fn tells_samples_apart(shader: &Interface) -> bool {
    const VARYING: BuiltIns = BuiltIns::FRAG_COORD
        .union(BuiltIns::POINT_COORD)
        .union(BuiltIns::SAMPLE_MASK_IN)
        .union(BuiltIns::HELPER_INVOCATION)
        .union(BuiltIns::CLIP_DISTANCE)
        .union(BuiltIns::CULL_DISTANCE)
        .union(BuiltIns::SUBGROUP);
    shader.built_ins.intersects(VARYING)
        || shader.behaviour.intersects(Behaviour::SIDE_EFFECTS | Behaviour::READS_ATOMICS)
        || shader.inputs.iter().any(|input| input.interpolation != Interpolation::Flat)
}

/// Draws in all of `replays`.
pub async fn draw_saved_fragments(
    lowering: &mut Lowering,
    replays: Replays<'_>,
    draw: &Draw<'_>,
) -> Result<()> {
    warn_once!(
        "a fragment shader's outputs go through memory, so that it runs only once; see \"Saved \
         fragments\" in docs/emulation.md for what avoids this"
    );
    let destination = Destination::new(replays.rendering, replays.replay);
    let Lowering { batch, caches: Caches { stand_ins, .. }, .. } = lowering;
    // This pass writes no attachment. It is the scope of the earlier stages, and counts fragments.
    let mut pass = Pass::begin(batch, stand_ins, replays.rendering, replays.replay)?;
    let each = Drawer::new(destination).read_counts(lowering, &mut pass, draw, &[]).await?;
    generate::draw(lowering, &mut pass, destination, draw, &each, (Ending::Save(replays), None))
        .await?;
    pass.flush(&mut lowering.batch)
}
