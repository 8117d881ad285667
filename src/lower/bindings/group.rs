//! The cache of bind groups, and of the small buffers that go in them.
//!
//! It is keyed by host resources, so two sets with the same contents share a group, and updating a
//! set invalidates nothing.

use crate::Result;
use crate::host::Gpu;
use crate::lower::{Cache, GpuRange, ResourceCache};
use crate::object::Lifetime;
use crate::shader::Stage;
use crate::shader::resource::Parameters;
use smallvec::SmallVec;
use std::rc::Rc;

/// Longer lists of parameters are tables, of which few are kept.
const FEW_PARAMETERS: usize = 256;

pub type Entries = SmallVec<[Entry; 8]>;
pub type ParameterList = SmallVec<[Parameters; 2]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Entry {
    Buffer(GpuRange),
    View(wgpu::TextureView),
    ViewArray(Rc<[wgpu::TextureView]>),
    Sampler(wgpu::Sampler),
}

/// A buffer for a slot that holds none.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Dummy {
    pub size: u64,
    /// The stage and binding, if it is writable and so cannot be shared.
    pub writer: Option<(Stage, usize)>,
}

#[derive(Default)]
pub struct Groups {
    groups: ResourceCache<(wgpu::BindGroupLayout, Entries), Rc<wgpu::BindGroup>, 16384>,
    parameters: Cache<ParameterList, wgpu::Buffer, 1024>,
    tables: Cache<ParameterList, wgpu::Buffer, 16>,
    dummies: Cache<Dummy, wgpu::Buffer, 256>,
}

impl Groups {
    pub fn get<'a>(
        &mut self,
        gpu: &Gpu,
        layout: wgpu::BindGroupLayout,
        entries: Entries,
        owners: impl Iterator<Item = &'a Lifetime>,
    ) -> Result<Rc<wgpu::BindGroup>> {
        let key = (layout, entries);
        self.groups.get_or_create(&key, owners, || create(gpu, &key.0, &key.1).map(Rc::new))
    }

    pub fn or_dummy(
        &mut self,
        gpu: &Gpu,
        range: Option<GpuRange>,
        dummy: Dummy,
    ) -> Result<GpuRange> {
        if let Some(range) = range {
            return Ok(range);
        }
        let buffer =
            self.dummies.get_or_create(&dummy, || small_buffer(gpu, "dummy", dummy.size))?;
        Ok(GpuRange { buffer, offset: 0, size: dummy.size })
    }

    /// Parameters get a buffer of their own, so that the group does not depend on where in a batch
    /// they would have landed.
    pub fn parameters(&mut self, gpu: &Gpu, parameters: &ParameterList) -> Result<GpuRange> {
        let bytes: &[u8] = bytemuck::cast_slice(parameters);
        let size = bytes.len() as u64;
        let create = || {
            let buffer = small_buffer(gpu, "parameters", size)?;
            gpu.queue.write_buffer(&buffer, 0, bytes);
            Ok(buffer)
        };
        let buffer = match parameters.len() {
            ..=FEW_PARAMETERS => self.parameters.get_or_create(parameters, create)?,
            _ => self.tables.get_or_create(parameters, create)?,
        };
        Ok(GpuRange { buffer, offset: 0, size })
    }

    pub fn trim(&mut self) {
        self.groups.trim();
    }
}

fn create(gpu: &Gpu, layout: &wgpu::BindGroupLayout, entries: &[Entry]) -> Result<wgpu::BindGroup> {
    let arrays = Vec::from_iter(entries.iter().map(|entry| match entry {
        Entry::ViewArray(views) => Vec::from_iter(views.iter()),
        _ => Vec::new(),
    }));
    let entries =
        (0..).zip(entries).zip(&arrays).map(|((binding, entry), array)| wgpu::BindGroupEntry {
            binding,
            resource: match entry {
                Entry::Buffer(range) => range.binding(),
                Entry::View(view) => wgpu::BindingResource::TextureView(view),
                Entry::ViewArray(_) => wgpu::BindingResource::TextureViewArray(array),
                Entry::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
            },
        });
    let entries = &Vec::from_iter(entries);
    let descriptor = wgpu::BindGroupDescriptor { label: Some("resources"), layout, entries };
    gpu.checked(|| gpu.bind_group(&descriptor))
}

fn small_buffer(gpu: &Gpu, label: &str, size: u64) -> Result<wgpu::Buffer> {
    use wgpu::BufferUsages as Usages;
    gpu.buffer(label, size, Usages::UNIFORM | Usages::STORAGE | Usages::COPY_DST)
}
