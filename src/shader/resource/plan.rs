//! Which host bindings stand for each slot. Bindings are numbered in the order of the slots.

use super::traits::Slot;
use super::{Heap, ImageUse, SamplerTraits, TextureTraits, Traits, texture};
use crate::format::{Format, Layout, Storage};
use crate::host::Abilities;
use crate::shader::entry::RESERVED;
use crate::shader::{Dimension, ImageType, Interface, ResourceKind, Scalar, Stage};
use crate::{Error, Result};
use smallvec::SmallVec;

/// The uniform buffers of a stage that take their offset at bind time.
const DYNAMIC_UNIFORM_BUFFERS: u32 = 3;

/// The dynamic uniform buffers of the driver's own bind group, one of which each stage sees.
const DRIVER_UNIFORM_BUFFERS: u32 = 2;

/// One slot's entry in `vow_parameters`: what the text needs at run time and no variant depends on.
pub type Parameters = [u32; 8];

/// How a slot is bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// One that is `spilled` is read-only storage, because the host has no uniform buffer left.
    Uniform {
        size: u32,
        dynamic: bool,
        spilled: bool,
    },
    Storage {
        writable: bool,
        atomic: bool,
    },
    Texture {
        traits: TextureTraits,
        dimension: wgpu::TextureViewDimension,
        multisampled: bool,
    },
    StorageTexture {
        format: wgpu::TextureFormat,
        scalar: Scalar,
        access: wgpu::StorageTextureAccess,
        dimension: wgpu::TextureViewDimension,
    },
    /// A storage buffer of packed texels: a texel buffer, or a storage image's stand-in.
    Texels {
        layout: Layout,
        writable: bool,
        atomic: bool,
    },
    Sampler(SamplerTraits),
}

#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// An index into [`Interface::resources`].
    pub resource: usize,
    pub element: u32,
    pub form: Form,
    /// The heap that it is packed into, instead of having bindings.
    pub heap: Option<Heap>,
    /// The element whose code it uses. Only packed slots share code.
    pub model: u32,
    /// Its index in `vow_parameters`, if it [has any](Self::has_parameters).
    pub parameter: u32,
}

/// A stage's bindings: its parameters if any slot has them, its heaps, and its slots.
///
/// The parameters come first because lavapipe 22 corrupts a pipeline that branches on one of its
/// later uniform buffers.
#[derive(Default)]
pub struct Plan {
    pub slots: SmallVec<[Placement; 8]>,
    pub parameters: u32,
    /// The parameters are too many for a uniform buffer.
    pub parameters_spilled: bool,
    /// For each [`Heap`] that is in use, whether it is writable.
    heaps: [Option<bool>; 3],
}

impl Plan {
    /// Each kind of binding that runs short gives way to the next: samplers to parameters, storage
    /// textures and uniform buffers to storage buffers, and those and textures to heaps.
    pub fn new(abilities: &Abilities, interface: &Interface, traits: &Traits) -> Result<Self> {
        let limits = &abilities.limits;
        let rationed = traits.rationed(limits);
        let mut slots = rationed.as_ref().unwrap_or(traits).0.iter();
        let mut plan = Self::default();
        for (resource, declared) in interface.resources.iter().enumerate() {
            for (&element, slot) in declared.elements.iter().zip(&mut slots) {
                let form = Form::new(abilities, interface, resource, *slot)?;
                let (heap, model) = (None, element);
                plan.slots.push(Placement { resource, element, form, heap, model, parameter: 0 });
            }
        }
        plan.ration_uniform_buffers(limits);
        plan.pack(|form| matches!(form, Form::Texture { traits, .. } if traits.packed));
        plan.number_parameters(limits);

        let reserved = match interface.stage {
            Stage::Vertex => RESERVED.vertex_storage_buffers,
            Stage::Fragment => RESERVED.fragment_storage_buffers,
            Stage::Compute => 0,
        };
        let needed = plan.slots.iter().filter(|slot| slot.form.is_storage_buffer()).count()
            + plan.heaps().count()
            + usize::from(plan.parameters_spilled);
        // All go or none, or copying one back could undo a store through another.
        if needed as u32 + reserved > limits.max_storage_buffers_per_shader_stage {
            plan.pack(Form::is_storage_buffer);
            plan.number_parameters(limits);
        }
        Ok(plan)
    }

    fn ration_uniform_buffers(&mut self, limits: &wgpu::Limits) {
        // One is kept for the parameters.
        let taken = RESERVED.uniform_buffers + 1;
        let available = limits.max_uniform_buffers_per_shader_stage.saturating_sub(taken);
        let shared = limits.max_dynamic_uniform_buffers_per_pipeline_layout;
        let dynamic_limit =
            DYNAMIC_UNIFORM_BUFFERS.min(shared.saturating_sub(DRIVER_UNIFORM_BUFFERS) / 2);
        let mut used = 0;
        for slot in &mut self.slots {
            if let Form::Uniform { size, dynamic, spilled } = &mut slot.form {
                let too_large = u64::from(*size) > limits.max_uniform_buffer_binding_size;
                *spilled = too_large || used >= available;
                *dynamic = !*spilled && used < dynamic_limit;
                used += u32::from(!*spilled);
            }
        }
    }

    fn pack(&mut self, chosen: impl Fn(&Form) -> bool) {
        let mut models = Vec::<Placement>::new();
        for slot in self.slots.iter_mut().filter(|slot| chosen(&slot.form)) {
            let (heap, writable) = match slot.form {
                Form::Storage { writable, atomic } | Form::Texels { writable, atomic, .. } => {
                    (if atomic { Heap::Atomics } else { Heap::Words }, writable)
                }
                _ => (Heap::Vectors, false),
            };
            slot.heap = Some(heap);
            *self.heaps[heap as usize].get_or_insert(false) |= writable;
            models.retain(|model| model.resource == slot.resource);
            match models.iter().find(|model| model.form == slot.form) {
                Some(model) => slot.model = model.element,
                None => models.push(*slot),
            }
        }
    }

    fn number_parameters(&mut self, limits: &wgpu::Limits) {
        self.parameters = 0;
        for slot in &mut self.slots {
            slot.parameter = self.parameters;
            self.parameters += u32::from(slot.has_parameters());
        }
        let size = u64::from(self.parameters) * size_of::<Parameters>() as u64;
        self.parameters_spilled = size > limits.max_uniform_buffer_binding_size;
    }

    /// The heaps in use, each with whether it is writable.
    pub fn heaps(&self) -> impl Iterator<Item = (Heap, bool)> + use<> {
        Heap::ALL.into_iter().zip(self.heaps).filter_map(|(heap, writable)| Some((heap, writable?)))
    }

    /// The type of each binding, by number.
    pub fn binding_types(&self) -> impl Iterator<Item = wgpu::BindingType> {
        let parameters = if self.parameters_spilled { storage(false) } else { uniform(false) };
        let heaps = self.heaps().map(|(_, writable)| storage(writable));
        let slots = self.bound_slots().flat_map(|slot| slot.form.binding_types());
        (self.parameters > 0).then_some(parameters).into_iter().chain(heaps).chain(slots)
    }

    /// The slots that are not packed.
    pub(super) fn bound_slots(&self) -> impl Iterator<Item = &Placement> {
        self.slots.iter().filter(|slot| slot.heap.is_none())
    }

    /// The slots that have code of their own.
    pub(super) fn models(&self) -> impl Iterator<Item = &Placement> {
        self.slots.iter().filter(|slot| slot.model == slot.element)
    }

    pub(super) fn slots_of(&self, resource: usize) -> &[Placement] {
        let start = self.slots.partition_point(|slot| slot.resource < resource);
        let end = self.slots.partition_point(|slot| slot.resource <= resource);
        &self.slots[start..end]
    }
}

impl Placement {
    /// The name of its variable, which its helper functions start with too.
    pub(super) fn name(&self) -> String {
        let kind = match self.form {
            Form::Uniform { .. } | Form::Storage { .. } => "buffer",
            Form::Texture { .. } | Form::StorageTexture { .. } => "texture",
            Form::Texels { .. } => "texels",
            Form::Sampler(_) => "sampler",
        };
        format!("vow_{kind}{}_{}", self.resource, self.element)
    }

    /// The array that holds its bytes.
    pub(super) fn array(&self) -> String {
        self.heap.map_or_else(|| self.name(), |heap| heap.name().into())
    }

    pub fn has_parameters(&self) -> bool {
        use Form::{Sampler, Texels};
        self.heap.is_some()
            || matches!(self.form, Texels { .. } | Sampler(SamplerTraits { parameters: true, .. }))
    }

    /// WGSL for its [`Parameters`] within an accessor, an `array<vec4<u32>, 2>`.
    pub(super) fn parameters(&self) -> String {
        match self.heap {
            Some(_) => "vow_slot".into(),
            None => format!("vow_parameters[{}]", self.parameter),
        }
    }
}

impl Form {
    fn new(
        abilities: &Abilities,
        interface: &Interface,
        resource: usize,
        slot: Slot,
    ) -> Result<Self> {
        let image_type = || match interface.resources[resource].kind {
            ResourceKind::Image(ty) => ty,
            _ => unreachable!("only image resources have image slots"),
        };
        let usage = || ImageUse::of(interface, resource);
        let known = |format| {
            Format::unrendered(format, abilities)
                .ok_or_else(|| Error::unsupported(format!("shaders cannot access {format:?}")))
        };
        Ok(match slot {
            Slot::Uniform { size } => Self::Uniform { size, dynamic: false, spilled: false },
            Slot::Storage { writable, atomic } => Self::Storage { writable, atomic },
            Slot::Sampler(traits) => Self::Sampler(traits),
            Slot::Texture(traits) => {
                let ty = image_type();
                let traits = TextureTraits {
                    spread: traits.spread || (traits.packed && ty.multisampled),
                    ..traits
                };
                let dimension =
                    match traits.spread || (traits.packed && ty.dimension != Dimension::D3) {
                        true => wgpu::TextureViewDimension::D2Array,
                        false => texture::view_dimension(ty, ty.storage || traits.software),
                    };
                Self::Texture { traits, dimension, multisampled: ty.multisampled && !traits.spread }
            }
            Slot::TexelBuffer { format, writable } => {
                Self::texels(known(format)?, writable, usage().atomic)
            }
            Slot::StorageImage { format, buffered } => {
                let format = known(format)?;
                let direct = || Self::storage_texture(abilities, image_type(), usage(), format);
                let direct = if buffered { None } else { direct() };
                direct.unwrap_or_else(|| Self::texels(format, true, usage().atomic))
            }
        })
    }

    fn texels(format: Format, writable: bool, atomic: bool) -> Self {
        // Neighbours that share a word must not undo each other's stores.
        let shares_words = !format.block_size().is_multiple_of(4);
        Self::Texels {
            layout: format.layout(),
            writable,
            atomic: atomic || (writable && shares_words),
        }
    }

    /// None if the host cannot use the format in this way.
    fn storage_texture(
        abilities: &Abilities,
        ty: ImageType,
        usage: ImageUse,
        Format { host, scalar, storage, .. }: Format,
    ) -> Option<Self> {
        use wgpu::{StorageTextureAccess as Access, TextureFormatFeatureFlags as Flags};
        let (access, needed) = match usage.loads {
            true => (Access::ReadWrite, Flags::STORAGE_READ_WRITE),
            false => (Access::WriteOnly, Flags::STORAGE_WRITE_ONLY),
        };
        let dimension = texture::view_dimension(ty, true);
        let capable =
            storage == Storage::Exact && abilities.format_features(host).flags.contains(needed);
        // wgpu's image atomics do not return the old value.
        (capable && !usage.atomic && texture::storage_format(host).is_some())
            .then_some(Self::StorageTexture { format: host, scalar, access, dimension })
    }

    fn is_storage_buffer(&self) -> bool {
        matches!(
            self,
            Self::Uniform { spilled: true, .. } | Self::Storage { .. } | Self::Texels { .. }
        )
    }

    pub fn binding_types(&self) -> impl Iterator<Item = wgpu::BindingType> + use<> {
        use wgpu::BindingType as Type;
        let only = |ty| [Some(ty), None];
        let types = match *self {
            Self::Uniform { spilled: true, .. } => only(storage(false)),
            Self::Uniform { dynamic, .. } => only(uniform(dynamic)),
            Self::Storage { writable, .. } | Self::Texels { writable, .. } => {
                only(storage(writable))
            }
            Self::Texture { traits, dimension, multisampled } => only(Type::Texture {
                sample_type: traits.sample_type,
                view_dimension: dimension,
                multisampled,
            }),
            Self::StorageTexture { format, access, dimension, .. } => {
                only(Type::StorageTexture { access, format, view_dimension: dimension })
            }
            Self::Sampler(traits) => {
                let comparison = Type::Sampler(wgpu::SamplerBindingType::Comparison);
                [traits.plain.map(Type::Sampler), traits.comparison.then_some(comparison)]
            }
        };
        types.into_iter().flatten()
    }
}

fn uniform(has_dynamic_offset: bool) -> wgpu::BindingType {
    let ty = wgpu::BufferBindingType::Uniform;
    wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None }
}

fn storage(writable: bool) -> wgpu::BindingType {
    let ty = wgpu::BufferBindingType::Storage { read_only: !writable };
    wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}
