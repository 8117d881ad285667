//! One subpass: its commands, replayed for each layer or view.

use super::draw::Drawer;
use super::pass::Pass;
use super::{Lowering, transfer};
use crate::Result;
use crate::ir::{Command, QueryCommand, Rendering};

impl Lowering {
    pub(super) fn render(&mut self, rendering: &Rendering, commands: &[Command]) -> Result<()> {
        if rendering.view_mask == 0 {
            (0..rendering.layers).try_for_each(|layer| self.replay(rendering, commands, layer))?;
        } else {
            let mut views = (0..u32::BITS).filter(|view| rendering.view_mask & (1 << view) != 0);
            views.try_for_each(|view| self.replay(rendering, commands, view))?;
        }
        for command in commands {
            match command {
                Command::Query(timestamp @ QueryCommand::Timestamp { .. }) => {
                    self.queries.lower(&mut self.batch, timestamp)?;
                }
                Command::Transfer(command) => transfer::lower(&mut self.batch, command)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn replay(&mut self, rendering: &Rendering, commands: &[Command], layer: u32) -> Result<()> {
        let multiview = rendering.view_mask != 0;
        // No shader can choose a layer, so without multiview only clears reach the later ones.
        let draws = multiview || layer == 0;
        let mut pass = Pass::begin(&mut self.batch, &mut self.stand_ins, rendering, layer)?;
        let mut drawer = Drawer::new(if multiview { layer } else { 0 });
        for command in commands {
            match command {
                Command::Draw(draw) if draws => drawer.draw(self, &mut pass, draw)?,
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
                Command::Barrier | Command::WaitEvents(_) => pass.flush(&mut self.batch)?,
                Command::Query(query @ (QueryCommand::Begin { .. } | QueryCommand::End))
                    if draws =>
                {
                    pass.stop_counting();
                    self.queries.lower(&mut self.batch, query)?;
                }
                _ => {}
            }
        }
        pass.flush(&mut self.batch)
    }
}
