//! Gathers a stage's host resources, and caches the bind groups that hold them.

use super::heap::{self, Packer, Piece, Source};
use super::image::{self, Shape, Views};
use super::lookup::{Found, Lookup, is_written};
use super::sampler::Samplers;
use super::{Scope, buffer, facts};
use crate::host::Gpu;
use crate::ir::BoundSets;
use crate::lower::{Batch, Cache, GpuRange, ResourceCache};
use crate::shader::resource::{Form, Heap, Parameters, Plan, TexelLayout, Traits};
use crate::shader::resource::{packed_image_parameters, sampler_parameters};
use crate::shader::{Interface, ResourceKind, Scalar, Stage};
use crate::{Error, Result};
use smallvec::SmallVec;

/// A bind group with its dynamic offsets.
#[derive(Clone, Debug, PartialEq)]
pub struct BoundGroup {
    pub group: wgpu::BindGroup,
    pub offsets: SmallVec<[u32; 4]>,
}

/// The caches behind bind groups. They are keyed by host resources, so two sets with the same
/// contents share a group, and updating a set invalidates nothing.
#[derive(Default)]
pub struct Binder {
    groups: ResourceCache<GroupKey, wgpu::BindGroup, 16384>,
    views: Views,
    samplers: Samplers,
    packer: Packer,
    parameters: Cache<SmallVec<[Parameters; 2]>, wgpu::Buffer, 1024>,
    dummies: Cache<Dummy, wgpu::Buffer, 256>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct GroupKey {
    layout: wgpu::BindGroupLayout,
    entries: SmallVec<[Entry; 8]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Entry {
    Buffer(GpuRange),
    View(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

/// A buffer for a slot that holds none.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Dummy {
    size: u64,
    /// The stage and binding, if it is writable and so cannot be shared.
    writer: Option<(Stage, usize)>,
}

/// What [`Binder::bind`] has gathered so far.
struct Gathered {
    stage: Stage,
    entries: SmallVec<[Entry; 8]>,
    offsets: SmallVec<[u32; 4]>,
    parameters: SmallVec<[Parameters; 2]>,
}

impl Binder {
    /// What the stage's declarations must be for these sets.
    pub fn traits(&mut self, gpu: &Gpu, interface: &Interface, sets: &BoundSets) -> Result<Traits> {
        if interface.resources.is_empty() {
            return Ok(Traits::default());
        }
        let lookup = Lookup::new(interface, sets);
        Ok(facts::traits(gpu, interface, &lookup.slots()))
    }

    /// The stage's bind group, which is only good within `scope`.
    pub fn bind(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        interface: &Interface,
        traits: &Traits,
        layout: &wgpu::BindGroupLayout,
        sets: &BoundSets,
    ) -> Result<BoundGroup> {
        let plan = Plan::new(&batch.gpu.abilities, interface, traits)?;
        let lookup = Lookup::new(interface, sets);
        let slots = lookup.slots();
        let mut gathered = Gathered {
            stage: interface.stage,
            entries: SmallVec::new(),
            offsets: SmallVec::new(),
            parameters: SmallVec::new(),
        };
        let mut pieces = Vec::new();
        for (placement, slot) in plan.slots.iter().zip(&slots) {
            let scalar = match interface.resources[slot.resource].kind {
                ResourceKind::Image(ty) => ty.scalar,
                _ => Scalar::Uint,
            };
            let (form, found) = (placement.form, &slot.found);
            let Some(heap) = placement.heap else {
                self.gather(batch, scope, form, found, scalar, &mut gathered)?;
                continue;
            };
            let (source, entry) = self.source(batch, scope, (heap, form), found, scalar)?;
            let parameter = gathered.parameters.len();
            let is_written = is_written(interface, slot.resource);
            pieces.extend(source.map(|source| Piece { heap, parameter, source, is_written }));
            gathered.parameters.push(entry);
        }
        heap::check_writers_apart(&pieces)?;
        for (index, (heap, _)) in plan.heaps().enumerate() {
            let heap = self.packer.fill(batch, scope, heap, &pieces, &mut gathered.parameters)?;
            gathered.entries.insert(index, Entry::Buffer(heap));
        }
        if !gathered.parameters.is_empty() {
            let parameters = self.parameter_buffer(&batch.gpu, &gathered.parameters)?;
            gathered.entries.insert(0, Entry::Buffer(parameters));
        }
        let key = GroupKey { layout: layout.clone(), entries: gathered.entries };
        let owners = slots.iter().filter_map(|slot| slot.found.owner());
        let group = self.groups.get_or_create(&key, owners, || key.create(&batch.gpu))?;
        Ok(BoundGroup { group, offsets: gathered.offsets })
    }

    fn gather(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        form: Form,
        found: &Found<'_>,
        scalar: Scalar,
        gathered: &mut Gathered,
    ) -> Result<()> {
        let writer = (gathered.stage, gathered.entries.len());
        let words = |writable: bool| Dummy { size: 4, writer: writable.then_some(writer) };
        let entry = match (form, found) {
            (Form::Uniform { size, dynamic, .. }, _) => {
                let range = buffer::uniform(batch, scope, found, size.into())?;
                let dummy = Dummy { size: size.next_multiple_of(16).into(), writer: None };
                let mut range = self.or_dummy(&batch.gpu, range, dummy)?;
                if dynamic {
                    // Only what a 32-bit offset cannot say stays in the bind group.
                    gathered.offsets.push(range.offset as u32);
                    range.offset &= !u64::from(u32::MAX);
                }
                Entry::Buffer(range)
            }
            (Form::Storage { writable, .. }, _) => {
                let range = buffer::storage(batch, scope, found, writable)?;
                Entry::Buffer(self.or_dummy(&batch.gpu, range, words(writable))?)
            }
            (Form::Texels { layout, writable, .. }, _) => {
                let texels = buffer::texels(batch, scope, found, layout.bytes.into(), writable)?;
                let (range, layout) = texels.unzip();
                gathered.parameters.push(layout.unwrap_or_default().parameters());
                Entry::Buffer(self.or_dummy(&batch.gpu, range, words(writable))?)
            }
            (Form::Texture { traits, dimension, .. }, Found::View(view)) => {
                let shape = Shape { dimension, aspect: facts::aspect(view, scalar) };
                Entry::View(self.views.read(batch, scope, view, shape, traits.spread)?)
            }
            (Form::Texture { traits, dimension, multisampled }, _) => {
                let gpu = &batch.gpu;
                Entry::View(self.views.dummy(gpu, traits.sample_type, dimension, multisampled)?)
            }
            (Form::StorageTexture { dimension, .. }, Found::View(view)) => {
                Entry::View(self.views.storage(batch, scope, view, dimension)?)
            }
            (Form::StorageTexture { .. }, _) => {
                return Err(Error::invalid("a descriptor set changed while it was in use"));
            }
            (Form::Sampler(traits), _) => {
                let sampler =
                    if let Found::Sampler(sampler) = found { Some(*sampler) } else { None };
                let comparison = traits.comparison.then_some(wgpu::SamplerBindingType::Comparison);
                for kind in traits.plain.into_iter().chain(comparison) {
                    let host = self.samplers.get(&batch.gpu, sampler, kind)?;
                    gathered.entries.push(Entry::Sampler(host));
                }
                if traits.parameters {
                    gathered.parameters.push(sampler.map(sampler_parameters).unwrap_or_default());
                }
                return Ok(());
            }
        };
        gathered.entries.push(entry);
        Ok(())
    }

    /// What a packed slot is filled from, unless it is a dummy, and its parameters.
    fn source(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        (heap, form): (Heap, Form),
        found: &Found<'_>,
        scalar: Scalar,
    ) -> Result<(Option<Source>, Parameters)> {
        let buffer = |range: Option<GpuRange>| {
            let entry = heap.buffer_parameters(range.as_ref().map_or(0, |range| range.size));
            (range.map(Source::Bytes), entry)
        };
        Ok(match (form, found) {
            (Form::Uniform { size, .. }, _) => {
                buffer(buffer::uniform(batch, scope, found, size.into())?)
            }
            (Form::Storage { writable, .. }, _) => {
                buffer(buffer::storage(batch, scope, found, writable)?)
            }
            (Form::Texels { layout, writable, .. }, _) => {
                let texels = buffer::texels(batch, scope, found, layout.bytes.into(), writable)?;
                let Some((range, layout)) = texels else { return Ok(Default::default()) };
                // A heap needs none of the bytes that align a binding.
                let spare = u64::from(layout.start / 4 * 4);
                let size = (range.size - spare).next_multiple_of(4);
                let range = GpuRange { offset: range.offset + spare, size, ..range };
                let layout = TexelLayout { start: layout.start % 4, ..layout };
                (Some(Source::Bytes(range)), layout.parameters())
            }
            (Form::Texture { traits, dimension, .. }, Found::View(view)) => {
                let [width, height, depth] = image::extent(view);
                let extent = [width, height, depth * view.image.samples];
                let entry =
                    packed_image_parameters(extent, view.range.level_count, view.image.is_3d());
                let shape = Shape { dimension, aspect: facts::aspect(view, scalar) };
                let (scalar, image) = (traits.scalar(), view.image.lifetime.clone());
                let view = self.views.read(batch, scope, view, shape, traits.spread)?;
                (Some(Source::Texture { view, scalar, image }), entry)
            }
            _ => (None, packed_image_parameters([1; 3], 1, false)),
        })
    }

    fn or_dummy(&mut self, gpu: &Gpu, range: Option<GpuRange>, dummy: Dummy) -> Result<GpuRange> {
        if let Some(range) = range {
            return Ok(range);
        }
        let buffer =
            self.dummies.get_or_create(&dummy, || small_buffer(gpu, "dummy", dummy.size))?;
        Ok(GpuRange { buffer, offset: 0, size: dummy.size })
    }

    /// Parameters get a buffer of their own, so that the group does not depend on where in a batch
    /// they would have landed.
    fn parameter_buffer(
        &mut self,
        gpu: &Gpu,
        parameters: &SmallVec<[Parameters; 2]>,
    ) -> Result<GpuRange> {
        let bytes: &[u8] = bytemuck::cast_slice(parameters);
        let size = bytes.len() as u64;
        let buffer = self.parameters.get_or_create(parameters, || {
            let buffer = small_buffer(gpu, "parameters", size)?;
            gpu.queue.write_buffer(&buffer, 0, bytes);
            Ok(buffer)
        })?;
        Ok(GpuRange { buffer, offset: 0, size })
    }

    /// Lets go of what is destroyed or idle. Call it after each submission.
    pub fn trim(&mut self) {
        self.groups.trim();
        self.views.trim();
        self.packer.trim();
    }
}

impl GroupKey {
    fn create(&self, gpu: &Gpu) -> Result<wgpu::BindGroup> {
        let entries = (0..).zip(&self.entries).map(|(binding, entry)| wgpu::BindGroupEntry {
            binding,
            resource: match entry {
                Entry::Buffer(range) => range.binding(),
                Entry::View(view) => wgpu::BindingResource::TextureView(view),
                Entry::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
            },
        });
        let entries: Vec<_> = entries.collect();
        let descriptor = wgpu::BindGroupDescriptor {
            label: Some("resources"),
            layout: &self.layout,
            entries: &entries,
        };
        gpu.checked(|| gpu.bind_group(&descriptor))
    }
}

fn small_buffer(gpu: &Gpu, label: &str, size: u64) -> Result<wgpu::Buffer> {
    use wgpu::BufferUsages as Usages;
    gpu.buffer(label, size, Usages::UNIFORM | Usages::STORAGE | Usages::COPY_DST)
}
