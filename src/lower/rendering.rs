//! One subpass: its commands, replayed for each layer or view.
//!
//! A long one is cut into pieces, each a batch of its own, so that the host runs one piece while
//! the next is lowered.

use super::Lowering;
use super::draw::Drawer;
use super::pass::{Pass, Replay};
use crate::ir::{Command, QueryCommand, Rendering};
use crate::{Error, Result};
use std::sync::Arc;

/// The commands in a piece. Ending a pass costs a GPU far less than lowering so many draws does.
const PIECE: usize = 4096;

/// Whether a piece is the first of its rendering, and so has its clears.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Begin,
    Resume,
}

impl Lowering {
    /// Lowers a piece of `rendering`, and returns how many of `commands` it took.
    pub(super) async fn render(
        &mut self,
        rendering: &Arc<Rendering>,
        commands: &[Command],
        start: Start,
    ) -> Result<usize> {
        // Each view begins and ends the same queries, so one may not be left open for the next.
        let longest = if rendering.view_mask == 0 { PIECE } else { usize::MAX };
        let is_end = |command: &Command| matches!(command, Command::EndRendering);
        // Looking further ahead keeps the last piece from being a sliver.
        match commands.iter().take(longest.saturating_add(longest / 2)).position(is_end) {
            Some(end) => {
                self.render_piece(rendering, &commands[..end], start).await.map(|()| end + 1)
            }
            None if commands.len() <= longest => {
                Err(Error::invalid("a render pass is never ended"))
            }
            None => {
                self.unfinished = Some(rendering.clone());
                self.render_piece(rendering, &commands[..longest], start).await.map(|()| longest)
            }
        }
    }

    async fn render_piece(
        &mut self,
        rendering: &Rendering,
        commands: &[Command],
        start: Start,
    ) -> Result<()> {
        let layers = if rendering.view_mask == 0 { rendering.layers } else { u32::BITS };
        for layer in 0..layers {
            if rendering.view_mask == 0 || rendering.view_mask & (1 << layer) != 0 {
                self.render_layer(rendering, commands, layer, start).await?;
            }
        }
        for command in commands {
            if let Command::Transfer(command) = command {
                self.transfer(command)?;
            }
        }
        Ok(())
    }

    /// Returns the pass, which has been flushed.
    pub(super) async fn replay(
        &mut self,
        rendering: &Rendering,
        commands: &[Command],
        replay: Replay,
        start: Start,
    ) -> Result<Pass> {
        let layer = replay.layer;
        let multiview = rendering.view_mask != 0;
        // No shader can choose a layer, so without multiview only clears reach the later ones.
        let draws = multiview || layer == 0;
        let queries_see = draws && !replay.group.is_color_only;
        let is_last_view = rendering.view_mask.checked_shr(layer + 1).unwrap_or(0) == 0;
        let mut pass = Pass::begin(&mut self.batch, &mut self.stand_ins, rendering, replay)?;
        if start == Start::Begin {
            pass.clear_on_load(&mut self.batch, rendering)?;
        }
        let mut drawer = Drawer::new(if multiview { layer } else { 0 });
        for (at, command) in commands.iter().enumerate() {
            match command {
                Command::Draw(draw) if draws => {
                    if let Some(remainder) = drawer.draw(self, &mut pass, draw)? {
                        let later = &commands[at + 1..];
                        drawer.draw_stepwise(self, &mut pass, remainder, later).await?;
                    }
                }
                Command::ClearAttachments(command) => {
                    for rect in &command.rects {
                        let first = rect.base_array_layer;
                        if multiview || (first..first + rect.layer_count).contains(&layer) {
                            for clear in &command.clears {
                                pass.clear(&mut self.batch, clear, rect.rect)?;
                            }
                        }
                    }
                }
                Command::Barrier | Command::WaitEvents(_) => {
                    drawer.barrier();
                    pass.flush(&mut self.batch)?;
                }
                Command::Query(QueryCommand::Timestamp { pool, queries }) if queries_see => {
                    // WebGPU takes timestamps only between passes. Each view has a query of its own.
                    pass.flush(&mut self.batch)?;
                    let earlier_views = (rendering.view_mask & ((1 << layer) - 1)).count_ones();
                    if let Some(query) = queries.clone().nth(earlier_views as usize) {
                        self.queries.timestamp(&mut self.batch, pool, &(query..query + 1));
                    }
                }
                Command::Query(query @ (QueryCommand::Begin { .. } | QueryCommand::End))
                    if queries_see =>
                {
                    pass.stop_counting();
                    match query {
                        // The batch may be submitted before the other views have been counted.
                        QueryCommand::End if !is_last_view => self.queries.suspend(),
                        _ => self.queries.lower(&mut self.batch, query)?,
                    }
                }
                _ => {}
            }
        }
        pass.flush(&mut self.batch).map(|()| pass)
    }
}
