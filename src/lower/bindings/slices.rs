//! Copies of the slices of 3D images that shaders read as 2D ones.

use crate::Result;
use crate::lower::image::{self, Located};
use crate::lower::meta::{End, Replica, ReplicaInfo, Surface, copy};
use crate::lower::{Batch, ResourceCache};
use crate::object::{Id, ImageView};
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

struct Slice {
    replica: Arc<Replica>,
    /// That of the image when the slice was last copied.
    version: Cell<Option<u64>>,
}

/// By view.
#[derive(Default)]
pub struct Slices(ResourceCache<Id, Rc<Slice>, 4096>);

impl Slices {
    pub fn copy_of(&mut self, batch: &mut Batch, view: &ImageView) -> Result<Located> {
        let (level, first, count) =
            (view.range.base_mip_level, view.range.base_array_layer, view.range.layer_count);
        let size = [view.extent().width, view.extent().height, count];
        let slice = self.0.get_or_create(&view.id, [&view.image.lifetime], || {
            let replica =
                Replica::new(&batch.gpu, ReplicaInfo::temporary(view.format, size, false))?;
            Ok(Rc::new(Slice { replica, version: Cell::new(None) }))
        })?;
        let from =
            image::surface(batch, &view.image, view.format, level, first..first + count, false)?;
        let version = Some(image::version(&view.image));
        if slice.version.replace(version) != version {
            let (from, to) = (
                End::Texels(from, [0, 0, first]),
                End::Texels(Surface::of(slice.replica.clone()), [0; 3]),
            );
            copy(batch, &from, &to, size, view.format.block_size())?;
        }
        Ok(Located { texture: slice.replica.locate(0).0.clone(), base_level: 0, base_layer: 0 })
    }

    pub fn trim(&mut self) {
        self.0.trim();
    }
}
