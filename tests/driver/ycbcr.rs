//! Multi-planar images, and the conversion of their texels when they are sampled.

use crate::harness::*;
use vk::{Format, ImageAspectFlags as Aspects, ImageCreateFlags as Flags};
use vk::{SamplerYcbcrModelConversion as Model, SamplerYcbcrRange as Range};

const TWO_PLANES: Format = Format::G8_B8R8_2PLANE_420_UNORM;
const THREE_PLANES: Format = Format::G8_B8_R8_3PLANE_420_UNORM;
const ASPECTS: [Aspects; 3] = [Aspects::PLANE_0, Aspects::PLANE_1, Aspects::PLANE_2];
const WHOLE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: Aspects::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

/// An image of 4 by 2 texels, which has two samples of each chroma.
struct Frame<'g> {
    gpu: &'g Gpu,
    image: Owned<'g, vk::Image>,
    format: Format,
    _memory: Vec<Owned<'g, vk::DeviceMemory>>,
}

impl<'g> Frame<'g> {
    fn new(gpu: &'g Gpu, format: Format, flags: Flags) -> Self {
        let image =
            gpu.create(&image_info(format, 4, 2, vk::ImageUsageFlags::SAMPLED).flags(flags));
        let disjoint = flags.contains(Flags::DISJOINT);
        let planes = &ASPECTS[..if disjoint { 3 } else { 1 }];
        let memory = Vec::from_iter(planes.iter().map(|&plane| {
            let mut asked = vk::ImagePlaneMemoryRequirementsInfo::default().plane_aspect(plane);
            let query = vk::ImageMemoryRequirementsInfo2::default().image(*image);
            let query = if disjoint { query.push_next(&mut asked) } else { query };
            let mut needs = vk::MemoryRequirements2::default();
            // SAFETY: the layer checks the arguments.
            unsafe { gpu.device.get_image_memory_requirements2(&query, &mut needs) };
            gpu.allocate(needs.memory_requirements, Default::default())
        }));
        let mut bound = ASPECTS.map(|it| vk::BindImagePlaneMemoryInfo::default().plane_aspect(it));
        let binds = Vec::from_iter(memory.iter().zip(&mut bound).map(|(memory, plane)| {
            let info = vk::BindImageMemoryInfo::default().image(*image).memory(**memory);
            if disjoint { info.push_next(plane) } else { info }
        }));
        // SAFETY: the same.
        unsafe { gpu.device.bind_image_memory2(&binds) }.unwrap();
        use vk::ImageLayout as Layout;
        gpu.run(|cmd| cmd.transition(*image, WHOLE, Layout::UNDEFINED, Layout::GENERAL));
        Self { gpu, image, format, _memory: memory }
    }

    fn write(&self, luma: [u8; 4], cb: [u8; 2], cr: [u8; 2]) {
        let chroma = match self.format {
            TWO_PLANES => vec![vec![cb[0], cr[0], cb[1], cr[1]]],
            _ => vec![cb.to_vec(), cr.to_vec()],
        };
        for (aspect, bytes) in ASPECTS.into_iter().zip([luma.repeat(2)].into_iter().chain(chroma)) {
            let height = if aspect == Aspects::PLANE_0 { 2 } else { 1 };
            let region = vk::BufferImageCopy::default()
                .image_subresource(
                    vk::ImageSubresourceLayers::default().aspect_mask(aspect).layer_count(1),
                )
                .image_extent(vk::Extent3D { width: 2 * height, height, depth: 1 });
            let (buffer, layout) = (self.gpu.buffer(&bytes), vk::ImageLayout::GENERAL);
            // SAFETY: the layer checks the arguments.
            self.gpu.run(|cmd| unsafe {
                let device = &self.gpu.device;
                device.cmd_copy_buffer_to_image(
                    cmd.handle,
                    *buffer.handle,
                    *self.image,
                    layout,
                    &[region],
                )
            });
        }
    }

    /// Gives `test` a function that samples the first row, as codes of 8 bits without clamping.
    fn convert(
        &self,
        info: vk::SamplerYcbcrConversionCreateInfo,
        test: impl FnOnce(&dyn Fn() -> Vec<[i32; 3]>),
    ) {
        let gpu = self.gpu;
        let conversion = gpu.create(&info.format(self.format));
        let mut chained = vk::SamplerYcbcrConversionInfo::default().conversion(*conversion);
        let clamp = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        let info = vk::SamplerCreateInfo::default().address_mode_u(clamp).address_mode_v(clamp);
        let sampler = gpu.create(&info.address_mode_w(clamp).push_next(&mut chained));
        let info = vk::ImageViewCreateInfo::default().image(*self.image).format(self.format);
        let info = info.view_type(vk::ImageViewType::TYPE_2D).subresource_range(WHOLE);
        let view = gpu.create(&info.push_next(&mut chained));
        let frame = Binding::image(vk::DescriptorType::COMBINED_IMAGE_SAMPLER, *view, *sampler);
        let row = gpu.buffer(&[[0_i32; 4]; 4]);
        let set = gpu.set(&[frame.immutable(), Binding::storage(&row)]);
        let source = "
            layout(binding = 0) uniform sampler2D frame;
            layout(binding = 1) buffer Row { ivec4 row[]; };
            void main() {
                uint x = gl_WorkGroupID.x;
                row[x] = ivec4(round(255.0 * textureLod(frame, vec2((x + 0.5) / 4.0, 0.25), 0)));
            }";
        let pipeline = gpu.compute(source, &[&set]);
        test(&|| {
            gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(4, 1, 1));
            row.read::<[i32; 4]>().into_iter().map(|[r, g, b, _]| [r, g, b]).collect()
        });
    }
}

#[test]
fn each_model_and_range_gives_its_published_primaries() {
    let gpu = Gpu::new();
    // The codes of pure red, and then of pure blue.
    let standards = [
        (Model::YCBCR_601, Range::ITU_NARROW, [81, 41], [90, 240], [240, 110]),
        (Model::YCBCR_601, Range::ITU_FULL, [76, 29], [85, 255], [255, 107]),
        (Model::YCBCR_709, Range::ITU_NARROW, [63, 32], [102, 240], [240, 118]),
        (Model::YCBCR_2020, Range::ITU_NARROW, [74, 29], [97, 240], [240, 119]),
    ];
    for (format, flags) in [(TWO_PLANES, Flags::empty()), (THREE_PLANES, Flags::DISJOINT)] {
        let frame = Frame::new(&gpu, format, flags);
        for (model, range, [red, blue], cb, cr) in standards {
            frame.write([red, red, blue, blue], cb, cr);
            let between = vk::ChromaLocation::MIDPOINT;
            let info = vk::SamplerYcbcrConversionCreateInfo::default().x_chroma_offset(between);
            frame.convert(info.ycbcr_model(model).ycbcr_range(range), |sample| {
                let (found, expected) =
                    (sample(), [[255, 0, 0], [255, 0, 0], [0, 0, 255], [0, 0, 255]]);
                let mut pairs = found.as_flattened().iter().zip(expected.as_flattened());
                assert!(pairs.all(|(a, b)| a.abs_diff(*b) <= 1), "{model:?} {range:?}: {found:?}");
            });
        }
    }
}

#[test]
fn chroma_is_filtered_from_where_its_samples_lie() {
    use vk::ChromaLocation as Location;
    let gpu = Gpu::new();
    let frame = Frame::new(&gpu, THREE_PLANES, Flags::empty());
    frame.write([1, 2, 3, 4], [0, 200], [9, 9]);
    for (filter, location, cb) in [
        (vk::Filter::NEAREST, Location::MIDPOINT, [0, 0, 200, 200]),
        (vk::Filter::LINEAR, Location::MIDPOINT, [0, 50, 150, 200]),
        (vk::Filter::LINEAR, Location::COSITED_EVEN, [0, 100, 200, 200]),
    ] {
        let info = vk::SamplerYcbcrConversionCreateInfo::default().chroma_filter(filter);
        frame.convert(info.x_chroma_offset(location), |sample| {
            assert_eq!(sample(), Vec::from_iter((1..).zip(cb).map(|(luma, cb)| [9, luma, cb])));
        });
    }
}

#[test]
fn a_swizzled_view_follows_its_planes_when_they_change() {
    let gpu = Gpu::new();
    let frame = Frame::new(&gpu, TWO_PLANES, Flags::empty());
    let swapped =
        vk::ComponentMapping::default().r(vk::ComponentSwizzle::B).b(vk::ComponentSwizzle::R);
    frame.convert(vk::SamplerYcbcrConversionCreateInfo::default().components(swapped), |sample| {
        for code in [10, 20] {
            frame.write([code; 4], [code + 1; 2], [code + 2; 2]);
            assert_eq!(sample(), [[code + 1, code, code + 2].map(i32::from); 4]);
        }
    });
}
