//! The host textures that hold an image in one format.

use crate::Result;
use crate::format::Format;
use crate::host::{Gpu, Owned};
use crate::lower::Cache;
use crate::object::Lifetime;
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;
use wgpu::TextureUsages as Usages;

/// What a replica's textures look like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ReplicaInfo {
    pub format: Format,
    /// Texels across and down, then layers or depth slices.
    pub size: [u32; 3],
    pub is_3d: bool,
    pub levels: u32,
    pub samples: u32,
    /// Whether shaders may store to it, where the host lets them.
    pub storage: bool,
    /// Whether views may add or drop the sRGB curve.
    pub mutable: bool,
}

impl ReplicaInfo {
    /// One level of one sample, for the driver's own use.
    pub fn temporary(format: Format, size: [u32; 3], is_3d: bool) -> Self {
        Self { format, size, is_3d, levels: 1, samples: 1, storage: false, mutable: false }
    }

    /// About the bytes of the first level.
    pub fn bytes(&self) -> u64 {
        let [width, height, depth_or_array_layers] = self.size;
        let size = wgpu::Extent3d { width, height, depth_or_array_layers };
        self.format.host.theoretical_memory_footprint(size) * u64::from(self.samples)
    }
}

/// One texture, or one for each layer if multisampled, since WebGPU has no such arrays.
pub struct Replica {
    pub info: ReplicaInfo,
    pub lifetime: Lifetime,
    textures: Vec<Owned<wgpu::Texture>>,
    views: Mutex<Cache<ReplicaViewKey, wgpu::TextureView, 4096>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ReplicaViewKey {
    format: wgpu::TextureFormat,
    aspect: wgpu::TextureAspect,
    level: u32,
    layer: u32,
    layers: u32,
}

impl Replica {
    pub fn new(gpu: &Gpu, info: ReplicaInfo) -> Result<Arc<Self>> {
        let (linear, srgb) =
            (info.format.host.remove_srgb_suffix(), info.format.host.add_srgb_suffix());
        let format = if info.mutable && info.storage { linear } else { info.format.host };
        let mut usage = Usages::COPY_SRC
            | Usages::COPY_DST
            | Usages::TEXTURE_BINDING
            | Usages::RENDER_ATTACHMENT;
        usage.set(Usages::STORAGE_BINDING, info.storage && info.samples == 1);
        let [width, height, slices] = info.size;
        let (count, depth_or_array_layers) =
            if info.samples > 1 { (slices, 1) } else { (1, slices) };
        let view_formats = [if format == linear { srgb } else { linear }];
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers },
            mip_level_count: info.levels,
            sample_count: info.samples,
            dimension: if info.is_3d {
                wgpu::TextureDimension::D3
            } else {
                wgpu::TextureDimension::D2
            },
            format,
            usage: usage & gpu.abilities.format_features(format).allowed_usages,
            view_formats: if info.mutable && linear != srgb { &view_formats } else { &[] },
            texture_binding_view_dimension: None,
        };
        let textures = gpu.checked(|| {
            (0..count).map(|_| gpu.own(gpu.device.create_texture(&descriptor))).collect()
        })?;
        Ok(Arc::new(Self {
            info,
            lifetime: Lifetime::default(),
            textures,
            views: Mutex::default(),
        }))
    }

    /// Whether views of this replica can have `format`.
    pub fn serves(&self, format: Format) -> bool {
        self.info.format.shares_texture(format)
            && (self.info.mutable || self.info.format.host == format.host)
    }

    /// The texture that holds a layer, and the layer's number within it.
    pub fn locate(&self, layer: u32) -> (&wgpu::Texture, u32) {
        if self.info.samples > 1 {
            (&self.textures[layer as usize], 0)
        } else {
            (&self.textures[0], layer)
        }
    }
}

/// Aspects of one level of a replica, seen in a format that the replica serves.
///
/// Places in it are in blocks. The third coordinate counts *slices*: the depth slices of a 3D
/// texture, and otherwise each sample of each layer.
#[derive(Clone)]
pub struct Surface {
    pub replica: Arc<Replica>,
    pub format: Format,
    pub level: u32,
    pub aspects: vk::ImageAspectFlags,
}

/// One layer or depth slice to draw into.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub view: wgpu::TextureView,
    pub depth_slice: Option<u32>,
}

impl Surface {
    /// Every aspect of a replica's first level.
    pub fn of(replica: Arc<Replica>) -> Self {
        let format = replica.info.format;
        Self { replica, format, level: 0, aspects: format.aspects }
    }

    /// Narrows depth and stencil to `aspects`.
    pub fn only(self, aspects: vk::ImageAspectFlags) -> Self {
        if self.format.is_color() { self } else { Self { aspects, ..self } }
    }

    pub fn samples(&self) -> u32 {
        self.replica.info.samples
    }

    pub fn is_3d(&self) -> bool {
        self.replica.info.is_3d
    }

    /// Texels across and down.
    pub fn extent(&self) -> [u32; 2] {
        [0, 1].map(|axis| (self.replica.info.size[axis] >> self.level).max(1))
    }

    /// Whether a box spans the slices that it touches.
    pub fn is_covered(&self, origin: [u32; 3], size: [u32; 3]) -> bool {
        origin[..2] == [0, 0] && size[..2] == self.extent()
    }

    pub fn host_aspect(&self) -> wgpu::TextureAspect {
        match self.aspects {
            all if all == self.format.aspects => wgpu::TextureAspect::All,
            vk::ImageAspectFlags::DEPTH => wgpu::TextureAspect::DepthOnly,
            _ => wgpu::TextureAspect::StencilOnly,
        }
    }

    /// A place as the host's copies name it.
    pub fn copy_info(&self, [x, y, slice]: [u32; 3]) -> wgpu::TexelCopyTextureInfo<'_> {
        let block = self.format.block_extent();
        let (texture, z) = self.replica.locate(slice / self.samples());
        wgpu::TexelCopyTextureInfo {
            texture,
            mip_level: self.level,
            origin: wgpu::Origin3d { x: x * block.width, y: y * block.height, z },
            aspect: self.host_aspect(),
        }
    }

    /// A size as the host's copies name it.
    pub fn copy_extent(&self, [width, height, slices]: [u32; 3]) -> wgpu::Extent3d {
        let block = self.format.block_extent();
        wgpu::Extent3d {
            width: width * block.width,
            height: height * block.height,
            depth_or_array_layers: slices / self.samples(),
        }
    }

    /// The layer or the volume that holds a slice, for a shader to read.
    pub fn source(&self, slice: u32) -> Result<wgpu::TextureView> {
        self.view(slice, 1, self.host_aspect())
    }

    /// For a shader to read, the four samples from `slice` on: a multisampled layer, or else an array.
    pub fn samples_source(&self, slice: u32) -> Result<wgpu::TextureView> {
        self.view(slice, if self.samples() > 1 { 1 } else { 4 }, self.host_aspect())
    }

    /// The layer or depth slice that holds a slice, with all its aspects.
    pub fn target(&self, slice: u32) -> Result<Target> {
        let view = self.view(slice, 1, wgpu::TextureAspect::All)?;
        Ok(Target { view, depth_slice: self.is_3d().then_some(slice) })
    }

    fn view(
        &self,
        slice: u32,
        layers: u32,
        aspect: wgpu::TextureAspect,
    ) -> Result<wgpu::TextureView> {
        let (layer, dimension) = match self.is_3d() {
            true => (0, wgpu::TextureViewDimension::D3),
            false if layers > 1 => (slice, wgpu::TextureViewDimension::D2Array),
            false => (slice / self.samples(), wgpu::TextureViewDimension::D2),
        };
        let key =
            ReplicaViewKey { format: self.format.host, aspect, level: self.level, layer, layers };
        self.replica.views.lock().get_or_create(&key, || {
            let (texture, base_array_layer) = self.replica.locate(layer);
            Ok(texture.create_view(&wgpu::TextureViewDescriptor {
                format: self.format.is_color().then_some(key.format),
                dimension: Some(dimension),
                usage: Some(
                    texture.usage() & (Usages::TEXTURE_BINDING | Usages::RENDER_ATTACHMENT),
                ),
                aspect,
                base_mip_level: self.level,
                mip_level_count: Some(1),
                base_array_layer,
                array_layer_count: Some(layers),
                ..Default::default()
            }))
        })
    }
}
