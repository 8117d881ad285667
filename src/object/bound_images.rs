//! The images on a memory object, where they matter to it or to each other.

use super::{BufferRange, Id, Image, ImageInfo, Slot};
use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// What a memory object knows of the images that were bound to it.
#[derive(Default)]
pub struct BoundImages {
    /// The contents of the live images that share with no other.
    private: Mutex<FxHashMap<Id, Arc<Slot>>>,
    aliases: Mutex<Vec<Alias>>,
    any_linear: AtomicBool,
}

/// Contents that identical images share, and that outlive them.
struct Alias {
    info: ImageInfo,
    bytes: std::ops::Range<u64>,
    contents: Arc<Slot>,
    live_images: FxHashSet<Id>,
}

impl BoundImages {
    pub fn any_linear(&self) -> bool {
        self.any_linear.load(Ordering::Relaxed)
    }

    pub(super) fn note_linear(&self) {
        self.any_linear.store(true, Ordering::Relaxed);
    }

    pub(super) fn add_private(&self, image: Id, contents: Arc<Slot>) {
        self.private.lock().insert(image, contents);
    }

    /// The contents of every image that is made from `info` and bound to `range`, as `image` is.
    pub(super) fn share(&self, image: Id, info: ImageInfo, range: &BufferRange) -> Arc<Slot> {
        let bytes = range.offset..range.end();
        let mut aliases = self.aliases.lock();
        if let Some(alias) = aliases.iter_mut().find(|it| it.info == info && it.bytes == bytes) {
            alias.live_images.insert(image);
            return alias.contents.clone();
        }
        // What no image uses gives way to the newcomer, so the memory's size bounds the list.
        let gives_way = |it: &mut Alias| {
            it.live_images.is_empty() && it.bytes.start < bytes.end && bytes.start < it.bytes.end
        };
        aliases.extract_if(.., gives_way).for_each(|alias| alias.contents.release());
        let (contents, live_images) = (Arc::<Slot>::default(), FxHashSet::from_iter([image]));
        aliases.push(Alias { info, bytes, contents: contents.clone(), live_images });
        contents
    }

    /// Forgets a destroyed image, and says whether a later one may inherit its contents.
    pub(super) fn remove(&self, image: &Image) -> bool {
        self.private.lock().remove(&image.id).is_none()
            && self.aliases.lock().iter_mut().any(|alias| alias.live_images.remove(&image.id))
    }

    /// Releases the contents of every image, because the memory is freed.
    pub(super) fn release(&self) {
        self.private.lock().drain().for_each(|(_, contents)| contents.release());
        self.aliases.lock().drain(..).for_each(|alias| alias.contents.release());
    }
}
