//! Which host bindings stand for each slot. Bindings are numbered in the order of the slots.

use super::traits::Slot;
use super::{ImageUse, SamplerTraits, TextureTraits, Traits, texture};
use crate::format::{Format, Layout, Storage};
use crate::host::Abilities;
use crate::shader::{ImageType, Interface, ResourceKind, Scalar};
use crate::{Error, Result};
use smallvec::SmallVec;

/// The uniform buffers of a stage that take their offset at bind time.
const DYNAMIC_UNIFORM_BUFFERS: u32 = 3;

/// The dynamic uniform buffers of the driver's own bind group, one of which each stage sees.
const DRIVER_UNIFORM_BUFFERS: u32 = 2;

/// One slot's entry in `vow_parameters`: what the text needs at run time and no variant depends on.
pub type Parameters = [u32; 8];

/// How a slot is bound.
#[derive(Clone, Copy, Debug)]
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
    /// Its index in `vow_parameters`, if [`Form::has_parameters`].
    pub parameter: u32,
}

/// A stage's slots. If any has parameters, their uniform buffer is the first binding: lavapipe 22
/// corrupts a pipeline that branches on a later one.
pub struct Plan {
    pub slots: SmallVec<[Placement; 8]>,
    pub parameters: u32,
}

impl Plan {
    pub fn new(abilities: &Abilities, interface: &Interface, traits: &Traits) -> Result<Self> {
        let mut plan = Self { slots: SmallVec::new(), parameters: 0 };
        let rationed = traits.with_samplers(abilities.limits.max_samplers_per_shader_stage);
        let mut slots = rationed.as_ref().unwrap_or(traits).0.iter();
        for (resource, declared) in interface.resources.iter().enumerate() {
            for (&element, slot) in declared.elements.iter().zip(&mut slots) {
                let form = Form::new(abilities, interface, resource, *slot)?;
                plan.slots.push(Placement { resource, element, form, parameter: plan.parameters });
                plan.parameters += u32::from(form.has_parameters());
            }
        }
        plan.ration_uniform_buffers(&abilities.limits);
        Ok(plan)
    }

    fn ration_uniform_buffers(&mut self, limits: &wgpu::Limits) {
        let taken = 1 + u32::from(self.parameters > 0);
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

    /// The type of each binding, by number.
    pub fn binding_types(&self) -> impl Iterator<Item = wgpu::BindingType> {
        let parameters = buffer(wgpu::BufferBindingType::Uniform, false);
        let slots = self.slots.iter().flat_map(|slot| slot.form.binding_types());
        (self.parameters > 0).then_some(parameters).into_iter().chain(slots)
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

    /// WGSL for its [`Parameters`], an `array<vec4<u32>, 2>`.
    pub(super) fn parameters(&self) -> String {
        format!("vow_parameters[{}]", self.parameter)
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
                let dimension = match traits.spread {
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

    pub fn has_parameters(&self) -> bool {
        matches!(self, Self::Texels { .. } | Self::Sampler(SamplerTraits { parameters: true, .. }))
    }

    pub fn binding_types(&self) -> impl Iterator<Item = wgpu::BindingType> + use<> {
        use wgpu::{BindingType as Type, BufferBindingType as Buffer};
        let storage = |writable: bool| buffer(Buffer::Storage { read_only: !writable }, false);
        let only = |ty| [Some(ty), None];
        let types = match *self {
            Self::Uniform { spilled: true, .. } => only(storage(false)),
            Self::Uniform { dynamic, .. } => only(buffer(Buffer::Uniform, dynamic)),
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

fn buffer(ty: wgpu::BufferBindingType, has_dynamic_offset: bool) -> wgpu::BindingType {
    wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None }
}
