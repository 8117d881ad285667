//! The cache of bind groups, and of the small buffers that go in them.
//!
//! It is keyed by host resources, so two sets with the same contents share a group, and updating a
//! set invalidates nothing.

use crate::Result;
use crate::host::{Gpu, Owned};
use crate::lower::{Batch, Cache, GpuRange, ResourceCache};
use crate::object::{Lifetime, WeakLifetime};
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

/// A host bind group.
pub struct Group {
    pub host: wgpu::BindGroup,
    /// About how many of the host's descriptors it takes.
    pub weight: u64,
    /// The objects whose memory it keeps alive.
    pub owners: Box<[WeakLifetime]>,
    /// Groups are also found by fingerprint, after the cache of these has let go of theirs.
    _buffers: SmallBuffers,
}

impl From<wgpu::BindGroup> for Group {
    /// One of the driver's own, which are small.
    fn from(host: wgpu::BindGroup) -> Self {
        Self { host, weight: 0, owners: Box::default(), _buffers: SmallBuffers::new() }
    }
}

impl std::fmt::Debug for Group {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.host.fmt(f)
    }
}

type SmallBuffer = Rc<Owned<wgpu::Buffer>>;
type SmallBuffers = SmallVec<[SmallBuffer; 1]>;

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
        owners: impl Iterator<Item = &'a Lifetime> + Clone,
    ) -> Result<Rc<Group>> {
        let (weight, buffers) =
            (weight(&batch.gpu, &entries), std::mem::take(&mut self.handed_out));
        let key = (layout, entries);
        self.groups.get_or_create_weighing(&key, owners.clone(), weight, || {
            batch.add_descriptors(weight);
            let host = create(&batch.gpu, &key.0, &key.1)?;
            let owners = owners.map(Lifetime::downgrade).collect();
            Ok(Rc::new(Group { host, weight, owners, _buffers: buffers }))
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

    fn hand_out(&mut self, buffer: SmallBuffer) -> GpuRange {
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
        _ => 1,
    });
    let has_buffer = gpu.abilities.keeps_samplers_in_buffers()
        && entries.iter().any(|entry| matches!(entry, Entry::Sampler(_)));
    descriptors.sum::<u64>().max(if has_buffer { SAMPLER_BUFFER } else { 0 })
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

fn small_buffer(gpu: &Gpu, label: &str, size: u64) -> Result<SmallBuffer> {
    use wgpu::BufferUsages as Usages;
    gpu.buffer(label, size, Usages::UNIFORM | Usages::STORAGE | Usages::COPY_DST).map(Rc::new)
}
