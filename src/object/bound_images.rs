//! The images on a memory object, where they matter to it or to each other.

use super::{BufferRange, ImageInfo, Slot};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// What a memory object knows of the images that were bound to it.
#[derive(Default)]
pub struct BoundImages {
    aliases: Mutex<Vec<Alias>>,
    any_linear: AtomicBool,
}

/// Contents that identical images share, and that outlive them.
struct Alias {
    info: ImageInfo,
    bytes: std::ops::Range<u64>,
    contents: Arc<Slot>,
}

impl BoundImages {
    pub fn any_linear(&self) -> bool {
        self.any_linear.load(Ordering::Relaxed)
    }

    pub(super) fn note_linear(&self) {
        self.any_linear.store(true, Ordering::Relaxed);
    }

    /// The contents of every image that is made from `info` and bound to `range`.
    pub(super) fn share(&self, info: ImageInfo, range: &BufferRange) -> Arc<Slot> {
        let bytes = range.offset..range.end();
        let mut aliases = self.aliases.lock();
        if let Some(alias) = aliases.iter().find(|alias| alias.info == info && alias.bytes == bytes)
        {
            return alias.contents.clone();
        }
        // What no image uses gives way to the newcomer, so the memory's size bounds the list.
        aliases.retain(|alias| {
            Arc::strong_count(&alias.contents) > 1
                || alias.bytes.end <= bytes.start
                || bytes.end <= alias.bytes.start
        });
        let contents = Arc::<Slot>::default();
        aliases.push(Alias { info, bytes, contents: contents.clone() });
        contents
    }
}
