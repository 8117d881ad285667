//! Which of an image's replicas hold its current texels.

use super::texel_buffer::{self, TexelBuffer};
use crate::Result;
use crate::format::{Format, Storage};
use crate::host::Gpu;
use crate::lower::Batch;
use crate::lower::meta::{End, Replica, ReplicaInfo, Surface, copy, each_aspect};
use crate::object::{Image, ImageView, Kept};
use ash::vk;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{ops::Range, sync::Arc};

/// The replicas of an image. There is at most one for each format of its size and each [`ReplicaLayout`].
#[derive(Default)]
struct Contents {
    replicas: Mutex<Holders>,
    texel_buffers: Mutex<Vec<Arc<TexelBuffer>>>,
    /// The image is optimal, and has used one replica so far.
    has_sole_replica: AtomicBool,
    /// The image is gone, so whatever is still made for it must not be kept.
    is_released: AtomicBool,
}

impl Kept for Contents {
    fn release(&self) {
        self.is_released.store(true, Ordering::Relaxed);
        self.texel_buffers.lock().clear();
        let Holders { holders, reserved, .. } = &mut *self.replicas.lock();
        self.has_sole_replica.store(false, Ordering::Relaxed);
        (*holders, *reserved) = Default::default();
    }
}

pub(super) fn is_released(image: &Image) -> bool {
    image.contents().get::<Contents>().is_released.load(Ordering::Relaxed)
}

/// A number that changes whenever one of the image's replicas may have.
pub fn version(image: &Image) -> u64 {
    image.contents().get::<Contents>().replicas.lock().version
}

/// Whether [`prepare`] would have nothing to do for a reader of the replica that it gave before.
pub fn is_settled(image: &Image) -> bool {
    let contents = image.contents().get::<Contents>();
    let may_have_buffers = image.usage.contains(vk::ImageUsageFlags::STORAGE);
    contents.has_sole_replica.load(Ordering::Relaxed)
        && (!may_have_buffers || contents.texel_buffers.lock().is_empty())
}

pub(super) fn texel_buffers(image: &Image) -> &Mutex<Vec<Arc<TexelBuffer>>> {
    &image.contents().get::<Contents>().texel_buffers
}

#[derive(Default)]
struct Holders {
    holders: Vec<Holder>,
    /// Replicas that have been made and not yet used.
    reserved: Vec<Arc<Replica>>,
    /// The [`Batch::linear_epoch`] in which a linear image's replicas were last read from memory.
    epoch: u64,
    version: u64,
}

struct Holder {
    replica: Arc<Replica>,
    shape: ReplicaLayout,
    /// By level, then by layer.
    fresh: Vec<bool>,
}

impl Holder {
    /// Whether the image's bits can be recovered from the replica, and so whether it may be written.
    fn is_complete(&self, image: &Image) -> bool {
        let format = self.replica.info.format;
        format.storage != Storage::Decoded && format.aspects == image.format.aspects
    }
}

/// How a replica lays an image out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReplicaLayout {
    /// As the image is.
    Whole,
    /// One level, where the levels would not form a mip chain: a texel for each compressed block,
    /// or a layer for each slice of 3D depth and stencil.
    Level(u32),
    /// With a layer for each sample.
    Spread,
}

/// What a command needs of an image.
pub struct Need {
    pub format: Format,
    pub shape: ReplicaLayout,
    pub levels: Range<u32>,
    /// Ignored for a 3D image, whose levels are tracked whole.
    pub layers: Range<u32>,
    pub write: bool,
}

impl ReplicaLayout {
    /// The shape in which a level of `image` can be seen as `format`.
    pub fn of(image: &Image, format: Format, level: u32) -> Self {
        let as_blocks = image.format.is_compressed() && !format.is_compressed();
        match as_blocks || image.is_3d() && !format.is_color() {
            true => Self::Level(level),
            false if format.is_carried(image.samples) => Self::Spread,
            false => Self::Whole,
        }
    }

    pub fn of_view(view: &ImageView) -> Self {
        Self::of(&view.image, view.format, view.range.base_mip_level)
    }

    /// The replica's level for a level of the image.
    pub fn host_level(self, level: u32) -> u32 {
        if matches!(self, Self::Level(_)) { 0 } else { level }
    }

    fn has_level(self, level: u32) -> bool {
        !matches!(self, Self::Level(only) if only != level)
    }
}

/// Makes the textures of an optimal image now, while the application can still be told that there
/// is no room.
pub fn reserve(gpu: &Gpu, image: &Image) -> Result<()> {
    let levels = match ReplicaLayout::of(image, image.format, 0) {
        _ if image.is_linear() => 0,
        ReplicaLayout::Whole => 1,
        _ => image.levels,
    };
    (0..levels).try_for_each(|level| reserve_replica(gpu, image, image.format, level))
}

/// The same for what a view needs besides.
pub fn reserve_view(gpu: &Gpu, view: &ImageView) -> Result<()> {
    reserve_replica(gpu, &view.image, view.format, view.range.base_mip_level)
}

fn reserve_replica(gpu: &Gpu, image: &Image, format: Format, level: u32) -> Result<()> {
    let info = replica_info(image, format, ReplicaLayout::of(image, format, level));
    let state = &image.contents().get::<Contents>().replicas;
    let is_missing = |state: &Holders| {
        let used = state.holders.iter().map(|holder| &holder.replica);
        !used.chain(&state.reserved).any(|replica| can_stand_for(replica, info))
    };
    if is_missing(&state.lock()) {
        let replica = gpu.for_application(info.bytes(), || Replica::new(gpu, info))?;
        let mut state = state.lock();
        if is_missing(&state) {
            state.reserved.push(replica);
        }
    }
    Ok(())
}

fn can_stand_for(replica: &Replica, info: ReplicaInfo) -> bool {
    replica.serves(info.format) && ReplicaInfo { format: info.format, ..replica.info } == info
}

/// A replica that is up to date where `need` says. If it is to be written, the others no longer are.
pub fn prepare(batch: &mut Batch, image: &Image, need: Need) -> Result<Arc<Replica>> {
    if image.usage.contains(vk::ImageUsageFlags::STORAGE) {
        texel_buffer::write_back(batch, image, &need.levels, &need.layers, need.write)?;
    }
    let contents = image.contents().get::<Contents>();
    let mut state = contents.replicas.lock();
    let Holders { holders, reserved, epoch, version } = &mut *state;
    *version += u64::from(need.write);
    let found =
        holders.iter().position(|it| it.shape == need.shape && it.replica.serves(need.format));
    let chosen = found.unwrap_or(holders.len());
    if need.write || found.is_none() {
        batch.image_changes.push(image.identity());
    }
    if found.is_none() {
        let info = replica_info(image, need.format, need.shape);
        let replica = match reserved.iter().position(|replica| can_stand_for(replica, info)) {
            Some(index) => reserved.swap_remove(index),
            None => Replica::new(&batch.gpu, info)?,
        };
        // The application can destroy an image while a table that names it is being bound.
        if is_released(image) {
            return Ok(replica);
        }
        let is_first = holders.is_empty() && !image.is_linear();
        let fresh = vec![is_first; (image.levels * image.layers) as usize];
        contents.has_sole_replica.store(is_first, Ordering::Relaxed);
        holders.push(Holder { replica, shape: need.shape, fresh });
    }
    if image.is_linear() {
        if std::mem::replace(epoch, batch.linear_epoch) != batch.linear_epoch {
            holders.iter_mut().for_each(|holder| holder.fresh.fill(false));
            *version += 1;
        }
    } else if holders.len() == 1 {
        return Ok(holders[0].replica.clone());
    }

    let layers = if image.is_3d() { 0..1 } else { need.layers };
    for level in need.levels {
        for layer in layers.clone() {
            let index = (level * image.layers + layer) as usize;
            if !holders[chosen].fresh[index] {
                let source = holders.iter().find(|holder| {
                    holder.fresh[index]
                        && holder.shape.has_level(level)
                        && holder.is_complete(image)
                });
                refresh(batch, image, source, &holders[chosen], level, layer)?;
            }
            if need.write {
                holders.iter_mut().for_each(|holder| holder.fresh[index] = false);
            }
            holders[chosen].fresh[index] = true;
        }
    }
    Ok(holders[chosen].replica.clone())
}

/// Copies one subresource into `stale`. Without a source it was never written, and is undefined.
fn refresh(
    batch: &mut Batch,
    image: &Image,
    source: Option<&Holder>,
    stale: &Holder,
    level: u32,
    layer: u32,
) -> Result<()> {
    let blocks = image.level_blocks(level);
    let size = [blocks.width, blocks.height, blocks.depth * image.samples];
    let origin = [0, 0, layer * image.samples];
    let format = stale.replica.info.format;
    // A colour replica of depth or stencil holds only the aspect with its kind of number.
    let is_held = |&aspect: &_| {
        format.aspects.contains(aspect)
            || image.format.aspect_layout(aspect).scalar() == format.scalar
    };
    for aspects in each_aspect(image.format.aspects).filter(is_held) {
        let end = |holder: &Holder| {
            let level = holder.shape.host_level(level);
            End::Texels(
                Surface { level, ..Surface::of(holder.replica.clone()) }.only(aspects),
                origin,
            )
        };
        let source = match source {
            _ if image.is_linear() => End::linear(batch, image, level, origin, size, false)?,
            Some(source) => end(source),
            None => return Ok(()),
        };
        copy(batch, &source, &end(stale), size, image.format.aspect_layout(aspects).bytes.into())?;
    }
    Ok(())
}

fn replica_info(image: &Image, format: Format, shape: ReplicaLayout) -> ReplicaInfo {
    let (extent, levels, layers, samples) = match shape {
        ReplicaLayout::Whole => (image.extent, image.levels, image.layers, image.samples),
        ReplicaLayout::Level(level) => (image.level_blocks(level), 1, image.layers, 1),
        ReplicaLayout::Spread => (image.extent, 1, image.layers * image.samples, 1),
    };
    ReplicaInfo {
        format,
        size: [extent.width, extent.height, extent.depth * layers],
        is_3d: image.is_3d() && format.is_color(),
        levels,
        samples,
        storage: image.usage.contains(vk::ImageUsageFlags::STORAGE),
        mutable: image.flags.contains(vk::ImageCreateFlags::MUTABLE_FORMAT),
    }
}
