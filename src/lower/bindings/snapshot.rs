//! Snapshots of the images that a scope both reads and writes.
//!
//! Between the scopes of one render pass only what was drawn is copied again, so a barrier in a
//! feedback loop costs what the draws before it covered.

use super::lookup::views_overlap;
use crate::Result;
use crate::lower::image::{self, Located};
use crate::lower::meta::{End, Replica, Surface, copy, each_aspect};
use crate::lower::{Batch, ResourceCache};
use crate::object::ImageView;
use std::sync::Arc;

/// The first column and row, then the width and height.
pub type Area = [u32; 4];

/// More areas than this are copied as one.
const MOST_AREAS: usize = 16;

/// The textures that hold snapshots, by the original. The bound is that of the views, since a view
/// would keep an evicted copy alive beside its replacement.
pub type SnapshotTextures = ResourceCache<wgpu::Texture, Arc<Replica>, 16384>;

/// The snapshots that have been taken, and where each is out of date.
#[derive(Default)]
pub struct Snapshots(Vec<Snapshot>);

struct Snapshot {
    view: Arc<ImageView>,
    /// Where it is read, if not everywhere.
    within: Option<Area>,
    replica: Arc<Replica>,
    stale: Vec<Area>,
}

impl Snapshots {
    /// A copy of `view` that is up to date, at least `within` an area of it.
    pub fn take(
        &mut self,
        batch: &mut Batch,
        textures: &mut SnapshotTextures,
        view: &Arc<ImageView>,
        within: Option<Area>,
    ) -> Result<Located> {
        let (original, at) = image::view_replica(batch, view)?;
        let create = || Replica::new(&batch.gpu, original.info);
        let replica = textures.get_or_create(original.locate(0).0, [&original.lifetime], create)?;
        let extent = view.extent();
        let needed = within.unwrap_or([0, 0, extent.width, extent.height]);
        let is_same = |it: &Snapshot| {
            it.view.id == view.id && it.within == within && Arc::ptr_eq(&it.replica, &replica)
        };
        let known = self.0.iter().position(is_same).unwrap_or_else(|| {
            let (view, replica) = (view.clone(), replica.clone());
            self.0.push(Snapshot { view, within, replica, stale: vec![needed] });
            self.0.len() - 1
        });
        let stale = std::mem::take(&mut self.0[known].stale);
        let areas = Vec::from_iter(stale.into_iter().filter_map(|area| intersection(area, needed)));
        let texture = replica.locate(view.range.base_array_layer).0.clone();
        if is_worth_copying_in_part(view, &areas) {
            for area in areas {
                copy_area(batch, view, at.base_level, [&original, &replica], area)?;
            }
        } else if !areas.is_empty() {
            copy_whole(batch.encoder(), view, &at, &texture);
        }
        Ok(Located { texture, ..at })
    }

    /// Ends a scope that has stored to `written` and drawn in the areas that `drawn` gives.
    pub fn outdate<'a>(
        &mut self,
        written: impl Iterator<Item = &'a ImageView> + Clone,
        drawn: impl FnOnce() -> Vec<Area>,
    ) {
        self.0.retain(|it| !written.clone().any(|view| views_overlap(&it.view, view)));
        if self.0.is_empty() {
            return;
        }
        let drawn = drawn();
        for Snapshot { stale, .. } in &mut self.0 {
            for area in &drawn {
                if !stale.contains(area) {
                    stale.push(*area);
                }
                if stale.len() > MOST_AREAS {
                    *stale = Vec::from_iter(stale.iter().copied().reduce(hull));
                }
            }
        }
    }
}

fn intersection(a: Area, b: Area) -> Option<Area> {
    let start = [0, 1].map(|axis| a[axis].max(b[axis]));
    let end = [0, 1].map(|axis| (a[axis] + a[axis + 2]).min(b[axis] + b[axis + 2]));
    (start[0] < end[0] && start[1] < end[1])
        .then(|| [start[0], start[1], end[0] - start[0], end[1] - start[1]])
}

fn hull(a: Area, b: Area) -> Area {
    let start = [0, 1].map(|axis| a[axis].min(b[axis]));
    let end = [0, 1].map(|axis| (a[axis] + a[axis + 2]).max(b[axis] + b[axis + 2]));
    [start[0], start[1], end[0] - start[0], end[1] - start[1]]
}

fn is_worth_copying_in_part(view: &ImageView, areas: &[Area]) -> bool {
    // The host copies only whole layers of these, so a part takes a detour through a buffer.
    let cost = if view.format.is_color() && view.image.samples == 1 { 1 } else { 16 };
    let texels: u64 = areas.iter().map(|area| u64::from(area[2]) * u64::from(area[3])).sum();
    let extent = view.extent();
    view.range.level_count == 1
        && !view.image.is_3d()
        && texels * cost < u64::from(extent.width) * u64::from(extent.height)
}

fn copy_area(
    batch: &mut Batch,
    view: &ImageView,
    level: u32,
    replicas: [&Arc<Replica>; 2],
    [x, y, width, height]: Area,
) -> Result<()> {
    let (range, samples) = (&view.range, view.image.samples);
    let (origin, size) =
        ([x, y, range.base_array_layer * samples], [width, height, range.layer_count * samples]);
    for aspects in each_aspect(range.aspect_mask & view.format.aspects) {
        let [from, to] = replicas.map(|replica| {
            End::Texels(Surface { level, ..Surface::of(replica.clone()) }.only(aspects), origin)
        });
        copy(batch, &from, &to, size, view.format.aspect_layout(aspects).bytes.into())?;
    }
    Ok(())
}

fn copy_whole(
    encoder: &mut wgpu::CommandEncoder,
    view: &ImageView,
    from: &Located,
    to: &wgpu::Texture,
) {
    for mip_level in from.base_level..from.base_level + view.range.level_count {
        let mut size = to.size().mip_level_size(mip_level, to.dimension());
        if !view.image.is_3d() {
            let available = size.depth_or_array_layers - from.base_layer;
            size.depth_or_array_layers = view.range.layer_count.min(available);
        }
        let origin = wgpu::Origin3d { x: 0, y: 0, z: from.base_layer };
        let aspect = wgpu::TextureAspect::All;
        let side = |texture| wgpu::TexelCopyTextureInfo { texture, mip_level, origin, aspect };
        encoder.copy_texture_to_texture(side(&from.texture), side(to), size);
    }
}
