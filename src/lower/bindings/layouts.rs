//! What follows from a shader and a binding key alone, and so is kept with the shader.

use super::fingerprint::Fingerprinter;
use crate::Result;
use crate::digest::Digest;
use crate::host::Gpu;
use crate::lower::Cache;
use crate::object::{Kept, Shader};
use crate::shader::resource::{BindingKey, Plan};
use crate::shader::{Behaviour, Interface, Stage};
use parking_lot::Mutex;
use std::num::NonZeroU32;
use std::sync::{Arc, OnceLock};

/// The layouts of one shader.
#[derive(Default)]
pub struct StageLayouts {
    by_key: Mutex<Cache<BindingKey, Arc<StageLayout>, 64>>,
    fingerprinter: OnceLock<Fingerprinter>,
}

impl Kept for StageLayouts {}

#[inline]
pub fn layouts_of(shader: &Shader) -> &StageLayouts {
    shader.layouts.get()
}

pub struct StageLayout {
    pub key: BindingKey,
    /// That of the key.
    pub digest: Digest,
    /// `None` unless each slot has bindings of its own.
    pub(super) listed: Option<Plan>,
    host: OnceLock<wgpu::BindGroupLayout>,
}

impl StageLayouts {
    pub fn get(
        &self,
        gpu: &Gpu,
        interface: &Interface,
        key: &BindingKey,
    ) -> Result<Arc<StageLayout>> {
        self.by_key.lock().get_or_create(key, || {
            let listed = match key {
                BindingKey::Listed(slots) => Plan::listed(&gpu.abilities, interface, slots)?,
                BindingKey::Tabled(_) => None,
            };
            let (key, digest) = (key.clone(), Digest::of(key));
            Ok(Arc::new(StageLayout { key, digest, listed, host: OnceLock::new() }))
        })
    }

    #[inline]
    pub(super) fn fingerprinter(&self, shader: &Shader) -> &Fingerprinter {
        self.fingerprinter.get_or_init(|| Fingerprinter::new(shader))
    }
}

impl StageLayout {
    /// The layout of the stage's bind group.
    pub fn host(&self, gpu: &Gpu, interface: &Interface) -> Result<&wgpu::BindGroupLayout> {
        if let Some(host) = self.host.get() {
            return Ok(host);
        }
        let host = host_layout(gpu, interface, &self.key)?;
        Ok(self.host.get_or_init(|| host))
    }
}

fn host_layout(
    gpu: &Gpu,
    interface: &Interface,
    binding_key: &BindingKey,
) -> Result<wgpu::BindGroupLayout> {
    use wgpu::ShaderStages as Stages;
    let writes = interface.behaviour.contains(Behaviour::SIDE_EFFECTS);
    let only_kernels_write = !gpu.has(wgpu::Features::VERTEX_WRITABLE_STORAGE);
    // A vertex shader also runs as a kernel.
    let visibility = match interface.stage {
        Stage::Vertex if writes && only_kernels_write => Stages::COMPUTE,
        Stage::Vertex => Stages::VERTEX | Stages::COMPUTE,
        Stage::Fragment => Stages::FRAGMENT,
        _ => Stages::COMPUTE,
    };
    let plan = Plan::new(&gpu.abilities, interface, binding_key)?;
    gpu.checked(|| create_layout(gpu, visibility, plan.binding_types()))
}

pub(super) fn create_layout(
    gpu: &Gpu,
    visibility: wgpu::ShaderStages,
    types: impl Iterator<Item = (wgpu::BindingType, Option<NonZeroU32>)>,
) -> wgpu::BindGroupLayout {
    let entry =
        |(binding, (ty, count))| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count };
    let entries = &Vec::from_iter((0..).zip(types).map(entry));
    let descriptor = wgpu::BindGroupLayoutDescriptor { label: Some("resources"), entries };
    gpu.device.create_bind_group_layout(&descriptor)
}
