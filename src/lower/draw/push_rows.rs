//! Gives draws their push constants as [rows](crate::shader::entry::PushSource::InstanceRows) of
//! one table, so that new ones take no call on the host.

use super::emit::Emitter;
use crate::Result;
use crate::ir::DrawCounts;
use crate::lower::driver_groups::UNIFORMS_GROUP;
use crate::lower::{Caches, Lowering};
use crate::state::Dirty;

impl Emitter<'_> {
    /// Returns the row, if the draw has to name it as its first instance. That takes `counts` of
    /// one instance; any other draw has a table of its own, whose one row all instances read.
    #[inline(always)]
    pub(super) fn bind_push_row(&mut self, counts: Option<&DrawCounts>) -> Result<Option<u32>> {
        let row = &self.draw.push_constants.shared()[..self.program.push_row_size as usize];
        let is_single = counts.is_some_and(|counts| counts.instances == 1);
        let Lowering { batch, caches: Caches { uploads, .. }, .. } = self.lowering;
        if is_single && !self.dirty.contains(Dirty::UNIFORMS) {
            let found = match self.dirty.contains(Dirty::PUSH_CONSTANTS) {
                true => uploads.add_row(batch, row),
                false => uploads.last_row(),
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        self.bind_push_table(row, is_single).map(|()| is_single.then_some(0))
    }

    #[inline(never)]
    fn bind_push_table(&mut self, first_row: &[u8], has_more: bool) -> Result<()> {
        let mut uniforms = self.flagged();
        if has_more {
            uniforms.base_workgroup[1] = first_row.len() as u32 / 16;
        }
        let Lowering { batch, caches: Caches { groups, uploads, .. }, .. } = self.lowering;
        uploads.begin_table(batch, &uniforms, first_row, has_more)?;
        self.pass.operations.set_group(UNIFORMS_GROUP, uploads.bind(&batch.gpu, groups, true)?);
        Ok(())
    }
}
