//! Replays one layer's commands for each [group](super::pass::Group) of colour attachments.

use super::Lowering;
use super::draw::blends_second_source;
use super::pass::{Group, Replay, TargetFormats};
use super::rendering::Start;
use crate::ir::{Command, Draw, Rendering};
use crate::{Result, warn_once};

impl Lowering {
    pub(super) async fn render_layer(
        &mut self,
        rendering: &Rendering,
        mut commands: &[Command],
        layer: u32,
        mut start: Start,
    ) -> Result<()> {
        let rounds_depth = self.rounded_depth.begin(rendering, layer, start == Start::Begin);
        let whole = Replay { layer, group: Group::WHOLE, rounds_depth, defers_colors: false };
        if rendering.colors.len() <= 1 {
            return self.replay(rendering, commands, whole, start).await.map(drop);
        }
        let formats = TargetFormats::of_rendering(rendering);
        loop {
            let dual_source = draws(commands).next().is_some_and(is_dual_source);
            let groups = formats.groups(&self.batch.gpu.abilities, dual_source);
            let (run, rest) =
                commands.split_at(run_length(commands, dual_source, groups.len() > 1));
            // A draw may read an attachment of another group. It must then find that one cleared,
            // and not yet drawn to.
            let defers_colors = groups.len() > 1 && draws(run).any(reads_attachments);
            if defers_colors && start == Start::Begin {
                self.replay_groups(rendering, &[], &groups, whole, start).await?;
                start = Start::Resume;
            }
            self.replay_groups(rendering, run, &groups, Replay { defers_colors, ..whole }, start)
                .await?;
            if rest.is_empty() {
                return Ok(());
            }
            (commands, start) = (rest, Start::Resume);
        }
    }

    async fn replay_groups(
        &mut self,
        rendering: &Rendering,
        commands: &[Command],
        groups: &[Group],
        replay: Replay,
        start: Start,
    ) -> Result<()> {
        let mut passes = Vec::new();
        for &group in groups {
            let is_written = || commands.iter().any(|command| may_write(command, group));
            if group.is_color_only && start == Start::Resume && !is_written() {
                continue;
            }
            if group.is_color_only && is_written() {
                warn_once!(
                    "a subpass is drawn several times, because the host cannot have its colour \
                     attachments together; fewer or narrower ones would be drawn once"
                );
            }
            passes.push(self.replay(rendering, commands, Replay { group, ..replay }, start).await?);
        }
        passes.iter().try_for_each(|pass| pass.deliver_colors(&mut self.batch))
    }
}

/// How many commands have the same groups. If there are several, a barrier orders all of them.
fn run_length(commands: &[Command], dual_source: bool, ends_at_barrier: bool) -> usize {
    let end = commands.iter().enumerate().find_map(|(at, command)| match command {
        Command::Draw(draw) if is_dual_source(draw) != dual_source => Some(at),
        Command::Barrier | Command::WaitEvents(_) if ends_at_barrier => Some(at + 1),
        _ => None,
    });
    end.unwrap_or(commands.len())
}

fn draws(commands: &[Command]) -> impl Iterator<Item = &Draw> {
    commands.iter().filter_map(|command| match command {
        Command::Draw(draw) => Some::<&Draw>(draw),
        _ => None,
    })
}

fn is_dual_source(draw: &Draw) -> bool {
    blends_second_source(&draw.state.blend[0])
}

fn reads_attachments(draw: &Draw) -> bool {
    draw.shaders.fragment().is_some_and(|shader| shader.interface().has_input_attachments())
}

fn may_write(command: &Command, group: Group) -> bool {
    match command {
        Command::Draw(draw) => {
            let mut outputs =
                draw.shaders.fragment().into_iter().flat_map(|shader| &shader.interface().outputs);
            outputs.any(|output| group.has(output.location as usize))
        }
        Command::ClearAttachments(_) => true,
        _ => false,
    }
}
