//! The array textures and texel atlases that hold copies of textures.
//!
//! They outlast the scope, and a member is copied again only after its image has changed.

use super::textures::LayerClass;
use crate::Result;
use crate::host::{Gpu, Owned};
use crate::lower::bindings::image::Source;
use crate::lower::bindings::layouts::create_layout;
use crate::lower::meta::load_type;
use crate::lower::{Batch, Cache, ResourceCache};
use crate::object::Lifetime;
use crate::shader::Scalar;
use crate::shader::resource::{ATLAS_SIDE, ENTRY_PLACE, Parameters};
use std::cell::Cell;
use std::rc::Rc;
use wgpu::TextureUsages as Usages;

/// The side of the packing kernel's workgroups.
const TILE: u32 = 8;

/// What the copies that no current stage uses may take.
const IDLE_BYTES: u64 = 256 << 20;

#[derive(Default)]
pub struct TextureCopies {
    /// By whether it is an atlas, and its members.
    copies: ResourceCache<(bool, Vec<wgpu::TextureView>), Rc<TextureCopy>, 1024>,
    /// By the texture's scalar and whether it is 3D.
    kernels: Cache<(Scalar, bool), (wgpu::ComputePipeline, wgpu::BindGroupLayout), 6>,
}

pub struct TextureCopy {
    pub view: wgpu::TextureView,
    pub lifetime: Lifetime,
    _texture: Owned<wgpu::Texture>,
    bytes: u64,
    /// The version of each member that it holds.
    versions: Vec<Cell<Option<u64>>>,
}

impl TextureCopy {
    fn new(
        gpu: &Gpu,
        texture: &wgpu::TextureDescriptor,
        aspect: wgpu::TextureAspect,
        members: usize,
    ) -> Result<Rc<Self>> {
        let dimension = Some(wgpu::TextureViewDimension::D2Array);
        let view = wgpu::TextureViewDescriptor { dimension, aspect, ..Default::default() };
        let owner = gpu.checked(|| gpu.own(gpu.device.create_texture(texture)))?;
        let view = gpu.checked(|| owner.create_view(&view))?;
        let bytes = texture.format.theoretical_memory_footprint(texture.size);
        let versions = vec![Cell::new(None); members];
        Ok(Rc::new(Self { view, lifetime: Lifetime::default(), _texture: owner, bytes, versions }))
    }

    /// Whether a member must be copied, which is then taken as done.
    fn renews(&self, index: usize, source: &Source) -> bool {
        self.versions[index].replace(source.version) != source.version || source.version.is_none()
    }
}

fn describe(
    label: &str,
    format: wgpu::TextureFormat,
    [width, height, layers]: [u32; 3],
    usage: Usages,
) -> wgpu::TextureDescriptor<'_> {
    wgpu::TextureDescriptor {
        label: Some(label),
        size: wgpu::Extent3d { width, height, depth_or_array_layers: layers },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: usage | Usages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

impl TextureCopies {
    /// An array with a layer for each of `members`.
    pub fn array(
        &mut self,
        batch: &mut Batch,
        class: LayerClass,
        members: &[&Source],
    ) -> Result<Rc<TextureCopy>> {
        let size = [class.size[0], class.size[1], members.len() as u32];
        let flat = describe("layers", class.format, size, Usages::COPY_DST);
        let texture = wgpu::TextureDescriptor { mip_level_count: class.levels, ..flat };
        let copy = self.find(&batch.gpu, false, members, &texture, class.aspect)?;
        let layer = wgpu::Extent3d { depth_or_array_layers: 1, ..texture.size };
        for (index, member) in members.iter().enumerate().filter(|(at, it)| copy.renews(*at, it)) {
            for level in 0..class.levels {
                let side = |texture, mip_level, z| wgpu::TexelCopyTextureInfo {
                    texture,
                    mip_level,
                    origin: wgpu::Origin3d { x: 0, y: 0, z },
                    aspect: wgpu::TextureAspect::All,
                };
                let at = &member.at;
                batch.encoder().copy_texture_to_texture(
                    side(&at.texture, at.base_level + level, at.base_layer),
                    side(copy.view.texture(), level, index as u32),
                    layer.mip_level_size(level, texture.dimension).physical_size(class.format),
                );
            }
        }
        Ok(copy)
    }

    /// An atlas of `members`, each with its scalar and its entry, where this adds its place.
    pub fn atlas(
        &mut self,
        batch: &mut Batch,
        members: &mut [(&Source, Scalar, Parameters)],
    ) -> Result<Rc<TextureCopy>> {
        let mut end = 1;
        for (_, _, entry) in members.iter_mut() {
            entry[ENTRY_PLACE] = end as u32;
            end += texel_count(entry);
        }
        let rows = u32::try_from(end.div_ceil(ATLAS_SIDE.into())).unwrap_or(u32::MAX);
        let size = [ATLAS_SIDE, rows.min(ATLAS_SIDE), rows.div_ceil(ATLAS_SIDE)];
        let texture =
            describe("texel atlas", wgpu::TextureFormat::Rgba32Uint, size, Usages::STORAGE_BINDING);
        let sources = Vec::from_iter(members.iter().map(|member| member.0));
        let copy = self.find(&batch.gpu, true, &sources, &texture, wgpu::TextureAspect::All)?;
        for (index, (source, scalar, entry)) in members.iter().enumerate() {
            if copy.renews(index, source) {
                self.pack(batch, &source.view, *scalar, entry, &copy.view)?;
            }
        }
        Ok(copy)
    }

    fn find(
        &mut self,
        gpu: &Gpu,
        is_atlas: bool,
        members: &[&Source],
        texture: &wgpu::TextureDescriptor,
        aspect: wgpu::TextureAspect,
    ) -> Result<Rc<TextureCopy>> {
        let key = (is_atlas, Vec::from_iter(members.iter().map(|it| it.view.clone())));
        let owners = members.iter().filter_map(|member| member.owner.as_ref());
        self.copies
            .get_or_create(&key, owners, || TextureCopy::new(gpu, texture, aspect, members.len()))
    }

    fn pack(
        &mut self,
        batch: &mut Batch,
        source: &wgpu::TextureView,
        scalar: Scalar,
        entry: &Parameters,
        atlas: &wgpu::TextureView,
    ) -> Result<()> {
        let [width, height, depth, _, _, volume, ..] = *entry;
        let constants = batch.constants(bytemuck::cast_slice(entry))?;
        let (gpu, kind) = (&batch.gpu, (scalar, volume == 1));
        let (pipeline, layout) =
            self.kernels.get_or_create(&kind, || gpu.checked(|| kernel(gpu, kind.0, kind.1)))?;
        let [atlas, source] = [atlas, source].map(wgpu::BindingResource::TextureView);
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries = &Vec::from_iter((0..).zip([constants.binding(), atlas, source]).map(entry));
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &layout, entries };
        let group = gpu.checked(|| gpu.bind_group(&descriptor))?;
        let pass = batch.compute_pass();
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(width.div_ceil(TILE), height.div_ceil(TILE), depth);
        Ok(())
    }

    /// Also lets the oldest go, of those that this submission did not use, while they are too large.
    pub fn trim(&mut self) {
        self.copies.shed_idle(IDLE_BYTES, |copy| copy.bytes);
        self.copies.trim();
    }
}

/// The texels in all levels of the image with this entry.
pub fn texel_count(&[width, height, depth, _, levels, volume, ..]: &Parameters) -> u64 {
    let side = |side: u32, halvings: u32| u64::from((side >> halvings).max(1));
    (0..levels)
        .map(|level| side(width, level) * side(height, level) * side(depth, level * volume))
        .sum()
}

fn kernel(
    gpu: &Gpu,
    scalar: Scalar,
    volume: bool,
) -> (wgpu::ComputePipeline, wgpu::BindGroupLayout) {
    let (shape, position, view_dimension) = match volume {
        true => ("3d", "at", wgpu::TextureViewDimension::D3),
        false => ("2d_array", "at.xy, at.z", wgpu::TextureViewDimension::D2Array),
    };
    let types = [
        wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        },
        wgpu::BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::WriteOnly,
            format: wgpu::TextureFormat::Rgba32Uint,
            view_dimension: wgpu::TextureViewDimension::D2Array,
        },
        wgpu::BindingType::Texture {
            sample_type: load_type(scalar),
            view_dimension,
            multisampled: false,
        },
    ];
    let layout =
        create_layout(gpu, wgpu::ShaderStages::COMPUTE, types.into_iter().map(|ty| (ty, None)));
    let source = include_str!("pack.wgsl")
        .replace("TEXTURE", &format!("texture_{shape}<{}>", scalar.wgsl()))
        .replace("POSITION", position)
        .replace("SIDE", &format!("{ATLAS_SIDE}u"));
    let pipeline = gpu.compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some("pack"),
        layout: Some(&gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&layout)],
            ..Default::default()
        })),
        module: &gpu.shader_module("pack", &source),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    (pipeline, layout)
}
