//! Meta operations: the driver's own copies, clears and draws on host textures and buffers.
//!
//! Each uses the host's own command where that is legal and exact. Otherwise copies go through
//! Vulkan's bytes in a staging buffer ([`copy`]), and the rest are draws ([`paint`]). Nothing here
//! knows which of an image's textures is current.

pub mod carriers;
pub mod clear;
pub mod copy;
mod interleave;
pub mod kernels;
mod merge;
pub mod paint;
mod pass_formats;
pub mod program;
mod replica;
pub mod rows;
mod texels;

pub use clear::{clear_draw, load_color};
pub use copy::{End, copy};
pub use interleave::interleave;
pub use merge::merge;
pub use pass_formats::PassFormats;
pub use replica::{Replica, ReplicaInfo, Surface, Target};

use super::batch::HelperCache;
use super::{Batch, ResourceCache};
use crate::Result;
use crate::shader::Scalar;
use ash::vk::ImageAspectFlags as Aspects;
use std::sync::Arc;

/// What is kept from one meta operation to the next, only for speed.
#[derive(Default)]
struct Meta {
    kernels: kernels::Kernels,
    interleave: interleave::Pipelines,
    temporaries: ResourceCache<ReplicaInfo, Arc<Replica>, 16>,
}

impl HelperCache for Meta {
    fn trim(&mut self) {
        self.temporaries.trim();
        self.kernels.trim();
    }
}

/// A texture with stale contents, which the next such request may get too.
pub fn temporary(batch: &mut Batch, info: ReplicaInfo) -> Result<Surface> {
    let replica = batch
        .helper_caches
        .get::<Meta>()
        .temporaries
        .get_or_create(&info, [], || Replica::new(&batch.gpu, info))?;
    Ok(Surface::of(replica))
}

/// How a helper binds a texture whose texels it only loads.
pub fn load_type(scalar: Scalar) -> wgpu::TextureSampleType {
    match scalar {
        Scalar::Float => wgpu::TextureSampleType::Float { filterable: false },
        Scalar::Sint => wgpu::TextureSampleType::Sint,
        Scalar::Uint => wgpu::TextureSampleType::Uint,
    }
}

/// The single aspects among `aspects`.
pub fn each_aspect(aspects: Aspects) -> impl Iterator<Item = Aspects> {
    [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL]
        .into_iter()
        .filter(move |&it| aspects.contains(it))
}
