//! The attachments of a stream, and a way to read each of their samples.

use crate::harness::*;

pub const SIDE: u32 = 32;

/// The second takes small whole numbers by addition, so that it shows every fragment that was drawn.
pub const COLORS: [vk::Format; 2] = [vk::Format::R8G8B8A8_UNORM, vk::Format::R16G16B16A16_SFLOAT];
pub const DEPTH_STENCIL: vk::Format = vk::Format::D32_SFLOAT_S8_UINT;

/// What [`Attachments::read`] gives, in order.
pub const PLANES: [&str; 4] = ["the colours", "the totals", "the depths", "the stencil"];

/// A resolve may round as it likes, so a kernel fetches the samples.
pub fn reader_source(samples: u32) -> String {
    let kind = if samples == 1 { "sampler2D" } else { "sampler2DMS" };
    format!(
        "layout(local_size_x = {SIDE}) in;
        layout(binding = 0) buffer Seen {{ uint seen[4][{SIDE}][{SIDE}][{samples}]; }};
        layout(binding = 1) uniform {kind} colors;
        layout(binding = 2) uniform {kind} totals;
        layout(binding = 3) uniform {kind} depths;
        layout(binding = 4) uniform u{kind} stencil;
        void main() {{
            ivec3 at = ivec3(gl_GlobalInvocationID);
            ivec3 total = ivec3(texelFetch(totals, at.xy, at.z).rgb) & 1023;
            seen[0][at.y][at.x][at.z] = packUnorm4x8(texelFetch(colors, at.xy, at.z));
            seen[1][at.y][at.x][at.z] = total.r << 20 | total.g << 10 | total.b;
            seen[2][at.y][at.x][at.z] = floatBitsToUint(texelFetch(depths, at.xy, at.z).r);
            seen[3][at.y][at.x][at.z] = texelFetch(stencil, at.xy, at.z).r;
        }}"
    )
}

pub struct Attachments<'g> {
    /// For the kernel of [`reader_source`].
    pub set: Set<'g>,
    _aspects: [Owned<'g, vk::ImageView>; 2],
    pub color: Image<'g>,
    totals: Image<'g>,
    depth_stencil: Image<'g>,
    seen: Buffer<'g>,
}

impl<'g> Attachments<'g> {
    pub fn new(gpu: &'g Gpu, samples: u32, sampler: vk::Sampler) -> Self {
        let [color, totals, depth_stencil] = [COLORS[0], COLORS[1], DEPTH_STENCIL]
            .map(|format| gpu.attachment(format, SIDE, SIDE, samples));
        let aspects = [vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL].map(|aspect| {
            let info = depth_stencil.view_info(vk::ImageViewType::TYPE_2D);
            gpu.create(&info.subresource_range(depth_stencil.range.aspect_mask(aspect)))
        });
        let seen = gpu.buffer(&vec![0_u32; PLANES.len() * (SIDE * SIDE * samples) as usize]);
        let views = [color.view(), totals.view(), *aspects[0], *aspects[1]]
            .map(|view| Binding::image(vk::DescriptorType::COMBINED_IMAGE_SAMPLER, view, sampler));
        let set = gpu.set(&[&[Binding::storage(&seen)], &views[..]].concat());
        let attachments = Self { set, _aspects: aspects, color, totals, depth_stencil, seen };
        gpu.run(|cmd| cmd.render(attachments.cleared(), || ()));
        attachments
    }

    pub fn cleared(&self) -> Targets {
        Targets::new(&self.color).and(&self.totals).and(&self.depth_stencil)
    }

    /// The words of each of [`PLANES`], by row, column and sample.
    pub fn read(&self, gpu: &Gpu, reader: &Pipeline) -> Vec<Vec<u32>> {
        let samples = self.color.samples.as_raw();
        gpu.run(|cmd| cmd.bind(reader).sets(&[&self.set]).dispatch(1, SIDE, samples));
        self.seen.read().chunks((SIDE * SIDE * samples) as usize).map(<[u32]>::to_vec).collect()
    }
}
