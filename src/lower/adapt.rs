//! Gives commands the variants of their shaders that only lowering can choose.

use super::draw::any_blends_in_shader;
use super::pass::TargetFormats;
use crate::format::Format;
use crate::ir::{BoundSets, Command, Dispatch, Draw, Rendering, Run, Step};
use crate::object::{GraphicsShaders, Shader};
use std::borrow::Cow;
use std::sync::Arc;

/// Lists the open arrays of `shader` as far as `sets` fill them now, which may be after recording.
fn closed(shader: &Arc<Shader>, sets: &BoundSets) -> Arc<Shader> {
    shader.closed(|resource| {
        let bound = sets.get(resource.set as usize).and_then(Option::as_ref);
        bound.map_or(0, |bound| bound.set.used_length(resource.binding))
    })
}

pub fn dispatch(dispatch: &Dispatch) -> Cow<'_, Dispatch> {
    if !dispatch.shader.has_open_arrays() {
        return Cow::Borrowed(dispatch);
    }
    Cow::Owned(Dispatch { shader: closed(&dispatch.shader, &dispatch.sets), ..dispatch.clone() })
}

pub fn subpass<'a>(rendering: &Rendering, commands: &'a [Command]) -> Cow<'a, [Command]> {
    let formats = TargetFormats::of_rendering(rendering).pass;
    let is_emulated = |it: &Format| it.lacks_blending || it.output_range().is_some();
    let may_blend = formats.has_carriers() || formats.colors.iter().flatten().any(is_emulated);
    let reads_colors = |draw: &Draw| may_blend && any_blends_in_shader(&formats, &draw.state);
    let changes = |draw: &Draw| draw.shaders.has_open_arrays() || reads_colors(draw);
    if !commands.iter().filter_map(Command::as_draw).any(changes) {
        return Cow::Borrowed(commands);
    }
    let adapt = |command: &Command| {
        let Command::Draw(draw) = command else { return command.clone() };
        let adapt_shaders = |shaders: &mut GraphicsShaders| {
            *shaders = shaders.map(|shader| closed(shader, &draw.sets));
            if reads_colors(draw) {
                *shaders = shaders.reading_colors();
            }
        };
        let mut adapted = draw.clone();
        adapt_shaders(&mut adapted.shaders);
        adapted.run = draw.run.as_ref().map(|run| {
            let mut steps = run.steps.clone();
            for step in &mut steps {
                if let Step::Shaders(shaders) = step {
                    adapt_shaders(shaders);
                }
            }
            Arc::new(Run::new(steps, run.totals))
        });
        Command::Draw(adapted)
    };
    commands.iter().map(adapt).collect()
}
