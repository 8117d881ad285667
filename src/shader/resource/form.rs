//! The kind of host binding that stands for a descriptor.

use super::{ImageUse, SamplerKey, SlotKey, TextureKey, texture};
use crate::format::{Format, Layout, Storage};
use crate::host::Abilities;
use crate::shader::{
    AtomicWidth, Behaviour, BufferAccess, Cell, Dimension, ImageType, Interface, ResourceKind,
    Scalar,
};
use crate::{Error, Result};
use std::num::NonZeroU32;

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
        atomic: Option<AtomicWidth>,
        /// The bytes by which its binding is longer, if the shader asks for its length.
        padding: u8,
        cell: Cell,
    },
    Texture {
        key: TextureKey,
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
        atomic: Option<AtomicWidth>,
    },
    Sampler(SamplerKey),
}

impl Form {
    pub fn new(
        abilities: &Abilities,
        interface: &Interface,
        resource: usize,
        slot: SlotKey,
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
        // WGSL has no way to make a buffer coherent, but an atomic access always is.
        let is_coherent = interface.behaviour.contains(Behaviour::COHERENT_BUFFERS)
            && !abilities.features.contains(wgpu::Features::MEMORY_DECORATION_COHERENT);
        Ok(match slot {
            SlotKey::Uniform { size } => Self::Uniform { size, dynamic: false, spilled: false },
            SlotKey::Storage { writable, atomic, padding, .. } => {
                let atomic = atomic.or((writable && is_coherent).then_some(AtomicWidth::Word));
                Self::Storage { writable, atomic, padding, cell: Cell::Word }
            }
            SlotKey::Sampler(key) => Self::Sampler(key),
            SlotKey::Texture(key) => {
                let ty = image_type();
                let key =
                    TextureKey { spread: key.spread || (key.packed && ty.multisampled), ..key };
                let dimension = match key.spread
                    || key.layered
                    || (key.packed && ty.dimension != Dimension::D3)
                {
                    true => wgpu::TextureViewDimension::D2Array,
                    false => texture::view_dimension(ty, ty.storage || key.software),
                };
                Self::Texture { key, dimension, multisampled: ty.multisampled && !key.spread }
            }
            SlotKey::TexelBuffer { format, writable } => {
                Self::texels(known(format)?, writable, usage().atomic || (writable && is_coherent))
            }
            SlotKey::StorageImage { format, buffered } => {
                let format = known(format)?;
                let direct = || Self::storage_texture(abilities, image_type(), usage(), format);
                let communicates = interface.behaviour.contains(Behaviour::COHERENT_IMAGES)
                    && usage().loads
                    && !abilities.has_coherent_textures();
                let direct = if buffered || communicates { None } else { direct() };
                direct.unwrap_or_else(|| Self::texels(format, true, usage().atomic || is_coherent))
            }
        })
    }

    /// Declares a storage buffer that has a binding of its own by the cell that its accesses suit.
    pub fn choose_cell(
        &mut self,
        abilities: &Abilities,
        interface: &Interface,
        resource: usize,
        slot: SlotKey,
    ) {
        let (
            Self::Storage { atomic, cell, padding: 0, .. },
            SlotKey::Storage { is_whole_quads, .. },
        ) = (self, slot)
        else {
            return;
        };
        let needs_words = interface.behaviour.contains(Behaviour::COHERENT_BUFFERS)
            || interface.robustness(abilities.robustness).tight_buffers;
        let has_halves = abilities.features.contains(wgpu::Features::SHADER_F16)
            && !interface.behaviour.contains(Behaviour::EXACT_HALVES);
        // A vector of halves is loaded faster as words.
        let mut own = interface.buffer_operations.iter().filter(|it| it.buffer == resource);
        let gains = atomic.is_some() || own.all(|it| !matches!(it.access, BufferAccess::Load(_)));
        match interface.resources[resource].cell {
            _ if needs_words => {}
            Cell::Quad if is_whole_quads && atomic.is_none() => *cell = Cell::Quad,
            Cell::Half if has_halves && gains => (*cell, *atomic) = (Cell::Half, None),
            _ => {}
        }
    }

    fn texels(format: Format, writable: bool, atomic: bool) -> Self {
        // Neighbours that share a word must not undo each other's stores.
        let shares_words = !format.block_size().is_multiple_of(4);
        Self::Texels {
            layout: format.layout(),
            writable,
            atomic: (atomic || (writable && shares_words)).then_some(AtomicWidth::Word),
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
        // WGSL can only write this format, and only with a feature.
        let is_declarable = host != wgpu::TextureFormat::Bgra8Unorm
            || (!usage.loads && abilities.features.contains(wgpu::Features::BGRA8UNORM_STORAGE));
        let capable = storage == Storage::Exact
            && is_declarable
            && abilities.format_features(host).flags.contains(needed);
        // wgpu's image atomics do not return the old value.
        (capable && !usage.atomic && texture::storage_format(host).is_some())
            .then_some(Self::StorageTexture { format: host, scalar, access, dimension })
    }

    pub fn is_storage_buffer(&self) -> bool {
        matches!(
            self,
            Self::Uniform { spilled: true, .. } | Self::Storage { .. } | Self::Texels { .. }
        )
    }

    /// Whether it is a storage buffer that is declared as writable.
    pub fn is_writable_buffer(&self) -> bool {
        matches!(self, Self::Storage { writable: true, .. } | Self::Texels { writable: true, .. })
    }

    /// That of the binding array that it lies in.
    pub fn array_length(&self) -> Option<NonZeroU32> {
        let Self::Texture { key, .. } = self else { return None };
        NonZeroU32::new(1 << key.array_order?)
    }

    pub fn atomics(&self) -> Option<AtomicWidth> {
        match *self {
            Self::Storage { atomic, .. } | Self::Texels { atomic, .. } => atomic,
            _ => None,
        }
    }

    pub fn binding_types(&self) -> impl Iterator<Item = wgpu::BindingType> + use<> {
        use wgpu::BindingType as Type;
        let only = |ty| [Some(ty), None, None];
        let types = match *self {
            Self::Uniform { spilled: true, .. } => only(storage(false)),
            Self::Uniform { dynamic, .. } => only(uniform(dynamic)),
            Self::Storage { writable, .. } | Self::Texels { writable, .. } => {
                only(storage(writable))
            }
            Self::Texture { key, dimension, multisampled } => only(Type::Texture {
                sample_type: key.sample_type,
                view_dimension: dimension,
                multisampled,
            }),
            Self::StorageTexture { format, access, dimension, .. } => {
                only(Type::StorageTexture { access, format, view_dimension: dimension })
            }
            Self::Sampler(key) => {
                let mut kinds = key.kinds().map(Type::Sampler);
                [(); 3].map(|()| kinds.next())
            }
        };
        types.into_iter().flatten()
    }
}

pub(super) fn uniform(has_dynamic_offset: bool) -> wgpu::BindingType {
    let ty = wgpu::BufferBindingType::Uniform;
    wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None }
}

pub(super) fn storage(writable: bool) -> wgpu::BindingType {
    let ty = wgpu::BufferBindingType::Storage { read_only: !writable };
    wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}
