//! The cache of bind groups, and of the small buffers that go in them.
//!
//! It is keyed by host resources, so two sets with the same contents share a group, and updating a
//! set invalidates nothing.

use crate::Result;
use crate::host::{self, Gpu, Owned};
use crate::lower::{Batch, Cache, GpuRange, ResourceCache};
use crate::object::Lifetime;
use crate::shader::Stage;
use crate::shader::resource::Parameters;
use smallvec::SmallVec;
use std::rc::Rc;

/// Longer lists of parameters are tables, of which few are kept.
const FEW_PARAMETERS: usize = 256;

/// The most descriptors in one cache's groups. Direct3D 12 has a heap of 1,000,000 for two such
/// caches and the batches in flight, and running out loses the device.
const MAX_CACHED_DESCRIPTORS: u64 = 1 << 18;

/// Bind groups, which are bounded both by their number and by their descriptors.
pub type GroupCache<K, V> = ResourceCache<K, V, 16384, MAX_CACHED_DESCRIPTORS>;

/// A bind group with its dynamic offsets.
#[derive(Debug)]
pub struct BoundGroup {
    pub group: Rc<Group>,
    pub offsets: SmallVec<[u32; 4]>,
}

impl PartialEq for BoundGroup {
    /// A derived one would call `memcmp` for an offset or two.
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let (own, others) = (&*self.offsets, &*other.offsets);
        // One group always takes the same number.
        Rc::ptr_eq(&self.group, &other.group) && own.iter().zip(others).all(|(a, b)| a == b)
    }
}

impl Clone for BoundGroup {
    /// A derived one would call `memcpy` for them, which costs more than all the rest of a bind.
    #[inline(always)]
    fn clone(&self) -> Self {
        let offsets = match *self.offsets {
            [] => SmallVec::new(),
            [first] => SmallVec::from_buf_and_len([first, 0, 0, 0], 1),
            [first, second] => SmallVec::from_buf_and_len([first, second, 0, 0], 2),
            _ => self.offsets.clone(),
        };
        Self { group: self.group.clone(), offsets }
    }
}

/// A host bind group.
pub struct Group {
    pub host: host::BindGroup,
    /// About how many of the host's descriptors it takes.
    pub weight: u64,
    /// A group may outlast the caches of these.
    pub buffers: SmallBuffers,
}

impl From<host::BindGroup> for Group {
    /// One of the driver's own, which are small.
    fn from(host: host::BindGroup) -> Self {
        Self { host, weight: 0, buffers: SmallBuffers::new() }
    }
}

impl std::fmt::Debug for Group {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.host.fmt(f)
    }
}

pub type SmallBuffer = Rc<Owned<wgpu::Buffer>>;
pub type SmallBuffers = SmallVec<[SmallBuffer; 1]>;

pub type Entries = SmallVec<[Entry; 8]>;
pub type ParameterList = SmallVec<[Parameters; 2]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Entry {
    Buffer(GpuRange),
    View(wgpu::TextureView),
    ViewArray(Rc<[wgpu::TextureView]>),
    Sampler(wgpu::Sampler),
    SamplerArray(Rc<[wgpu::Sampler]>),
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
    groups: GroupCache<(wgpu::BindGroupLayout, Entries), Rc<Group>>,
    parameters: Cache<ParameterList, SmallBuffer, 1024>,
    tables: Cache<ParameterList, SmallBuffer, 16>,
    dummies: Cache<Dummy, SmallBuffer, 256>,
    /// Those that have been handed out for the next group.
    handed_out: SmallBuffers,
}

impl Groups {
    pub fn get<'a>(
        &mut self,
        batch: &mut Batch,
        layout: wgpu::BindGroupLayout,
        entries: Entries,
        owners: impl Iterator<Item = &'a Lifetime>,
    ) -> Result<Rc<Group>> {
        let (weight, buffers) =
            (weight(&batch.gpu, &entries), std::mem::take(&mut self.handed_out));
        let key = (layout, entries);
        self.groups.get_or_create_weighing(&key, owners, weight, || {
            batch.add_descriptors(weight);
            let host = create(&batch.gpu, &key.0, &key.1)?;
            Ok(Rc::new(Group { host, weight, buffers }))
        })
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
        Ok(self.hand_out(buffer))
    }

    /// Parameters get a buffer of their own, so that the group does not depend on where in a batch
    /// they would have landed.
    pub fn parameters(&mut self, gpu: &Gpu, parameters: &ParameterList) -> Result<GpuRange> {
        let bytes: &[u8] = bytemuck::cast_slice(parameters);
        let create = || {
            let buffer = small_buffer(gpu, "parameters", bytes.len() as u64)?;
            gpu.queue.write_buffer(&buffer, 0, bytes);
            Ok(buffer)
        };
        let buffer = match parameters.len() {
            ..=FEW_PARAMETERS => self.parameters.get_or_create(parameters, create)?,
            _ => self.tables.get_or_create(parameters, create)?,
        };
        Ok(self.hand_out(buffer))
    }

    /// Has the next group keep `buffer`.
    pub fn hand_out(&mut self, buffer: SmallBuffer) -> GpuRange {
        let range = GpuRange { buffer: buffer.handle(), offset: 0, size: buffer.size() };
        self.handed_out.push(buffer);
        range
    }

    pub fn trim(&mut self) {
        self.groups.trim();
    }
}

fn weight(gpu: &Gpu, entries: &[Entry]) -> u64 {
    // Such a buffer takes 64 KiB, so this keeps those of one cache to 256 MiB.
    const SAMPLER_BUFFER: u64 = MAX_CACHED_DESCRIPTORS / 4096;
    let descriptors = entries.iter().map(|entry| match entry {
        Entry::ViewArray(views) => views.len() as u64,
        Entry::SamplerArray(samplers) => samplers.len() as u64,
        _ => 1,
    });
    let has_buffer = gpu.abilities.keeps_samplers_in_buffers()
        && entries.iter().any(|entry| matches!(entry, Entry::Sampler(_) | Entry::SamplerArray(_)));
    descriptors.sum::<u64>().max(if has_buffer { SAMPLER_BUFFER } else { 0 })
}

fn create(gpu: &Gpu, layout: &wgpu::BindGroupLayout, entries: &[Entry]) -> Result<host::BindGroup> {
    let arrays = Vec::from_iter(entries.iter().map(|entry| match entry {
        Entry::ViewArray(views) => (Vec::from_iter(views.iter()), Vec::new()),
        Entry::SamplerArray(samplers) => (Vec::new(), Vec::from_iter(samplers.iter())),
        _ => Default::default(),
    }));
    let entries =
        (0..).zip(entries).zip(&arrays).map(|((binding, entry), array)| wgpu::BindGroupEntry {
            binding,
            resource: match entry {
                Entry::Buffer(range) => range.binding(),
                Entry::View(view) => wgpu::BindingResource::TextureView(view),
                Entry::ViewArray(_) => wgpu::BindingResource::TextureViewArray(&array.0),
                Entry::SamplerArray(_) => wgpu::BindingResource::SamplerArray(&array.1),
                Entry::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
            },
        });
    let entries = &Vec::from_iter(entries);
    let descriptor = wgpu::BindGroupDescriptor { label: Some("resources"), layout, entries };
    gpu.checked(|| gpu.bind_group(&descriptor))
}

pub fn small_buffer(gpu: &Gpu, label: &str, size: u64) -> Result<SmallBuffer> {
    use wgpu::BufferUsages as Usages;
    let usage = Usages::UNIFORM | Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST;
    gpu.buffer(label, size, usage).map(Rc::new)
}
