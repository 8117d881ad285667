//! Pipelines and bind groups, as [encoders](super::DrawEncoder) take them.

use std::ops::Deref;

pub type BindGroup = Bindable<wgpu::BindGroup>;
pub type ComputePipeline = Bindable<wgpu::ComputePipeline>;
pub type RenderPipeline = Bindable<wgpu::RenderPipeline>;

#[derive(Clone, Debug)]
pub struct Bindable<T> {
    handle: T,
    #[cfg(target_family = "wasm")]
    pub(super) name: super::platform::calls::BrowserName,
}

impl<T> Bindable<T> {
    /// `handle` has just been made.
    pub(super) fn new(handle: T) -> Self {
        Self {
            handle,
            #[cfg(target_family = "wasm")]
            name: super::platform::calls::BrowserName::of_newest(),
        }
    }
}

impl<T> Deref for Bindable<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.handle
    }
}
