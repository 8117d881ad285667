//! Replays one layer's commands for each [group](super::pass::Group) of colour attachments.
//!
//! Draws differ in the groups that they need. So the commands are cut into *sections*, each of which
//! is replayed for all of its groups before the next begins.

use super::Lowering;
use super::adapt::DrawAdapter;
use super::draw::{Destination, Replays};
use super::draw::{blends_second_source, draw_saved_fragments, needs_saved_fragments};
use super::pass::{Group, Outcome, Replay, TargetFormats, Turn};
use super::rendering::{Item, PieceEnd, PieceStart};
use super::replay::reaches_layer;
use crate::ir::{Command, Cursor, Draw, QueryCommand, Rendering, Work};
use crate::object::DrawTraits;
use crate::state::Dirty;
use crate::{Result, warn_once};

#[derive(Default)]
struct Section<'a> {
    items: Vec<Item<'a>>,
    /// That of all its draws, if it has any.
    kind: Option<DrawKind>,
    /// A bit for each colour attachment that it may write.
    written: u8,
    reads_attachments: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct DrawKind {
    is_dual_source: bool,
    /// Its fragment shader could tell that it runs several times, so it is a section by itself.
    stands_alone: bool,
}

impl Lowering {
    pub(super) async fn render_layer<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        items: &[Item<'a>],
        (layer, turn): (u32, Turn),
        (start, end): (PieceStart, PieceEnd),
    ) -> Result<()> {
        let rounds_depth =
            self.active.rounded_depth.begin(rendering, layer, start == PieceStart::Begin);
        let whole = Replay { layer, group: Group::WHOLE, rounds_depth, defers_colors: false, turn };
        let begins_precise = |it: &Item| {
            matches!(it, Item::Command(Command::Query(QueryCommand::Begin { precise: true, .. })))
        };
        let (abilities, formats) =
            (&self.batch.gpu.abilities, TargetFormats::of_rendering(rendering));
        let tallies = !abilities.counts_samples
            && (self.active.queries.precise() || items.iter().any(begins_precise))
            && Item::summaries(items).any(|summary| summary.draws > 0);
        let has = |traits| Item::traits(items).intersects(traits);
        let may_be_saved = has(DrawTraits::SEES_STORES)
            || formats.pass.samples > 1
                && (has(DrawTraits::LOGIC_OP | DrawTraits::DEPTH_BIAS)
                    || DrawAdapter::new(rendering).may_blend_in_shader());
        let has_groups = rendering.colors.len() > 1
            && formats.groups(abilities, has(DrawTraits::DUAL_SOURCE)).len() > 1;
        if !tallies && !may_be_saved && !has_groups {
            return self.replay(rendering, cursor, items, whole, (start, end)).await.map(drop);
        }
        if tallies {
            warn_once!(
                "a subpass is drawn twice to count its samples; it would not be without precise queries"
            );
        }
        let groups = [false, true].map(|is_dual_source| {
            let tally = tallies.then_some(Group::TALLY);
            Vec::from_iter(tally.into_iter().chain(formats.groups(abilities, is_dual_source)))
        });
        Box::pin(self.render_sections(rendering, cursor, items, &groups, whole, start)).await?;
        self.resolve_layer(
            rendering,
            layer,
            rendering.resolves.iter().filter(|_| end == PieceEnd::Finish),
        )
    }

    /// `groups` are those of other draws, and those of dual-source ones.
    async fn render_sections<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        items: &[Item<'a>],
        groups: &[Vec<Group>; 2],
        whole: Replay,
        mut start: PieceStart,
    ) -> Result<()> {
        for section in self.sections(rendering, cursor.clone(), items, groups) {
            let mut groups =
                groups[usize::from(section.kind.is_some_and(|it| it.is_dual_source))].clone();
            if section.kind.is_some_and(|kind| kind.stands_alone) {
                // Alone, the draw may need few enough replays for the ordinary way.
                groups.retain(|&group| match group.tallies() {
                    true => self.active.queries.precise(),
                    false => !group.is_color_only() || section.written & group.slots != 0,
                });
                if Box::pin(self.replay_if_saved(rendering, cursor, &section, &groups, whole))
                    .await?
                {
                    continue;
                }
            }
            // A draw may read an attachment of another group. It must then find that one cleared,
            // and not yet drawn to.
            let defers_colors = groups.len() > 1 && section.reads_attachments;
            if defers_colors && start == PieceStart::Begin {
                self.replay_groups(rendering, cursor, &Section::default(), &groups, whole, start)
                    .await?;
                start = PieceStart::Resume;
            }
            self.replay_groups(
                rendering,
                cursor,
                &section,
                &groups,
                Replay { defers_colors, ..whole },
                start,
            )
            .await?;
            start = PieceStart::Resume;
        }
        Ok(())
    }

    /// The first never stands alone, so that it can have the rendering's clears.
    fn sections<'a>(
        &self,
        rendering: &Rendering,
        mut cursor: Cursor<'a>,
        items: &[Item<'a>],
        groups: &[Vec<Group>; 2],
    ) -> Vec<Section<'a>> {
        let (abilities, formats) =
            (&self.batch.gpu.abilities, TargetFormats::of_rendering(rendering));
        let (mut sections, mut open) = (Vec::new(), Section::default());
        let (mut adapter, mut last) = (DrawAdapter::new(rendering), None);
        let groups_of = |is_dual_source| groups[usize::from(is_dual_source)].len();
        cursor.mark_dirty(Dirty::all());
        for &item in items {
            let Item::Steps(run, steps) = item else {
                open.items.push(item);
                open.written |= if matches!(item, Item::Command(Command::ClearAttachments(_))) {
                    u8::MAX
                } else {
                    0
                };
                // A barrier orders all the groups.
                if item.is_barrier() && groups_of(open.kind.is_some_and(|it| it.is_dual_source)) > 1
                {
                    sections.push(std::mem::take(&mut open));
                }
                continue;
            };
            let mut taken = 0;
            for (at, step) in steps.iter().enumerate() {
                let Some(Work::Draw { indexed, extent }) = cursor.take(step, run) else { continue };
                let mut dirty = cursor.take_dirty();
                let draw = cursor.draw(indexed, extent);
                adapter.follow(self, &draw, &mut dirty);
                let draw = adapter.adapted(draw);
                last.take_if(|_| dirty.intersects(Dirty::SHADERS | Dirty::PIPELINE_STATE));
                let &mut (kind, written, reads_attachments) = last.get_or_insert_with(|| {
                    let is_dual_source = blends_second_source(&draw.state.blend[0]);
                    let stands_alone = needs_saved_fragments(
                        abilities,
                        &draw,
                        &formats,
                        groups_of(is_dual_source),
                    );
                    let reads = draw
                        .shaders
                        .fragment()
                        .is_some_and(|it| it.interface().has_input_attachments());
                    (DrawKind { is_dual_source, stands_alone }, written_slots(&draw), reads)
                });
                if kind.stands_alone || open.kind.is_some_and(|open| open != kind) {
                    open.items
                        .push(Item::Steps(run, &steps[std::mem::replace(&mut taken, at)..at]));
                    sections.push(std::mem::take(&mut open));
                }
                (open.kind, open.written) = (Some(kind), open.written | written);
                open.reads_attachments |= reads_attachments;
                if kind.stands_alone {
                    open.items
                        .push(Item::Steps(run, &steps[std::mem::replace(&mut taken, at + 1)..=at]));
                    sections.push(std::mem::take(&mut open));
                }
            }
            open.items.push(Item::Steps(run, &steps[taken..]));
        }
        sections.push(open);
        sections
    }

    /// Draws a section that stands alone, if its fragments have to be saved for so many `groups`.
    async fn replay_if_saved<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        section: &Section<'a>,
        groups: &[Group],
        whole: Replay,
    ) -> Result<bool> {
        let ([Item::Steps(run, [step])], mut ahead) = (&section.items[..], cursor.clone()) else {
            return Ok(false);
        };
        let Some(Work::Draw { indexed, extent }) = ahead.take(step, run) else { return Ok(false) };
        let (mut adapter, draw) = (DrawAdapter::new(rendering), ahead.draw(indexed, extent));
        adapter.follow(self, &draw, &mut Dirty::all());
        let (draw, formats) = (&adapter.adapted(draw), TargetFormats::of_rendering(rendering));
        if !needs_saved_fragments(&self.batch.gpu.abilities, draw, &formats, groups.len()) {
            return Ok(false);
        }
        cursor.take(step, run);
        self.origin = step.origin().unwrap_or_default();
        if reaches_layer(rendering, draw, whole.layer) && self.resolve_condition().await? {
            let replay = Replay { group: groups[groups.len() - 1], ..whole };
            let replays = Replays { rendering, replay, groups };
            let real = async |it: &mut Self| draw_saved_fragments(it, replays, draw).await;
            match draw.shaders.has(DrawTraits::ON_DEMAND) {
                true => {
                    self.draw_on_demand(rendering, Destination::new(rendering, replay), draw, real)
                        .await?
                }
                false => real(self).await?,
            }
        }
        Ok(true)
    }

    async fn replay_groups<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        Section { items, written, .. }: &Section<'a>,
        groups: &[Group],
        replay: Replay,
        start: PieceStart,
    ) -> Result<()> {
        let (mut passes, before) = (Vec::new(), self.checkpoint(cursor));
        for &group in groups {
            let is_written = written & group.slots != 0;
            let has_colors = group.is_color_only() && !group.tallies();
            if has_colors && start == PieceStart::Resume && !is_written {
                continue;
            }
            if has_colors && is_written {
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
            self.return_to(&before, cursor);
            let replay = Replay { group, turn, ..replay };
            let (pass, outcome) =
                self.replay(rendering, cursor, items, replay, (start, PieceEnd::Suspend)).await?;
            passes.push(pass);
            if outcome == Outcome::Saturated {
                let turn = Turn { is_first: false, ..turn };
                let stepped = Replay { group: Group::STEPPED_TALLY, turn, ..replay };
                self.return_to(&before, cursor);
                self.replay(rendering, cursor, items, stepped, (start, PieceEnd::Suspend))
                    .await
                    .map(drop)?;
            }
        }
        passes.iter().try_for_each(|pass| pass.deliver_colors(&mut self.batch))
    }
}

/// A bit for each colour attachment that the fragment shader has an output for.
fn written_slots(draw: &Draw<'_>) -> u8 {
    let outputs = draw.shaders.fragment().map_or(&[][..], |shader| &shader.interface().outputs);
    let is_output = |location: u8| outputs.iter().any(|it| it.location == u32::from(location));
    let slots = (0..).zip(draw.state.color_locations.0);
    slots.filter(|(_, location)| location.is_some_and(is_output)).map(|(slot, _)| 1 << slot).sum()
}
