//! Gives commands the variants of their shaders that only lowering can choose.

use super::Lowering;
use super::bindings::{Forecast, StageInputs};
use super::draw::any_blends_in_shader;
use super::meta::PassFormats;
use super::pass::TargetFormats;
use crate::format::Format;
use crate::ir::{BoundSets, Dispatch, DispatchExtent, Draw, Rendering};
use crate::object::{DrawTraits, GraphicsShaders, Shader};
use crate::shader::entry::Logic;
use crate::shader::{AddressReach, Interface, ResourceKind, Stage};
use crate::state::Dirty;
use std::sync::Arc;

/// What may call for another variant, of a shader with open arrays or with addresses.
const RESOURCES: Dirty = Dirty::SHADERS.union(Dirty::SETS).union(Dirty::PUSH_CONSTANTS);

/// Running a dispatch of so few invocations twice, and waiting for it, costs less than copying so
/// many bytes in and out.
const FEW_INVOCATIONS: u64 = 1 << 14;
const MOST_COPIED_BYTES: u64 = 64 << 20;

fn stores_to_images(interface: &Interface) -> bool {
    interface.resources.iter().any(|it| matches!(it.kind, ResourceKind::Image(ty) if ty.storage))
}

/// Lists the open arrays of `shader` as far as `sets` fill them now, which may be after recording.
fn closed(shader: &Arc<Shader>, sets: &BoundSets) -> Arc<Shader> {
    shader.closed(|resource| {
        let bound = sets.get(resource.set as usize).and_then(Option::as_ref);
        bound.map_or(0, |bound| bound.set.used_length(resource.binding))
    })
}

impl Lowering {
    /// Makes `variant` the shader to dispatch, or `None` if that is the application's own.
    #[inline]
    pub(super) fn adapt_dispatch(
        &mut self,
        dispatch: &Dispatch<'_>,
        variant: &mut Option<Arc<Shader>>,
        dirty: Dirty,
    ) {
        let own = dispatch.shader;
        let may_copy_much = own.has_addresses() && self.addresses.sizes().total > MOST_COPIED_BYTES;
        if !dirty.intersects(RESOURCES) && !may_copy_much {
            return;
        }
        *variant = own.has_open_arrays().then(|| closed(own, dispatch.sets));
        let shader = variant.as_ref().unwrap_or(own);
        let stage = || StageInputs::of_dispatch(&Dispatch { shader, ..*dispatch }, &self.addresses);
        let (gpu, interface) = (&self.batch.gpu, shader.interface());
        let is_small = matches!(dispatch.extent, &DispatchExtent::Direct(groups)
            if groups.map(u64::from).into_iter().fold(interface.workgroup_invocations(), u64::saturating_mul) <= FEW_INVOCATIONS);
        let copies_much = may_copy_much
            && is_small
            && interface.address_reach == AddressReach::Any
            && !stores_to_images(interface)
            && {
                let (key, measure) = ((shader.id, self.addresses.version()), || {
                    Ok(Forecast::copied_bytes(gpu, stage()))
                });
                self.caches
                    .copied_bytes
                    .get_or_create(&key, measure)
                    .is_ok_and(|bytes| bytes > MOST_COPIED_BYTES)
            };
        if copies_much || own.has_addresses() && Forecast::overflows(gpu, stage()) {
            *variant = Some(shader.on_demand().clone());
        }
    }
}

/// Adapts the draws of one rendering, one after another.
pub struct DrawAdapter {
    /// Those of the rendering, if a shader may have to blend for any.
    emulated_formats: Option<PassFormats>,
    variants: Option<GraphicsShaders>,
}

impl DrawAdapter {
    pub fn new(rendering: &Rendering) -> Self {
        let formats = TargetFormats::of_rendering(rendering).pass;
        let is_emulated = |it: &Format| it.lacks_blending || it.output_range().is_some();
        let may_blend = formats.has_carriers() || formats.colors.iter().flatten().any(is_emulated);
        Self { emulated_formats: may_blend.then_some(formats), variants: None }
    }

    pub fn may_blend_in_shader(&self) -> bool {
        self.emulated_formats.is_some()
    }

    /// Follows what is `dirty` since the draw before, and adds to that if the variants change.
    #[inline(always)]
    pub fn follow(&mut self, lowering: &Lowering, draw: &Draw<'_>, dirty: &mut Dirty) {
        if dirty.intersects(RESOURCES | Dirty::PIPELINE_STATE)
            && (draw.shaders.has(DrawTraits::OPEN_ARRAYS | DrawTraits::ADDRESSES)
                || draw.state.logic_op_enable
                || self.emulated_formats.is_some()
                || self.variants.is_some())
        {
            self.choose(lowering, draw, dirty);
        }
    }

    /// The draw that was followed last, with its variants.
    #[inline(always)]
    pub fn adapted<'a>(&'a self, draw: Draw<'a>) -> Draw<'a> {
        Draw { shaders: self.variants.as_ref().unwrap_or(draw.shaders), ..draw }
    }

    #[inline(never)]
    fn choose(&mut self, lowering: &Lowering, draw: &Draw<'_>, dirty: &mut Dirty) {
        let addresses = draw.shaders.has(DrawTraits::ADDRESSES);
        if !addresses && !dirty.intersects(Dirty::SHADERS | Dirty::SETS | Dirty::PIPELINE_STATE) {
            return;
        }
        let state = draw.state;
        let reads_colors = state.logic_op_enable && Logic::combines(state.logic_op)
            || self.emulated_formats.is_some_and(|formats| any_blends_in_shader(&formats, state));
        let mut stages = draw.shaders.stages().clone();
        for stage in Stage::GRAPHICS {
            let Some(shader) = &mut stages[stage] else { continue };
            *shader = closed(shader, draw.sets);
            if reads_colors && stage == Stage::Fragment {
                *shader = shader.reading_colors().clone();
            }
        }
        let overflows = |shader: &Arc<Shader>| {
            Forecast::overflows(
                &lowering.batch.gpu,
                StageInputs::of_draw(draw, shader, &lowering.addresses),
            )
        };
        // All stages change, since they share the numbering of the blocks.
        let is_on_demand =
            addresses && stages.iter().any(|(_, it)| it.as_ref().is_some_and(overflows));
        let chosen = |stage: Stage| {
            stages[stage].as_ref().map(|it| if is_on_demand { it.on_demand() } else { it })
        };
        let are_chosen = |shaders: &GraphicsShaders| {
            shaders.iter().all(|(stage, shader)| chosen(stage).is_some_and(|it| it.id == shader.id))
                && shaders.iter().count() == draw.shaders.iter().count()
        };
        if !self.variants.as_ref().is_some_and(are_chosen) {
            let vary = || draw.shaders.map(|stage, own| chosen(stage).unwrap_or(own).clone());
            let had_variants = self.variants.is_some();
            self.variants = (!are_chosen(draw.shaders)).then(vary);
            dirty.set(
                Dirty::SHADERS,
                dirty.contains(Dirty::SHADERS) || had_variants || self.variants.is_some(),
            );
        }
    }
}
