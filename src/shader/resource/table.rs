//! The descriptor table, for a stage whose descriptors cannot each have a binding.
//!
//! `vow_parameters` then holds an entry for every element, which says where its descriptor is and
//! which *case* of its resource handles it. The text grows with the cases, not with the elements.

use super::{BindingKey, Parameters, SamplerKey, SlotKey, Swizzle, TextureKey};
use crate::host::Abilities;
use crate::shader::entry::RESERVED;
use crate::shader::{
    AddressReach, AtomicWidth, Behaviour, Dimension, ImageAccess, Interface, PUSHED_ELEMENT,
    Resource, ResourceKind, Stage,
};
use rustc_hash::FxHashMap;
use std::num::NonZeroU32;
use std::sync::Arc;

/// The word of an entry that holds the number of its case.
pub const ENTRY_CASE: usize = 7;

/// The word of a texture's entry that holds its [swizzle](super::Swizzle::word).
pub const ENTRY_SWIZZLE: usize = 6;

/// The word of an entry that holds where its buffer starts in the pages, in words.
pub const ENTRY_ADDRESS: usize = 5;

/// The word of an entry that holds its texture's index or layer in an array, or its first texel in the atlas.
pub const ENTRY_PLACE: usize = 3;

/// The bindings of each kind that a stage's descriptors may take.
#[derive(Clone, Copy, Debug)]
pub struct BindingBudget {
    pub textures: usize,
    pub storage_textures: usize,
    pub samplers: usize,
    /// Without the one for the parameters.
    pub uniform_buffers: usize,
    pub storage_buffers: usize,
    /// The textures that may lie in the host's binding arrays. wgpu lets a group with such an
    /// array hold no uniform buffer, so this is 0 unless the stage has a long array of images.
    pub array_elements: usize,
}

/// An array of images with more elements than this is bound as the host's, if it has those.
pub const SHORT_ARRAY: usize = 16;

/// Whether `resource` is a long array of images that are only read.
pub fn is_texture_table(resource: &Resource) -> bool {
    resource.elements.len() > SHORT_ARRAY
        && matches!(resource.kind, ResourceKind::Image(ty)
            if !ty.storage && !ty.multisampled && ty.dimension != Dimension::Buffer)
}

/// Whether the entries of a resource say how its views are swizzled, so that its cases do not. A
/// gather or a comparison has to know that before it reads.
pub fn swizzles_by_entry(interface: &Interface, resource: usize) -> bool {
    let mut operations = interface.image_operations.iter().filter(|it| it.image == resource);
    is_texture_table(&interface.resources[resource])
        && !operations.any(|it| {
            matches!(
                it.access,
                ImageAccess::Gather { .. } | ImageAccess::Sample { compare: true, .. }
            )
        })
}

fn array_elements(abilities: &Abilities, interface: &Interface) -> usize {
    let [textures, _] = abilities.binding_array_elements();
    if interface.resources.iter().any(is_texture_table) { textures } else { 0 }
}

impl BindingBudget {
    /// The caps keep the sum within the 1,000 bindings that any host allows a group.
    pub fn new(abilities: &Abilities, interface: &Interface) -> Self {
        let limits = &abilities.limits;
        let storage_buffers = match interface.stage {
            Stage::Fragment => {
                let saves = interface.behaviour.contains(Behaviour::SAVES_OUTPUTS);
                RESERVED.fragment_storage_buffers + u32::from(saves)
            }
            Stage::Compute => 0,
            _ => RESERVED.vertex_storage_buffers,
        };
        let tests_early = interface.behaviour.contains(Behaviour::EARLY_FRAGMENT_TESTS);
        let textures = if tests_early { RESERVED.early_test_textures } else { 0 };
        let reads_colors = interface.behaviour.contains(Behaviour::READS_COLORS);
        let textures = textures + if reads_colors { interface.outputs.len() as u32 } else { 0 };
        let left = |limit: u32, taken: u32, cap: u32| limit.saturating_sub(taken).min(cap) as usize;
        let array_elements = array_elements(abilities, interface);
        Self {
            array_elements,
            textures: left(limits.max_sampled_textures_per_shader_stage, textures, 512),
            storage_textures: left(limits.max_storage_textures_per_shader_stage, 0, 64),
            samplers: left(limits.max_samplers_per_shader_stage, 0, 128),
            uniform_buffers: left(
                limits.max_uniform_buffers_per_shader_stage,
                RESERVED.uniform_buffers + 1,
                if array_elements > 0 { 0 } else { 64 },
            ),
            storage_buffers: left(
                limits.max_storage_buffers_per_shader_stage,
                storage_buffers,
                128,
            ),
        }
    }

    /// Whether a table with so many entries cannot be a uniform buffer.
    pub fn spills(&self, entries: u32, limits: &wgpu::Limits) -> bool {
        let size = u64::from(entries) * size_of::<Parameters>() as u64;
        size > limits.max_uniform_buffer_binding_size || self.array_elements > 0
    }

    /// A quick test that spares listing what could never fit.
    pub fn may_hold(&self, interface: &Interface) -> bool {
        let (mut samplers, mut others) = (0, 0);
        for Resource { elements, kind, .. } in &interface.resources {
            *if *kind == ResourceKind::Sampler { &mut samplers } else { &mut others } +=
                elements.len();
        }
        let room =
            self.textures + self.storage_textures + self.uniform_buffers + self.storage_buffers;
        let needs_table = interface.address_reach >= AddressReach::Any
            || self.array_elements > 0
            || interface.resources.iter().any(is_texture_table);
        samplers <= self.samplers && others <= room && !needs_table
    }
}

/// Where the descriptors of a case are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    /// In bindings of its own. The case is then one element, and has no entry in the table.
    Own,
    /// In its resource's binding array, which has this length. No table has such a case.
    Element(NonZeroU32),
    /// In the bindings with this number, which other cases may use too.
    Pooled(u32),
    /// In the texel atlas.
    Atlas,
    /// In the pages whose bits are set.
    Pages(u32),
}

/// A storage binding that is one part of the address space of a stage's buffers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Page {
    pub writable: bool,
    pub atomic: Option<AtomicWidth>,
}

impl Page {
    /// The bytes that each page spans, which is a power of two.
    pub fn size(limits: &wgpu::Limits) -> u64 {
        let largest = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        1 << largest.min(1 << 30).ilog2()
    }

    /// How many pages a mask, and an address in words, can tell apart.
    pub fn most(limits: &wgpu::Limits) -> usize {
        ((4 << u32::BITS) / Self::size(limits)).min(u32::BITS.into()) as usize
    }
}

/// How a descriptor is handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Case {
    pub resource: usize,
    pub key: SlotKey,
    pub home: Home,
}

/// What the text needs to know of a table.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Table {
    /// In the order of their resources.
    pub(super) cases: Vec<Case>,
    pub(super) pages: Vec<Page>,
    /// The entries for buffers with a device address.
    pub(super) addresses: u32,
    /// Some buffer lies in several pages.
    pub(super) splits_buffers: bool,
}

impl Table {
    /// Joins the `descriptors` that can share code, and gives each one's case within its resource.
    pub fn join(descriptors: &[Case], pages: Vec<Page>, addresses: u32) -> (BindingKey, Vec<u32>) {
        let (mut cases, mut numbers) = (Vec::<Case>::new(), Vec::with_capacity(descriptors.len()));
        for of_resource in descriptors.chunk_by(|a, b| a.resource == b.resource) {
            let (first, mut known) = (cases.len(), FxHashMap::default());
            for &descriptor in of_resource {
                let mut add = || {
                    cases.push(descriptor);
                    cases.len() - 1
                };
                let index = match descriptor.home {
                    Home::Own => add(),
                    Home::Pages(_) => *known.entry((descriptor.key, None)).or_insert_with(add),
                    home => *known.entry((descriptor.key, Some(home))).or_insert_with(add),
                };
                if let (Home::Pages(all), Home::Pages(more)) =
                    (&mut cases[index].home, descriptor.home)
                {
                    *all |= more;
                }
                numbers.push((index - first) as u32);
            }
        }
        let splits_buffers = descriptors
            .iter()
            .any(|it| matches!(it.home, Home::Pages(mask) if mask.count_ones() > 1));
        (BindingKey::Tabled(Arc::new(Self { cases, pages, addresses, splits_buffers })), numbers)
    }

    /// A table that suits any host, for compiling before descriptors are bound.
    pub(super) fn assumed(interface: &Interface, listed: &[SlotKey]) -> Self {
        let (mut cases, mut pages, mut first) = (Vec::new(), vec![Page::default()], 0);
        let atomics = interface.buffer_operations.iter().filter_map(|it| it.access.atomics());
        let widest = atomics.max().unwrap_or(AtomicWidth::Word);
        for (resource, declared) in interface.resources.iter().enumerate() {
            let mut key = listed[first];
            first += declared.elements.len();
            let home = match &mut key {
                SlotKey::Texture(texture) => {
                    *texture = texture.packed();
                    Home::Atlas
                }
                SlotKey::Sampler(sampler) => {
                    *sampler = SamplerKey::SOFTWARE;
                    Home::Pooled(0)
                }
                SlotKey::Uniform { .. }
                | SlotKey::Storage { writable: false, .. }
                | SlotKey::TexelBuffer { writable: false, .. } => Home::Pages(0b01),
                written => {
                    if let SlotKey::StorageImage { buffered, .. } = written {
                        *buffered = true;
                    }
                    pages.resize(2, Page { writable: true, atomic: Some(widest) });
                    Home::Pages(0b10)
                }
            };
            cases.push(Case { resource, key, home });
        }
        Self { cases, pages, addresses: 1, splits_buffers: false }
    }
}

impl TextureKey {
    /// Takes the swizzle out of it, for [`ENTRY_SWIZZLE`].
    pub fn take_swizzle(&mut self) -> u32 {
        match self.ycbcr {
            Some(_) => 0,
            None => std::mem::replace(&mut self.swizzle, Swizzle::IDENTITY).word(),
        }
    }

    /// The key of the same texture once its texels are in the atlas.
    pub fn packed(self) -> Self {
        Self { software: self.sampled, packed: true, layered: false, ..self }
    }
}

/// The entries of one resource: its elements up to the last that is used, then its pushed ones.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entries {
    first: u32,
    plain: u32,
    pushed: u32,
}

impl Entries {
    /// Those of each resource. One that `is_listed` has none.
    pub fn of(
        interface: &Interface,
        addresses: u32,
        is_listed: impl Fn(usize) -> bool,
    ) -> Vec<Self> {
        let mut next = 0;
        let entries = interface.resources.iter().enumerate().map(|(index, resource)| {
            let elements = if is_listed(index) { &[] } else { &resource.elements[..] };
            let (plain, pushed) =
                elements.split_at(elements.partition_point(|&it| it < PUSHED_ELEMENT));
            let entries = Self {
                first: next,
                plain: match resource.is_addressed() {
                    true => addresses,
                    false => plain.last().map_or(0, |last| last + 1),
                },
                pushed: pushed.last().map_or(0, |last| last - PUSHED_ELEMENT + 1),
            };
            next = entries.end();
            entries
        });
        entries.collect()
    }

    pub fn end(&self) -> u32 {
        self.first + self.plain + self.pushed
    }

    pub fn position(&self, element: u32) -> u32 {
        self.first + element.checked_sub(PUSHED_ELEMENT).map_or(element, |it| self.plain + it)
    }

    /// WGSL for the entry of the element that `selector` names, or another if it names none.
    pub(super) fn chosen(&self, selector: &str) -> String {
        let Self { first, plain, pushed } = *self;
        let position = match pushed {
            0 => selector.into(),
            _ => format!(
                "select({selector}, {selector} - {}u, {selector} >= {PUSHED_ELEMENT}u)",
                PUSHED_ELEMENT - plain
            ),
        };
        format!("vow_parameters[{first}u + min({position}, {}u)]", plain + pushed - 1)
    }
}
