//! The buffers, images and descriptor sets of one stream on one device.

use std::array::from_fn;

use super::memory::{ARENAS, Arena, BUFFERS, DATA, GRANULE, Placed, Placement, contents};
use super::pipelines::{Device, SETS};
use super::stream::{At, Counters, MATERIALS, Material, OBJECTS, Setup, TEXTURES};
use super::targets::{Attachments, PLANES};
use crate::harness::*;

pub const TEXTURE_SIDE: u32 = 8;

/// The words of a buffer or an image, and its name.
pub type Sighting = (String, Vec<u32>);

pub struct World<'a, 'g> {
    pub objects: Vec<Set<'g>>,
    pub materials: Vec<Set<'g>>,
    pub buffers: [Placed<'g>; BUFFERS],
    pub textures: [Image<'g>; TEXTURES],
    /// A storage image.
    pub tally: Image<'g>,
    pub attachments: Attachments<'g>,
    pub queries: Owned<'g, vk::QueryPool>,
    addresses: Buffer<'g>,
    arenas: [Arena<'g>; ARENAS],
    device: &'a Device<'g>,
    setup: Setup,
}

impl<'a, 'g> World<'a, 'g> {
    pub fn new(device: &'a Device<'g>, setup: &Setup, samples: u32) -> Self {
        let (gpu, side) = (device.gpu, TEXTURE_SIDE);
        let arenas = setup.arenas.map(|kind| Arena::new(gpu, kind));
        let texels = |salt| contents(DATA.start..DATA.start + 4 * side * side, salt as u32);
        let tally = image_info(vk::Format::R32_UINT, side, side, vk::ImageUsageFlags::STORAGE);
        let queries = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION);
        let mut world = Self {
            objects: Vec::new(),
            materials: Vec::new(),
            buffers: from_fn(|number| Placed::new(gpu, &arenas, number, setup.buffers[number])),
            textures: from_fn(|it| {
                gpu.texture(vk::Format::R8G8B8A8_UNORM, side, side, &texels(it))
            }),
            tally: gpu.image(&tally),
            attachments: Attachments::new(gpu, samples, *device.sampler),
            queries: gpu.create(&queries.query_count(1)),
            addresses: gpu.buffer(&[0_u64; BUFFERS]),
            arenas,
            device,
            setup: setup.clone(),
        };
        gpu.run(|cmd| cmd.clear_color(&world.tally, [0.0; 4]));
        world.objects = (0..OBJECTS).map(|set| gpu.set(&world.object(set))).collect();
        world.materials = (0..MATERIALS).map(|set| gpu.set(&world.material(set))).collect();
        world.write_addresses();
        world
    }

    pub fn handle(&self, buffer: usize) -> vk::Buffer {
        *self.buffers[buffer].handle
    }

    fn range(&self, kind: vk::DescriptorType, At(buffer, offset): At, range: u64) -> Binding {
        Binding::buffer(kind, self.handle(buffer), offset.into(), range)
    }

    fn object(&self, set: usize) -> [Binding; 3] {
        let granules = [1, 1 + set as u32, 1];
        from_fn(|binding| {
            let at = At(self.setup.objects[set][binding], DATA.start);
            self.range(SETS[0][binding].0, at, (granules[binding] * GRANULE).into())
        })
    }

    fn material(&self, set: usize) -> [Binding; 7] {
        let Material { textures, uniforms, texels, counters } = self.setup.materials[set];
        let combined = |texture| Binding::combined(&self.textures[texture], *self.device.sampler);
        let [uniforms, counters] = self.uniforms_and_counters(uniforms, counters);
        [
            Binding::array(textures.map(combined)),
            uniforms,
            Binding::texels(vk::DescriptorType::UNIFORM_TEXEL_BUFFER, *self.buffers[texels].texels),
            counters,
            Binding::storage_image(&self.tally),
            Binding::storage(&self.addresses),
            Binding::array((0..BUFFERS).map(|buffer| {
                self.range(vk::DescriptorType::STORAGE_BUFFER, At(buffer, 0), GRANULE.into())
            })),
        ]
    }

    pub fn uniforms_and_counters(&self, uniforms: At, counters: Counters) -> [Binding; 2] {
        [
            self.range(vk::DescriptorType::UNIFORM_BUFFER, uniforms, 64),
            self.range(vk::DescriptorType::STORAGE_BUFFER, counters.at, counters.range),
        ]
    }

    fn write_addresses(&self) {
        self.addresses.write(0, &self.buffers.each_ref().map(Placed::address));
    }

    pub fn describe(&mut self, set: usize, material: Material) {
        self.setup.materials[set] = material;
        write_all(&self.materials[set], &self.material(set));
    }

    /// Destroys a buffer and makes it anew, perhaps over the same memory.
    pub fn replace(&mut self, number: usize, placement: Placement) {
        self.buffers[number] = Placed::new(self.device.gpu, &self.arenas, number, placement);
        self.write_addresses();
        (0..OBJECTS).for_each(|set| write_all(&self.objects[set], &self.object(set)));
        (0..MATERIALS).for_each(|set| write_all(&self.materials[set], &self.material(set)));
    }

    pub fn read_buffers(&self, is_wanted: impl Fn(&Placed<'g>) -> bool) -> Vec<Sighting> {
        let wanted = self.buffers.iter().enumerate().filter(|(_, buffer)| is_wanted(buffer));
        wanted.map(|(number, buffer)| (format!("buffer {number}"), buffer.read())).collect()
    }

    pub fn read_all(&self) -> Vec<Sighting> {
        let attachments = &self.attachments;
        let reader = self.device.reader(attachments.color.samples.as_raw(), &attachments.set);
        let planes = attachments.read(self.device.gpu, reader);
        let mut all = Vec::from_iter(PLANES.map(String::from).into_iter().zip(planes));
        all.extend(self.read_buffers(|_| true));
        all.push(("the tally".into(), self.tally.read().texels));
        let textures = self.textures.iter().enumerate();
        all.extend(textures.map(|(number, it)| (format!("texture {number}"), it.read().texels)));
        all
    }
}

fn write_all(set: &Set, bindings: &[Binding]) {
    (0..).zip(bindings).for_each(|(number, binding)| set.write(number, binding));
}
