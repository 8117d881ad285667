//! One subpass: its commands, replayed for each layer or view.
//!
//! A long one is cut into pieces, each a batch of its own, so that the host runs one piece while
//! the next is lowered.

use super::Lowering;
use super::condition::Predicate;
use super::pass::Turn;
use super::query::ActiveQuery;
use crate::ir::{Command, Cursor, Rendering, Resolve, Run, RunSummary, Step, Transfer, ViewRegion};
use crate::object::DrawTraits;
use crate::{Error, Result};
use std::sync::Arc;

/// The weight of the commands in a piece. Ending a pass costs a GPU far less than lowering so many draws does.
const PIECE: usize = 4096;

/// Whether a piece is the first of its rendering, and so has its clears.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PieceStart {
    Begin,
    Resume,
}

/// Whether a piece is the last of its rendering, and so has its resolves and stores.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PieceEnd {
    Finish,
    Suspend,
}

/// A command, or some of the steps of a run.
#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    Command(&'a Command),
    Steps(&'a Run, &'a [Step]),
}

impl<'a> Item<'a> {
    fn of(command: &'a Command) -> Self {
        match command {
            Command::Run(run) => Self::Steps(run, &run.steps),
            _ => Self::Command(command),
        }
    }

    pub fn is_barrier(&self) -> bool {
        matches!(self, Self::Command(command) if command.is_barrier())
    }

    /// Those of the runs that `items` are part of.
    pub fn summaries(items: &[Self]) -> impl Iterator<Item = RunSummary> {
        items.iter().filter_map(|item| {
            if let Self::Steps(run, _) = item { Some(run.summary) } else { None }
        })
    }

    pub fn traits(items: &[Self]) -> DrawTraits {
        Self::summaries(items).map(|summary| summary.traits).collect()
    }
}

/// What commands change, and every replay of them has to start from.
pub(super) struct Checkpoint<'a> {
    cursor: Cursor<'a>,
    queries: Vec<ActiveQuery>,
    condition: Predicate,
}

impl Lowering {
    /// Lowers a piece of `rendering`, and returns how many of `commands` it took.
    pub(super) async fn render<'a>(
        &mut self,
        rendering: &Arc<Rendering>,
        cursor: &mut Cursor<'a>,
        commands: &'a [Command],
        start: PieceStart,
    ) -> Result<usize> {
        let is_end = |command: &Command| matches!(command, Command::EndRendering);
        let weighing = |most: usize| {
            let mut total = 0;
            let count = commands.iter().take_while(|command| {
                total += command.weight();
                !is_end(command) && total <= most
            });
            count.count()
        };
        // Looking further ahead keeps the last piece from being a sliver.
        let end = weighing(PIECE + PIECE / 2);
        match commands.get(end) {
            Some(Command::EndRendering) => self
                .render_piece(rendering, cursor, &commands[..end], (start, PieceEnd::Finish))
                .await
                .map(|()| end + 1),
            None => Err(Error::invalid("a render pass is never ended")),
            Some(_) => {
                let piece = &commands[..weighing(PIECE).max(1)];
                self.active.rendering = Some(rendering.clone());
                self.render_piece(rendering, cursor, piece, (start, PieceEnd::Suspend))
                    .await
                    .map(|()| piece.len())
            }
        }
    }

    async fn render_piece<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        commands: &'a [Command],
        (mut start, end): (PieceStart, PieceEnd),
    ) -> Result<()> {
        let items = Vec::from_iter(commands.iter().map(Item::of));
        let is_layered =
            rendering.layers > 1 && Item::traits(&items).contains(DrawTraits::CHOOSES_LAYER);
        // What follows a barrier may depend on every layer of what came before it.
        let orders_layers = is_layered || rendering.view_mask.count_ones() > 1;
        let mut stretches = items.split_inclusive(|item| orders_layers && item.is_barrier());
        let last = stretches.next_back().unwrap_or_default();
        for items in stretches {
            self.render_layers(rendering, cursor, items, is_layered, (start, PieceEnd::Suspend))
                .await?;
            start = PieceStart::Resume;
        }
        self.render_layers(rendering, cursor, last, is_layered, (start, end)).await?;
        for command in commands {
            if let Command::Transfer(transfer) = command {
                self.origin = command.origin();
                self.transfer(transfer)?;
            }
        }
        Ok(())
    }

    async fn render_layers<'a>(
        &mut self,
        rendering: &Rendering,
        cursor: &mut Cursor<'a>,
        items: &[Item<'a>],
        is_layered: bool,
        ends: (PieceStart, PieceEnd),
    ) -> Result<()> {
        let multiview = rendering.view_mask != 0;
        let end = if multiview {
            u32::BITS - rendering.view_mask.leading_zeros()
        } else {
            rendering.layers.max(1)
        };
        let before = (end > 1).then(|| self.checkpoint(cursor));
        for layer in (0..end).filter(|layer| !multiview || rendering.view_mask & (1 << layer) != 0)
        {
            let turn = Turn {
                is_first: multiview || layer == 0,
                is_last: layer + 1 == end,
                is_shared: is_layered && !multiview,
            };
            before.iter().for_each(|before| self.return_to(before, cursor));
            self.render_layer(rendering, cursor, items, (layer, turn), ends).await?;
            if multiview || turn.is_last {
                self.active.generated.clear();
            }
        }
        Ok(())
    }

    /// Resolves what the host's pass has not.
    pub(super) fn resolve_layer<'r>(
        &mut self,
        rendering: &Rendering,
        layer: u32,
        resolves: impl IntoIterator<Item = &'r Resolve>,
    ) -> Result<()> {
        resolves.into_iter().cloned().try_for_each(
            |Resolve { source, destination, aspect, mode }| {
                let region =
                    ViewRegion { aspects: aspect, area: rendering.area, layers: layer..layer + 1 };
                self.transfer(&Transfer::ResolveView { source, destination, region, mode })
            },
        )
    }

    pub(super) fn checkpoint<'a>(&self, cursor: &Cursor<'a>) -> Box<Checkpoint<'a>> {
        let (queries, condition) =
            (self.active.queries.active.clone(), self.active.condition.clone());
        Box::new(Checkpoint { cursor: cursor.clone(), queries, condition })
    }

    pub(super) fn return_to<'a>(&mut self, checkpoint: &Checkpoint<'a>, cursor: &mut Cursor<'a>) {
        cursor.clone_from(&checkpoint.cursor);
        self.active.queries.active.clone_from(&checkpoint.queries);
        self.active.condition.clone_from(&checkpoint.condition);
    }
}
