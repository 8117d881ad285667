//! Replays one layer's commands for each [group](super::pass::Group) of colour attachments.

use super::Lowering;
use super::draw::{
    Destination, Replays, blends_second_source, draw_saved_fragments, needs_saved_fragments,
};
use super::pass::{Group, Outcome, Replay, TargetFormats, Turn};
use super::rendering::{Start, reaches_layer};
use crate::ir::{Command, Draw, QueryCommand, Rendering};
use crate::{Result, warn_once};

impl Lowering {
    pub(super) async fn render_layer(
        &mut self,
        rendering: &Rendering,
        mut commands: &[Command],
        layer: u32,
        turn: Turn,
        mut start: Start,
    ) -> Result<()> {
        let rounds_depth = self.rounded_depth.begin(rendering, layer, start == Start::Begin);
        let whole = Replay { layer, group: Group::WHOLE, rounds_depth, defers_colors: false, turn };
        let begins_precise =
            |it: &Command| matches!(it, Command::Query(QueryCommand::Begin { precise: true, .. }));
        let tallies = !self.batch.gpu.abilities.counts_samples
            && (self.queries.precise() || commands.iter().any(begins_precise))
            && draws(commands).next().is_some();
        let (formats, gpu) = (TargetFormats::of_rendering(rendering), self.batch.gpu.clone());
        let is_saved =
            |draw: &Draw, replays| needs_saved_fragments(&gpu.abilities, draw, &formats, replays);
        if rendering.colors.len() <= 1 && !tallies && !draws(commands).any(|it| is_saved(it, 1)) {
            return self.replay(rendering, commands, whole, start).await.map(drop);
        }
        loop {
            let dual_source = draws(commands).next().is_some_and(is_dual_source);
            let mut groups = formats.groups(&self.batch.gpu.abilities, dual_source);
            if tallies {
                warn_once!(
                    "a subpass is drawn twice to count its samples; it would not be without precise queries"
                );
                groups.insert(0, Group::TALLY);
            }
            let ends_run =
                |it: &Draw| is_dual_source(it) != dual_source || is_saved(it, groups.len());
            let mut length = run_length(commands, ends_run, groups.len() > 1);
            if let (0, Start::Resume, Some(Command::Draw(draw))) = (length, start, commands.first())
            {
                // Alone, the draw may need few enough replays for the ordinary way.
                length = 1;
                groups.retain(|&group| match group.tallies() {
                    true => self.queries.precise(),
                    false => !group.is_color_only() || may_write(&commands[0], group),
                });
                if is_saved(draw, groups.len()) {
                    Box::pin(self.replay_saved(rendering, draw, &groups, whole)).await?;
                } else {
                    self.replay_run(rendering, &commands[..1], &groups, whole, start).await?;
                }
            } else {
                self.replay_run(rendering, &commands[..length], &groups, whole, start).await?;
            }
            let rest = &commands[length..];
            if rest.is_empty() {
                return Ok(());
            }
            (commands, start) = (rest, Start::Resume);
        }
    }

    async fn replay_saved(
        &mut self,
        rendering: &Rendering,
        draw: &Draw,
        groups: &[Group],
        whole: Replay,
    ) -> Result<()> {
        if self.skips_work || !reaches_layer(rendering, draw, whole.layer) {
            return Ok(());
        }
        let replay = Replay { group: groups[groups.len() - 1], ..whole };
        let replays = Replays { rendering, replay, groups };
        let real = async |it: &mut Self| draw_saved_fragments(it, replays, draw).await;
        match draw.shaders.is_on_demand() {
            true => {
                self.draw_on_demand(rendering, Destination::new(rendering, replay), draw, real)
                    .await
            }
            false => real(self).await,
        }
    }

    async fn replay_run(
        &mut self,
        rendering: &Rendering,
        run: &[Command],
        groups: &[Group],
        whole: Replay,
        mut start: Start,
    ) -> Result<()> {
        // A draw may read an attachment of another group. It must then find that one cleared, and
        // not yet drawn to.
        let defers_colors = groups.len() > 1 && draws(run).any(reads_attachments);
        if defers_colors && start == Start::Begin {
            self.replay_groups(rendering, &[], groups, whole, start).await?;
            start = Start::Resume;
        }
        self.replay_groups(rendering, run, groups, Replay { defers_colors, ..whole }, start).await
    }

    async fn replay_groups(
        &mut self,
        rendering: &Rendering,
        commands: &[Command],
        groups: &[Group],
        replay: Replay,
        start: Start,
    ) -> Result<()> {
        let (mut passes, before) = (Vec::new(), self.checkpoint());
        for &group in groups {
            let is_written = || commands.iter().any(|command| may_write(command, group));
            let has_colors = group.is_color_only() && !group.tallies();
            if has_colors && start == Start::Resume && !is_written() {
                continue;
            }
            if has_colors && is_written() {
                warn_once!(
                    "a subpass is drawn several times, because the host cannot have its colour \
                     attachments together; fewer or narrower ones would be drawn once"
                );
            }
            let turn = Turn {
                is_first: replay.turn.is_first && passes.is_empty(),
                is_last: replay.turn.is_last && !group.is_color_only(),
                is_shared: replay.turn.is_shared || groups.len() > 1,
            };
            self.return_to(&before);
            let replay = Replay { group, turn, ..replay };
            let (pass, outcome) = self.replay(rendering, commands, replay, start).await?;
            passes.push(pass);
            if outcome == Outcome::Saturated {
                let turn = Turn { is_first: false, ..turn };
                let stepped = Replay { group: Group::STEPPED_TALLY, turn, ..replay };
                self.return_to(&before);
                self.replay(rendering, commands, stepped, start).await.map(drop)?;
            }
        }
        passes.iter().try_for_each(|pass| pass.deliver_colors(&mut self.batch))
    }
}

/// How many commands are replayed together. If there are several groups, a barrier orders all of them.
fn run_length(
    commands: &[Command],
    ends_run: impl Fn(&Draw) -> bool,
    ends_at_barrier: bool,
) -> usize {
    let end = commands.iter().enumerate().find_map(|(at, command)| match command {
        Command::Draw(draw) if ends_run(draw) => Some(at),
        _ if ends_at_barrier && command.is_barrier() => Some(at + 1),
        _ => None,
    });
    end.unwrap_or(commands.len())
}

fn draws(commands: &[Command]) -> impl Iterator<Item = &Draw> {
    commands.iter().filter_map(Command::as_draw)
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
            let slot_of = |location| {
                draw.state
                    .color_locations
                    .0
                    .iter()
                    .position(|&it| it.map(u32::from) == Some(location))
            };
            outputs.any(|output| slot_of(output.location).is_some_and(|slot| group.has(slot)))
        }
        Command::ClearAttachments(_) => true,
        _ => false,
    }
}
