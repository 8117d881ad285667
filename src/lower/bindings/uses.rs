//! What was asked of a scope, so that a later one can be asked the same.
//!
//! Asking tells a scope and its batch what is read and written. If the answers are the same too,
//! all that was built on the first ones still holds.

use super::Scope;
use crate::Result;
use crate::digest::Digest;
use crate::lower::{Batch, image};
use crate::object::{BufferRange, ImageView, Lifetime, MIRROR_BLOCK};
use std::rc::Rc;
use std::sync::Arc;

/// Beyond so many ranges, the gaps between them are declared too where that costs nothing.
const FEW_RANGES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// These come first, since what is written decides where the rest is read.
    Write,
    Read,
}

#[derive(Clone)]
pub struct BufferUse {
    pub access: Access,
    pub range: BufferRange,
    pub buffer: Rc<wgpu::Buffer>,
    /// The offset in the memory, less that in the buffer.
    pub origin: u64,
}

#[derive(Clone)]
pub struct ViewUse {
    pub view: Arc<ImageView>,
    pub texture: wgpu::Texture,
    /// The signature of the shader that stores to it, if one does.
    pub writer: Option<Digest>,
}

#[derive(Clone, Default)]
pub struct Uses {
    pub(super) buffers: Vec<BufferUse>,
    pub(super) images: Vec<ViewUse>,
}

impl Uses {
    /// Leaves one use for each image, and for each run of bytes.
    pub(super) fn condensed(mut self) -> Self {
        self.images.sort_unstable_by_key(|it| (it.view.id, it.writer.is_some()));
        self.images.dedup_by_key(|it| (it.view.id, it.writer.is_some()));
        let are_many = self.buffers.len() > FEW_RANGES;
        self.buffers.sort_unstable_by_key(|it| (it.access, it.range.memory.id, it.range.offset));
        self.buffers.dedup_by(|next, kept| {
            let (range, memory) = (&mut kept.range, &next.range.memory);
            let widest_gap = match memory.is_mirrored() {
                true if next.access == Access::Read => MIRROR_BLOCK,
                false if are_many => u64::MAX,
                _ => 0,
            };
            let joins = (next.access, memory.id, next.origin)
                == (kept.access, range.memory.id, kept.origin)
                && next.buffer == kept.buffer
                && next.range.offset.saturating_sub(range.end()) <= widest_gap;
            if joins {
                range.size = range.size.max(next.range.end() - range.offset);
            }
            joins
        });
        self
    }

    /// The objects whose memory is kept alive by what was built on these.
    pub fn owners(&self) -> impl Iterator<Item = &Lifetime> {
        let images = self.images.iter().map(|it| &it.view.image.lifetime);
        self.buffers.iter().map(|it| &it.range.memory.lifetime).chain(images)
    }

    /// Says whether `scope` gives the same answers.
    pub fn repeat(&self, batch: &mut Batch, scope: &mut Scope) -> Result<bool> {
        for BufferUse { access, range, buffer, origin } in &self.buffers {
            let is_same = match access {
                Access::Write => {
                    let written = scope.write(batch, range)?;
                    written.buffer == **buffer
                        && range.offset.wrapping_sub(written.offset) == *origin
                }
                Access::Read => {
                    batch.will_read_bytes(&range.memory, range.offset..range.end());
                    let window = scope.window(batch, &range.memory, range.offset..range.end())?;
                    window.buffer == *buffer && window.origin == *origin
                }
            };
            if !is_same {
                return Ok(false);
            }
        }
        for used @ ViewUse { view, texture, writer } in &self.images {
            let is_in_place = match *writer {
                Some(writer) => !scope.has_other_writer(writer, view),
                None => scope.read_image_in_place(view),
            };
            let is_settled = view.ycbcr.is_none() && image::is_settled(&view.image);
            if !is_in_place
                || !is_settled && image::view_texture(batch, view, false)?.texture != *texture
            {
                return Ok(false);
            }
            scope.note_image(used);
        }
        Ok(true)
    }
}
