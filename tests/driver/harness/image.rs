//! Images and samplers, with upload and read-back.

use ash::vk;
use bytemuck::Pod;

use super::{Gpu, Owned, Pixels, Rgba};

/// An image with memory of its own, in the `GENERAL` layout.
pub struct Image<'g> {
    /// A view of the whole image, unless it is only for transfers.
    view: Option<Owned<'g, vk::ImageView>>,
    pub handle: Owned<'g, vk::Image>,
    pub memory: Owned<'g, vk::DeviceMemory>,
    pub format: vk::Format,
    pub extent: vk::Extent3D,
    pub samples: vk::SampleCountFlags,
    /// Every aspect, level and layer.
    pub range: vk::ImageSubresourceRange,
}

/// Describes a 2D image with one level, layer and sample, for `usage` and for transfers.
pub fn image_info(
    format: vk::Format,
    width: u32,
    height: u32,
    usage: vk::ImageUsageFlags,
) -> vk::ImageCreateInfo<'static> {
    vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(vk::Extent3D { width, height, depth: 1 })
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(usage | vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST)
}

fn aspects(format: vk::Format) -> vk::ImageAspectFlags {
    use vk::{Format as F, ImageAspectFlags as A};
    match format {
        F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT => A::DEPTH,
        F::D16_UNORM_S8_UINT | F::D24_UNORM_S8_UINT | F::D32_SFLOAT_S8_UINT => {
            A::DEPTH | A::STENCIL
        }
        F::S8_UINT => A::STENCIL,
        _ => A::COLOR,
    }
}

impl Gpu {
    /// An `R8G8B8A8_UNORM` attachment.
    pub fn target(&self, width: u32, height: u32) -> Image<'_> {
        self.attachment(vk::Format::R8G8B8A8_UNORM, width, height, 1)
    }

    /// A colour or depth-stencil attachment that can also be sampled or be an input attachment.
    pub fn attachment(
        &self,
        format: vk::Format,
        width: u32,
        height: u32,
        samples: u32,
    ) -> Image<'_> {
        use vk::ImageUsageFlags as U;
        let role = if aspects(format) == vk::ImageAspectFlags::COLOR {
            U::COLOR_ATTACHMENT
        } else {
            U::DEPTH_STENCIL_ATTACHMENT
        };
        let info = image_info(format, width, height, role | U::SAMPLED | U::INPUT_ATTACHMENT);
        self.image(&info.samples(vk::SampleCountFlags::from_raw(samples)))
    }

    /// A sampled 2D image that holds `texels`.
    pub fn texture<T: Pod>(
        &self,
        format: vk::Format,
        width: u32,
        height: u32,
        texels: &[T],
    ) -> Image<'_> {
        let image = self.image(&image_info(format, width, height, vk::ImageUsageFlags::SAMPLED));
        image.write(texels);
        image
    }

    pub fn image(&self, info: &vk::ImageCreateInfo) -> Image<'_> {
        let handle = self.create(info);
        // SAFETY: the image is new, and the memory is made to its requirements.
        let memory = unsafe {
            let memory = self.allocate(
                self.device.get_image_memory_requirements(*handle),
                vk::MemoryPropertyFlags::empty(),
            );
            self.device.bind_image_memory(*handle, *memory, 0).unwrap();
            memory
        };
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspects(info.format))
            .level_count(info.mip_levels)
            .layer_count(info.array_layers);
        let mut image = Image {
            view: None,
            handle,
            memory,
            format: info.format,
            extent: info.extent,
            samples: info.samples,
            range,
        };
        if !(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST)
            .contains(info.usage)
        {
            let kind = match (info.image_type, info.array_layers) {
                (vk::ImageType::TYPE_1D, 1) => vk::ImageViewType::TYPE_1D,
                (vk::ImageType::TYPE_1D, _) => vk::ImageViewType::TYPE_1D_ARRAY,
                (vk::ImageType::TYPE_2D, 1) => vk::ImageViewType::TYPE_2D,
                (vk::ImageType::TYPE_2D, _) => vk::ImageViewType::TYPE_2D_ARRAY,
                _ => vk::ImageViewType::TYPE_3D,
            };
            image.view = Some(self.create(&image.view_info(kind)));
        }
        self.run(|cmd| {
            cmd.transition(
                *image.handle,
                range,
                vk::ImageLayout::UNDEFINED,
                vk::ImageLayout::GENERAL,
            )
        });
        image
    }

    /// A sampler that clamps to the edge and can reach every level.
    pub fn sampler(&self, filter: vk::Filter) -> Owned<'_, vk::Sampler> {
        let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        let info = vk::SamplerCreateInfo::default()
            .address_mode_u(clamp)
            .address_mode_v(clamp)
            .address_mode_w(clamp);
        self.create(&info.mag_filter(filter).min_filter(filter).max_lod(vk::LOD_CLAMP_NONE))
    }
}

impl Image<'_> {
    /// The view of the whole image.
    pub fn view(&self) -> vk::ImageView {
        **self.view.as_ref().expect("the image has a usage that needs a view")
    }

    /// Describes a view of the whole image, to adjust and pass to [`Gpu::create`].
    pub fn view_info(&self, kind: vk::ImageViewType) -> vk::ImageViewCreateInfo<'static> {
        vk::ImageViewCreateInfo::default()
            .image(*self.handle)
            .view_type(kind)
            .format(self.format)
            .subresource_range(self.range)
    }

    /// Every aspect and layer of a level.
    pub fn level(&self, level: u32) -> vk::ImageSubresourceLayers {
        let vk::ImageSubresourceRange { aspect_mask, layer_count, .. } = self.range;
        vk::ImageSubresourceLayers {
            aspect_mask,
            mip_level: level,
            base_array_layer: 0,
            layer_count,
        }
    }

    /// A copy between the whole of `layers` and the start of a tightly packed buffer.
    pub fn region(&self, layers: vk::ImageSubresourceLayers) -> vk::BufferImageCopy {
        let vk::Extent3D { width, height, depth } = self.extent;
        let [width, height, depth] =
            [width, height, depth].map(|size| (size >> layers.mip_level).max(1));
        vk::BufferImageCopy::default().image_subresource(layers).image_extent(vk::Extent3D {
            width,
            height,
            depth,
        })
    }

    /// Fills level 0.
    pub fn write<T: Pod>(&self, texels: &[T]) {
        self.write_layers(self.level(0), texels);
    }

    pub fn write_layers<T: Pod>(&self, layers: vk::ImageSubresourceLayers, texels: &[T]) {
        let gpu = self.handle.gpu;
        let staging = gpu.buffer_for(vk::BufferUsageFlags::TRANSFER_SRC, texels);
        gpu.run(|cmd| cmd.copy_buffer_to_image(&staging, self, &[self.region(layers)]));
    }

    /// Reads level 0 of an image with four 8-bit channels.
    pub fn pixels(&self) -> Pixels<Rgba> {
        self.read()
    }

    /// Reads level 0. `T` is one texel.
    pub fn read<T: Pod>(&self) -> Pixels<T> {
        self.read_layers(self.level(0))
    }

    /// Reads one aspect of a level. Layers and slices follow one another as further rows.
    pub fn read_layers<T: Pod>(&self, layers: vk::ImageSubresourceLayers) -> Pixels<T> {
        let (gpu, region) = (self.handle.gpu, self.region(layers));
        let vk::Extent3D { width, height, depth } = region.image_extent;
        let size = (width * height * depth * layers.layer_count) as usize * size_of::<T>();
        // Not zeros, which a copy that did nothing could pass for.
        let staging = gpu.buffer_for(vk::BufferUsageFlags::TRANSFER_DST, &vec![0xcd_u8; size]);
        gpu.run(|cmd| cmd.copy_image_to_buffer(self, &staging, &[region]));
        Pixels { width, texels: staging.read() }
    }
}
