//! The array textures and texel atlases that hold copies of textures.
//!
//! They outlast the scope, and a member is copied again only after its image has changed. All tables
//! share the arrays, and a new texture takes a free layer of one.

use super::textures::LayerClass;
use crate::Result;
use crate::host::{self, Gpu, Owned};
use crate::lower::bindings::image::TextureSource;
use crate::lower::bindings::layouts::create_layout;
use crate::lower::meta::load_type;
use crate::lower::{Batch, Cache};
use crate::object::{Id, Lifetime, Watcher};
use crate::shader::Scalar;
use crate::shader::resource::{ATLAS_SIDE, ENTRY_PLACE, Parameters, SHORT_ARRAY};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::rc::Rc;
use wgpu::TextureUsages as Usages;

/// The side of the packing kernel's workgroups.
const TILE: u32 = 8;

/// What the copies that no current stage uses may take, and for how many submissions.
const IDLE_BYTES: u64 = 256 << 20;
const IDLE_SUBMISSIONS: u64 = 256;
const MOST_COPIES: usize = 1024;

#[derive(Default)]
pub struct TextureCopies {
    copies: Vec<Rc<TextureCopy>>,
    /// By the texture's scalar and whether it is 3D.
    kernels: Cache<(Scalar, bool), (host::ComputePipeline, wgpu::BindGroupLayout), 6>,
}

pub struct TextureCopy {
    pub view: wgpu::TextureView,
    /// Ends when the copy is given up.
    pub lifetime: Lifetime,
    /// An atlas has none.
    pub class: Option<LayerClass>,
    /// The serial of the last batch that used it.
    pub last_use: Cell<u64>,
    _texture: Owned<wgpu::Texture>,
    bytes: u64,
    contents: RefCell<Places>,
}

#[derive(Default)]
struct Places {
    /// By the id of the original's view.
    members: FxHashMap<Id, Occupant>,
    free_places: Vec<u32>,
    /// How many members' images have been destroyed since a place was last taken.
    losses: usize,
    watcher: Watcher,
}

struct Occupant {
    /// A layer, or a number among those of an atlas.
    place: u32,
    image: Id,
    version: Option<u64>,
}

/// An atlas's texture, with its scalar and its entry.
pub type Packed<'a> = (&'a TextureSource, Scalar, Parameters);

fn id_of(source: &TextureSource) -> Option<Id> {
    source.original.as_ref().map(|view| view.id)
}

impl TextureCopy {
    fn place_of(&self, source: &TextureSource) -> Option<u32> {
        Some(self.contents.borrow().members.get(&id_of(source)?)?.place)
    }

    /// The place of `source`, or else a free one.
    fn admit(&self, source: &TextureSource) -> Option<u32> {
        self.place_of(source).or_else(|| {
            let (view, contents) = (source.original.as_ref()?, &mut *self.contents.borrow_mut());
            let (place, image) =
                (contents.free_places.pop()?, contents.watcher.watch(&view.image.lifetime));
            contents.members.insert(view.id, Occupant { place, image, version: None });
            contents.losses = 0;
            Some(place)
        })
    }

    /// Whether a member must be copied, which is then taken as done.
    fn renews(&self, source: &TextureSource) -> bool {
        let mut contents = self.contents.borrow_mut();
        id_of(source).and_then(|id| contents.members.get_mut(&id)).is_some_and(|member| {
            std::mem::replace(&mut member.version, source.version) != source.version
                || source.version.is_none()
        })
    }

    /// Frees the places of destroyed images, and says whether the rest are worth the memory.
    fn forget_destroyed(&self) -> bool {
        let Places { members, free_places, losses, watcher } = &mut *self.contents.borrow_mut();
        let ended = FxHashSet::from_iter(watcher.take_ended());
        if !ended.is_empty() {
            let lost = members.extract_if(|_, member| ended.contains(&member.image));
            free_places.extend(lost.map(|(_, member)| member.place).inspect(|_| *losses += 1));
        }
        *losses == 0 || self.class.is_some() && *losses < members.len()
    }

    /// The layer of an array that holds `source` as it now is, unless it has no room for that.
    pub fn layer_of(&self, batch: &mut Batch, source: &TextureSource) -> Option<u32> {
        let (class, layer) = (self.class?, self.admit(source)?);
        self.last_use.set(batch.serial());
        if !self.renews(source) {
            return Some(layer);
        }
        let [width, height] = class.size;
        let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
        for level in 0..class.levels {
            let side = |texture, mip_level, z| wgpu::TexelCopyTextureInfo {
                texture,
                mip_level,
                origin: wgpu::Origin3d { x: 0, y: 0, z },
                aspect: wgpu::TextureAspect::All,
            };
            let at = &source.at;
            batch.encoder().copy_texture_to_texture(
                side(&at.texture, at.base_level + level, at.base_layer),
                side(self.view.texture(), level, layer),
                size.mip_level_size(level, wgpu::TextureDimension::D2).physical_size(class.format),
            );
        }
        Some(layer)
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
    /// Gives each of `sources` a layer, in as few arrays as could hold them all.
    pub fn layers(
        &mut self,
        batch: &mut Batch,
        class: LayerClass,
        sources: &[&TextureSource],
    ) -> Result<Vec<(Rc<TextureCopy>, u32)>> {
        let most_layers = batch.gpu.abilities.limits.max_texture_array_layers as usize;
        let most_arrays = sources.len().div_ceil(most_layers);
        let holds = |array: &TextureCopy, source: &TextureSource| array.place_of(source).is_some();
        let held = |array: &Rc<TextureCopy>| sources.iter().filter(|it| holds(array, it)).count();
        let alike = self.copies.iter().filter(|copy| copy.class == Some(class));
        let mut arrays = Vec::from_iter(alike.filter(|array| held(array) > 0).cloned());
        arrays.sort_by_cached_key(|array| Reverse(held(array)));
        arrays.truncate(most_arrays);
        let mut missing = loop {
            let is_missing = |it: &&&TextureSource| !arrays.iter().any(|array| holds(array, it));
            let missing = sources.iter().filter(is_missing).count();
            let free: usize = arrays.iter().map(|it| it.contents.borrow().free_places.len()).sum();
            if missing <= free + (most_arrays - arrays.len()) * most_layers {
                break missing.saturating_sub(free);
            }
            arrays.pop();
        };
        while missing > 0 {
            // A long array of descriptors is likely to gain more.
            let spare =
                if sources.len() > SHORT_ARRAY { sources.len() / 8 + SHORT_ARRAY } else { 0 };
            let layers = most_layers.min(missing + spare);
            let size = [class.size[0], class.size[1], layers as u32];
            let flat = describe("layers", class.format, size, Usages::COPY_DST);
            let texture = wgpu::TextureDescriptor { mip_level_count: class.levels, ..flat };
            arrays.push(self.create(&batch.gpu, &texture, Some(class), layers)?);
            missing = missing.saturating_sub(layers);
        }
        let place = |source: &&TextureSource| {
            let mut candidates = arrays.iter().filter(|it| holds(it, source)).chain(&arrays);
            let found = candidates.find_map(|it| Some((it.clone(), it.layer_of(batch, source)?)));
            found.expect("the arrays have room for all")
        };
        Ok(sources.iter().map(place).collect())
    }

    /// An atlas of `members`, to whose entries this adds their places.
    pub fn atlas(
        &mut self,
        batch: &mut Batch,
        members: &mut [Packed<'_>],
    ) -> Result<Rc<TextureCopy>> {
        let mut end = 1;
        for (_, _, entry) in members.iter_mut() {
            entry[ENTRY_PLACE] = end as u32;
            end += texel_count(entry);
        }
        let is_it = |copy: &&Rc<TextureCopy>| {
            copy.class.is_none()
                && copy.contents.borrow().members.len() == members.len()
                && (0..)
                    .zip(&*members)
                    .all(|(place, member)| copy.place_of(member.0) == Some(place))
        };
        let atlas = match self.copies.iter().find(is_it) {
            Some(atlas) => atlas.clone(),
            None => {
                let rows = u32::try_from(end.div_ceil(ATLAS_SIDE.into())).unwrap_or(u32::MAX);
                let size = [ATLAS_SIDE, rows.min(ATLAS_SIDE), rows.div_ceil(ATLAS_SIDE)];
                let format = wgpu::TextureFormat::Rgba32Uint;
                let texture = describe("texel atlas", format, size, Usages::STORAGE_BINDING);
                self.create(&batch.gpu, &texture, None, members.len())?
            }
        };
        atlas.last_use.set(batch.serial());
        for &member in &*members {
            atlas.admit(member.0);
            self.refresh(batch, &atlas, member)?;
        }
        Ok(atlas)
    }

    /// Copies a member of `atlas` again, if it has changed.
    pub fn refresh(
        &mut self,
        batch: &mut Batch,
        atlas: &TextureCopy,
        (source, scalar, entry): Packed<'_>,
    ) -> Result<()> {
        match atlas.renews(source) {
            true => self.pack(batch, &source.view, scalar, &entry, &atlas.view),
            false => Ok(()),
        }
    }

    fn create(
        &mut self,
        gpu: &Gpu,
        texture: &wgpu::TextureDescriptor,
        class: Option<LayerClass>,
        places: usize,
    ) -> Result<Rc<TextureCopy>> {
        let dimension = Some(wgpu::TextureViewDimension::D2Array);
        let aspect = class.map_or(wgpu::TextureAspect::All, |class| class.aspect);
        let view = wgpu::TextureViewDescriptor { dimension, aspect, ..Default::default() };
        let owner = gpu.checked(|| gpu.own(gpu.device.create_texture(texture)))?;
        let free_places = (0..places as u32).rev().collect();
        let copy = Rc::new(TextureCopy {
            view: gpu.checked(|| owner.create_view(&view))?,
            lifetime: Lifetime::default(),
            class,
            last_use: Cell::new(0),
            _texture: owner,
            bytes: texture.format.theoretical_memory_footprint(texture.size),
            contents: RefCell::new(Places { free_places, ..Places::default() }),
        });
        self.copies.push(copy.clone());
        Ok(copy)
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

    /// Lets go of what is idle after the submission with this `serial`, the oldest first.
    pub fn trim(&mut self, serial: u64) {
        self.copies.sort_by_key(|copy| Reverse(copy.last_use.get()));
        let (mut idle_bytes, mut count) = (0, 0);
        self.copies.retain(|copy| {
            let idleness = serial - copy.last_use.get();
            (idle_bytes, count) =
                (idle_bytes + if idleness > 0 { copy.bytes } else { 0 }, count + 1);
            let stays = copy.forget_destroyed()
                && idle_bytes <= IDLE_BYTES
                && idleness <= IDLE_SUBMISSIONS
                && count <= MOST_COPIES;
            if !stays {
                copy.lifetime.end();
            }
            stays
        });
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
) -> (host::ComputePipeline, wgpu::BindGroupLayout) {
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
