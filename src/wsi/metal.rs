//! A `CAMetalLayer` as a window. Core Animation scales and composites what the host presents to it.

#![allow(unsafe_code)]

use super::{Alpha, Window};
use crate::host::Abilities;
use crate::{Error, Result};
use ash::vk;
use objc2_quartz_core::CALayer;
use std::ffi::c_void;
use std::ptr::NonNull;

pub struct MetalWindow(NonNull<CALayer>);

// SAFETY: Core Animation locks a layer's properties, and Vulkan lets any thread use a surface.
unsafe impl Send for MetalWindow {}
// SAFETY: as above.
unsafe impl Sync for MetalWindow {}

impl MetalWindow {
    /// # Safety
    /// `layer` is null, or a `CAMetalLayer` that outlives the surface's use.
    pub unsafe fn new(layer: *const c_void) -> Result<Self> {
        let layer = NonNull::new(layer.cast_mut().cast());
        layer.map(Self).ok_or_else(|| Error::invalid("the surface's CAMetalLayer is null"))
    }
}

impl Window for MetalWindow {
    fn extent(&self) -> Result<Option<vk::Extent2D>> {
        // SAFETY: the layer is alive, as `new` was promised.
        let layer = unsafe { self.0.as_ref() };
        let (size, scale) = (layer.bounds().size, layer.contentsScale());
        let [width, height] = [size.width, size.height].map(|side| (side * scale).round() as u32);
        Ok(Some(vk::Extent2D { width, height }))
    }

    fn alpha(&self) -> Alpha {
        Alpha::Premultiplied
    }

    fn host_target(&self, _: &Abilities) -> Option<wgpu::SurfaceTargetUnsafe> {
        Some(wgpu::SurfaceTargetUnsafe::CoreAnimationLayer(self.0.as_ptr().cast()))
    }
}
