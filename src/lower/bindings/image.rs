//! The texture views behind sampled images, storage images and input attachments.

use super::Scope;
use super::scope::ImageSource;
use crate::Result;
use crate::host::Gpu;
use crate::lower::image::{self, Located};
use crate::lower::{Batch, Cache, ResourceCache};
use crate::object::ImageView;
use std::sync::Arc;
use wgpu::{TextureUsages as Usages, TextureViewDimension as Dimension};

#[derive(Default)]
pub struct Views {
    views: ResourceCache<ViewKey, wgpu::TextureView, 16384>,
    /// Copies of textures, by the original and the format that it is read in. The bound is that of
    /// the views, since a view would keep an evicted copy alive beside its replacement.
    snapshots: ResourceCache<(wgpu::Texture, wgpu::TextureFormat), wgpu::Texture, 16384>,
    dummies: Cache<(wgpu::TextureSampleType, Dimension, bool), wgpu::TextureView, 64>,
}

/// How a binding sees its texture.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    pub dimension: Dimension,
    pub aspect: wgpu::TextureAspect,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct ViewKey {
    texture: wgpu::Texture,
    format: Option<wgpu::TextureFormat>,
    shape: Shape,
    usage: Usages,
    base_level: u32,
    levels: u32,
    base_layer: u32,
    layers: u32,
}

impl ViewKey {
    fn new(view: &ImageView, at: Located, shape: Shape, usage: Usages) -> Self {
        let layers = view.range.layer_count;
        Self {
            texture: at.texture,
            format: view.format.is_color().then_some(view.format.host),
            shape,
            usage,
            base_level: at.base_level,
            levels: if usage == Usages::STORAGE_BINDING { 1 } else { view.range.level_count },
            base_layer: at.base_layer,
            layers: match shape.dimension {
                Dimension::D2Array => layers,
                Dimension::Cube => 6,
                Dimension::CubeArray => layers / 6 * 6,
                _ => 1,
            },
        }
    }
}

impl Views {
    /// A view for sampling and loading, which is `spread` if it stands for a multisampled array.
    pub fn read(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        view: &ImageView,
        shape: Shape,
        spread: bool,
    ) -> Result<wgpu::TextureView> {
        if spread {
            return self.spread(batch, view, shape);
        }
        let mut at = image::view_texture(batch, view, false)?;
        if let ImageSource::Snapshot { taken } = scope.read_image(view) {
            let snapshot = self.snapshot_texture(&batch.gpu, view, &at.texture)?;
            if !taken {
                copy_subresources(batch.encoder(), view, &at, &snapshot);
            }
            at.texture = snapshot;
        }
        self.view(&batch.gpu, view, ViewKey::new(view, at, shape, Usages::TEXTURE_BINDING))
    }

    /// The samples of a multisampled array, each in a layer of its own.
    fn spread(
        &mut self,
        batch: &mut Batch,
        view: &ImageView,
        shape: Shape,
    ) -> Result<wgpu::TextureView> {
        let at = image::spread(batch, view)?;
        let key = ViewKey::new(view, at, shape, Usages::TEXTURE_BINDING);
        self.view(&batch.gpu, view, ViewKey { layers: key.layers * view.image.samples, ..key })
    }

    /// A view to store to, which counts as written once `scope` ends.
    pub fn storage(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        view: &Arc<ImageView>,
        dimension: Dimension,
    ) -> Result<wgpu::TextureView> {
        scope.store_to_texture(view)?;
        let at = image::view_texture(batch, view, false)?;
        let shape = Shape { dimension, aspect: wgpu::TextureAspect::All };
        self.view(&batch.gpu, view, ViewKey::new(view, at, shape, Usages::STORAGE_BINDING))
    }

    fn view(&mut self, gpu: &Gpu, view: &ImageView, key: ViewKey) -> Result<wgpu::TextureView> {
        let create = || {
            key.texture.create_view(&wgpu::TextureViewDescriptor {
                format: key.format,
                dimension: Some(key.shape.dimension),
                usage: Some(key.usage),
                aspect: key.shape.aspect,
                base_mip_level: key.base_level,
                mip_level_count: Some(key.levels),
                base_array_layer: key.base_layer,
                array_layer_count: Some(key.layers),
                ..Default::default()
            })
        };
        self.views.get_or_create(&key, [&view.image.lifetime], || gpu.checked(create))
    }

    fn snapshot_texture(
        &mut self,
        gpu: &Gpu,
        view: &ImageView,
        original: &wgpu::Texture,
    ) -> Result<wgpu::Texture> {
        let format = view.format.host;
        let create = || {
            gpu.device.create_texture(&wgpu::TextureDescriptor {
                label: Some("snapshot"),
                size: original.size(),
                mip_level_count: original.mip_level_count(),
                sample_count: original.sample_count(),
                dimension: original.dimension(),
                format,
                usage: sampled_usage(original.sample_count()) | Usages::COPY_DST,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        };
        let key = (original.clone(), format);
        self.snapshots.get_or_create(&key, [&view.image.lifetime], || gpu.checked(create))
    }

    /// Zeros, for an element of an array that holds no usable image.
    pub fn dummy(
        &mut self,
        gpu: &Gpu,
        sample_type: wgpu::TextureSampleType,
        dimension: Dimension,
        multisampled: bool,
    ) -> Result<wgpu::TextureView> {
        let format = match sample_type {
            wgpu::TextureSampleType::Float { .. } => wgpu::TextureFormat::Rgba8Unorm,
            wgpu::TextureSampleType::Depth => wgpu::TextureFormat::Depth16Unorm,
            wgpu::TextureSampleType::Sint => wgpu::TextureFormat::Rgba8Sint,
            wgpu::TextureSampleType::Uint => wgpu::TextureFormat::Rgba8Uint,
        };
        let layers =
            if matches!(dimension, Dimension::Cube | Dimension::CubeArray) { 6 } else { 1 };
        let sample_count = if multisampled { 4 } else { 1 };
        let create = || {
            let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
                label: Some("dummy"),
                size: wgpu::Extent3d { width: 1, height: 1, depth_or_array_layers: layers },
                mip_level_count: 1,
                sample_count,
                dimension: dimension.compatible_texture_dimension(),
                format,
                usage: sampled_usage(sample_count),
                view_formats: &[],
                texture_binding_view_dimension: None,
            });
            let dimension = Some(dimension);
            texture.create_view(&wgpu::TextureViewDescriptor { dimension, ..Default::default() })
        };
        self.dummies.get_or_create(&(sample_type, dimension, multisampled), || gpu.checked(create))
    }

    pub fn trim(&mut self) {
        self.views.trim();
        self.snapshots.trim();
    }
}

/// The columns, rows, and layers or slices of a view's first level.
pub fn extent(view: &ImageView) -> [u32; 3] {
    let level = view.level_extent(0);
    let depth = if view.image.is_3d() { level.depth } else { view.range.layer_count };
    [level.width, level.height, depth]
}

/// WebGPU wants every multisampled texture to be an attachment.
fn sampled_usage(samples: u32) -> Usages {
    let attachment = if samples > 1 { Usages::RENDER_ATTACHMENT } else { Usages::empty() };
    Usages::TEXTURE_BINDING | attachment
}

fn copy_subresources(
    encoder: &mut wgpu::CommandEncoder,
    view: &ImageView,
    from: &Located,
    to: &wgpu::Texture,
) {
    for mip_level in from.base_level..from.base_level + view.range.level_count {
        let mut size = to.size().mip_level_size(mip_level, to.dimension());
        if !view.image.is_3d() {
            let available = size.depth_or_array_layers - from.base_layer;
            size.depth_or_array_layers = view.range.layer_count.min(available);
        }
        let origin = wgpu::Origin3d { x: 0, y: 0, z: from.base_layer };
        let aspect = wgpu::TextureAspect::All;
        let side = |texture| wgpu::TexelCopyTextureInfo { texture, mip_level, origin, aspect };
        encoder.copy_texture_to_texture(side(&from.texture), side(to), size);
    }
}
