//! Takes a command buffer from one look to the next, with no more binds and setters than Vulkan asks.

use super::palette::Way;
use super::pipelines::{Bindable, Pipelines, VERTEX_INPUT, totals_mask};
use crate::dynamic::state::{ALL, State};
use crate::harness::*;
use vk::DynamicState as Dynamic;

/// The shaders and dynamic state that a command buffer has.
#[derive(Default)]
pub struct Applied {
    /// The first look like the one that is bound.
    bound: Option<usize>,
    pub has_shader_objects: bool,
    state: State,
    /// The fields of `state` that have been set, and that no pipeline has overwritten since.
    defined: Vec<Dynamic>,
}

impl Applied {
    pub fn change_to(
        &mut self,
        cmd: &Commands,
        pipelines: &Pipelines,
        targets: &Targets,
        look: usize,
    ) {
        let (recipe, bindable) = pipelines.get(look);
        let dynamic = match &recipe.way {
            Way::Pipeline(dynamic) => dynamic,
            Way::ShaderObjects => ALL,
        };
        let like = Some(pipelines.first_like(look));
        if std::mem::replace(&mut self.bound, like) != like {
            match bindable {
                Bindable::Pipeline(pipeline) => _ = cmd.bind(pipeline),
                Bindable::Shaders(shaders) => _ = cmd.bind_shaders(shaders),
            }
            self.defined.retain(|which| dynamic.contains(which));
            let had_shader_objects = self.has_shader_objects;
            self.has_shader_objects = recipe.way == Way::ShaderObjects;
            if self.has_shader_objects && !had_shader_objects {
                set_what_pipelines_hold(cmd, targets);
                self.defined.clear();
            }
        }
        let wanted = &pipelines.palette.looks[look].state;
        for &which in dynamic {
            let before = self.state;
            self.state.take(wanted, which);
            if !self.defined.contains(&which) {
                self.defined.push(which);
            } else if self.state == before {
                continue;
            }
            wanted.set(cmd, targets.samples, which);
            set_for_totals(cmd, wanted, which);
        }
    }
}

fn set_what_pipelines_hold(cmd: &Commands, targets: &Targets) {
    let (bindings, attributes): (Vec<_>, Vec<_>) = (0..)
        .zip(VERTEX_INPUT)
        .map(|(number, (format, stride, rate))| {
            let binding = vk::VertexInputBindingDescription2EXT::default().binding(number);
            let attribute = vk::VertexInputAttributeDescription2EXT::default().binding(number);
            (
                binding.stride(stride).input_rate(rate).divisor(1),
                attribute.location(number).format(format),
            )
        })
        .unzip();
    cmd.set_default_state(targets)
        .set_vertex_input(&bindings, &attributes)
        .set_rasterization_stream(0);
}

/// [`State`] sets only the first attachment.
fn set_for_totals(cmd: &Commands, state: &State, which: Dynamic) {
    let one = vk::BlendFactor::ONE;
    let sum = vk::ColorBlendEquationEXT::default()
        .src_color_blend_factor(one)
        .dst_color_blend_factor(one);
    match which {
        Dynamic::COLOR_BLEND_ENABLE_EXT => cmd.set_color_blend_enable(1, &[vk::TRUE]),
        Dynamic::COLOR_BLEND_EQUATION_EXT => cmd.set_color_blend_equation(1, &[sum]),
        Dynamic::COLOR_WRITE_MASK_EXT => cmd.set_color_write_mask(1, &[totals_mask(state)]),
        _ => cmd,
    };
}
