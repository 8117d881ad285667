//! The texture views behind sampled images, storage images and input attachments.

use super::lookup::Found;
use super::slices::Slices;
use super::snapshot::SnapshotTextures;
use super::{Scope, describe};
use crate::host::Gpu;
use crate::lower::image::{self, Located};
use crate::lower::{Batch, Cache, ResourceCache};
use crate::object::ImageView;
use crate::shader::resource::{Form, Swizzle};
use crate::shader::{self, ImageType};
use crate::{Error, Result};
use std::sync::Arc;
use wgpu::{TextureUsages as Usages, TextureViewDimension as Dimension};

/// A view for reading, with what it takes to keep a copy of it.
pub struct TextureSource {
    pub view: wgpu::TextureView,
    pub at: Located,
    /// Changes whenever the texels do. A snapshot has none.
    pub version: Option<u64>,
    /// A dummy has none.
    pub original: Option<Arc<ImageView>>,
}

#[derive(Default)]
pub struct Views {
    views: ResourceCache<ViewKey, wgpu::TextureView, 16384>,
    snapshots: SnapshotTextures,
    slices: Slices,
    dummies: Cache<(wgpu::TextureSampleType, Dimension, bool), wgpu::TextureView, 64>,
}

/// How a binding sees its texture.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ViewShape {
    dimension: Dimension,
    aspect: wgpu::TextureAspect,
    swizzle: Swizzle,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct ViewKey {
    texture: wgpu::Texture,
    format: Option<wgpu::TextureFormat>,
    shape: ViewShape,
    usage: Usages,
    base_level: u32,
    levels: u32,
    base_layer: u32,
    layers: u32,
}

impl ViewKey {
    fn new(view: &ImageView, at: Located, shape: ViewShape, usage: Usages) -> Self {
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
    /// A view for sampling and loading, which has the swizzle that the shader leaves to it.
    pub fn read(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        ty: ImageType,
        form: Form,
        found: &Found<'_>,
    ) -> Result<wgpu::TextureView> {
        let swizzle = match (form, found) {
            (Form::Texture { key, .. }, Found::View(view)) if key.swizzle == Swizzle::IDENTITY => {
                describe::host_swizzle(&batch.gpu, view)
            }
            _ => None,
        };
        self.swizzled(batch, Some(scope), (ty, form), found, swizzle.unwrap_or(Swizzle::IDENTITY))
    }

    /// Without a `scope` it is never a snapshot.
    fn swizzled(
        &mut self,
        batch: &mut Batch,
        mut scope: Option<&mut Scope>,
        (ty, form): (ImageType, Form),
        found: &Found<'_>,
        swizzle: Swizzle,
    ) -> Result<wgpu::TextureView> {
        let Form::Texture { key: texture, dimension, multisampled } = form else {
            return Err(Error::invalid("a descriptor does not suit its binding"));
        };
        let Found::View(view) = found else {
            return self.dummy(&batch.gpu, texture.sample_type, dimension, multisampled);
        };
        let shape = ViewShape { dimension, aspect: describe::aspect(view, ty.scalar), swizzle };
        if let Some(scope) = scope.as_deref_mut().filter(|_| texture.spread || view.is_slice()) {
            scope.note_transient();
        }
        let key = if texture.spread {
            // The samples of a multisampled array, each in a layer of its own.
            let key =
                ViewKey::new(view, image::spread(batch, view)?, shape, Usages::TEXTURE_BINDING);
            ViewKey { layers: key.layers * view.image.samples, ..key }
        } else if view.is_slice() {
            ViewKey::new(view, self.slices.copy_of(batch, view)?, shape, Usages::TEXTURE_BINDING)
        } else {
            let is_input = ty.dimension == shader::Dimension::InputAttachment;
            let at = match scope {
                Some(scope) => scope.read_image(batch, &mut self.snapshots, view, is_input)?,
                None => image::view_texture(batch, view, false)?,
            };
            ViewKey::new(view, at, shape, Usages::TEXTURE_BINDING)
        };
        self.view(&batch.gpu, view, key)
    }

    /// A view with no swizzle, for a caller that may copy the texels.
    pub fn source(
        &mut self,
        batch: &mut Batch,
        scope: Option<&mut Scope>,
        ty: ImageType,
        form: Form,
        found: &Found<'_>,
    ) -> Result<TextureSource> {
        let host = self.swizzled(batch, scope, (ty, form), found, Swizzle::IDENTITY)?;
        let texture = host.texture().clone();
        let Found::View(view) = found else {
            let at = Located { texture, base_level: 0, base_layer: 0 };
            return Ok(TextureSource { view: host, at, version: None, original: None });
        };
        let original = match view.is_slice() {
            true => self.slices.copy_of(batch, view)?,
            false => image::view_texture(batch, view, false)?,
        };
        let is_original = original.texture == texture;
        Ok(TextureSource {
            view: host,
            at: Located { texture, ..original },
            version: is_original.then(|| image::version(&view.image)),
            original: Some(Arc::clone(view)),
        })
    }

    /// A view to store to, which counts as written once `scope` ends.
    pub fn storage(
        &mut self,
        batch: &mut Batch,
        scope: &mut Scope,
        view: &Arc<ImageView>,
        dimension: Dimension,
    ) -> Result<wgpu::TextureView> {
        let at = image::view_texture(batch, view, false)?;
        scope.store_to_texture(view, &at.texture);
        let shape =
            ViewShape { dimension, aspect: wgpu::TextureAspect::All, swizzle: Swizzle::IDENTITY };
        self.view(&batch.gpu, view, ViewKey::new(view, at, shape, Usages::STORAGE_BINDING))
    }

    fn view(&mut self, gpu: &Gpu, view: &ImageView, key: ViewKey) -> Result<wgpu::TextureView> {
        let create = || {
            key.texture.create_view(&wgpu::TextureViewDescriptor {
                format: key.format,
                dimension: Some(key.shape.dimension),
                usage: Some(key.usage),
                aspect: key.shape.aspect,
                swizzle: key.shape.swizzle.host(),
                base_mip_level: key.base_level,
                mip_level_count: Some(key.levels),
                base_array_layer: key.base_layer,
                array_layer_count: Some(key.layers),
                ..Default::default()
            })
        };
        self.views.get_or_create(&key, [&view.image.lifetime], || gpu.checked(create))
    }

    /// Zeros, for an element of an array that holds no usable image.
    fn dummy(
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
        self.slices.trim();
    }
}

/// The columns, rows, and layers or slices of a view's first level.
pub fn extent(view: &ImageView) -> [u32; 3] {
    let level = view.level_extent(0);
    let depth = if view.is_volume() { level.depth } else { view.range.layer_count };
    [level.width, level.height, depth]
}

/// WebGPU wants every multisampled texture to be an attachment.
fn sampled_usage(samples: u32) -> Usages {
    let attachment = if samples > 1 { Usages::RENDER_ATTACHMENT } else { Usages::empty() };
    Usages::TEXTURE_BINDING | attachment
}
