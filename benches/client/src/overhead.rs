//! The `cost-*` scenes: frames as engines record them, for a host that executes nothing.

use vk::DescriptorType as Type;

use crate::frame::*;
use crate::harness::*;
use crate::meter;

const KERNEL: &str = "
    layout(local_size_x = 64) in;
    layout(binding = 0) uniform Object { mat4 transform; };
    layout(binding = 1) buffer Words { uint words[]; };
    void main() { atomicAdd(words[gl_GlobalInvocationID.x], uint(transform[0].x)); }";

fn vertex(scene: Scene) -> String {
    let pushed = if scene == Scene::Pushes { " * pushed" } else { "" };
    format!(
        "layout(location = 0) in vec4 position;
        layout(binding = 0) uniform Object {{ mat4 transform; }};
        layout(push_constant) uniform Push {{ mat4 pushed; }};
        void main() {{ gl_Position = transform{pushed} * position; }}"
    )
}

const BINDLESS: &str = "
    #extension GL_EXT_nonuniform_qualifier : require
    layout(binding = 0) uniform Object { mat4 transform; };
    layout(set = 1, binding = 0) uniform sampler2D images[];
    layout(location = 0) out vec4 color;
    void main() { color = texture(images[floatBitsToUint(transform[0].w)], gl_FragCoord.xy); }";

fn fragment(scene: Scene, tint: u32) -> String {
    if scene == Scene::Bindless {
        return BINDLESS.into();
    }
    let stored = if scene == Scene::Storing { " + atomicAdd(words[0], 1)" } else { "" };
    format!(
        "layout(binding = 1) buffer Words {{ uint words[]; }};
        layout(set = 1, binding = 0) uniform sampler2D image;
        layout(location = 0) out vec4 color;
        void main() {{ color = texture(image, gl_FragCoord.xy) + {tint}{stored}; }}"
    )
}

/// One device-local allocation, and buffers that follow each other in it, as an allocator has them.
fn suballocate<'g>(
    gpu: &'g Gpu,
    sizes: &[u64],
) -> (Vec<Owned<'g, vk::Buffer>>, Owned<'g, vk::DeviceMemory>) {
    use vk::BufferUsageFlags as Usage;
    let usage = Usage::UNIFORM_BUFFER
        | Usage::STORAGE_BUFFER
        | Usage::VERTEX_BUFFER
        | Usage::INDEX_BUFFER
        | Usage::INDIRECT_BUFFER;
    let create = |&size| gpu.create(&vk::BufferCreateInfo::default().size(size).usage(usage));
    let buffers: Vec<Owned<vk::Buffer>> = sizes.iter().map(create).collect();
    // SAFETY: the buffers are new, and the memory holds them all at multiples of a page.
    unsafe {
        let block = vk::MemoryRequirements {
            size: 64 << 20,
            ..gpu.device.get_buffer_memory_requirements(*buffers[0])
        };
        let memory = gpu.allocate(block, vk::MemoryPropertyFlags::DEVICE_LOCAL);
        let mut offset = 0;
        for (buffer, size) in buffers.iter().zip(sizes) {
            gpu.device.bind_buffer_memory(**buffer, *memory, offset).unwrap();
            offset += size.next_multiple_of(4096);
        }
        (buffers, memory)
    }
}

/// Small images that share one allocation.
struct Textures<'g> {
    views: Vec<Owned<'g, vk::ImageView>>,
    _images: Vec<Owned<'g, vk::Image>>,
    _memory: Owned<'g, vk::DeviceMemory>,
}

impl<'g> Textures<'g> {
    fn new(gpu: &'g Gpu, count: u32) -> Self {
        let (format, layout) = (vk::Format::R8G8B8A8_UNORM, vk::ImageLayout::GENERAL);
        let info = image_info(
            format,
            16,
            16,
            vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST,
        );
        let images: Vec<Owned<vk::Image>> = (0..count).map(|_| gpu.create(&info)).collect();
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        // SAFETY: the images are new and alike, and the memory has an aligned place for each.
        let memory = unsafe {
            let needs = gpu.device.get_image_memory_requirements(*images[0]);
            let step = needs.size.next_multiple_of(needs.alignment);
            let block = vk::MemoryRequirements { size: step * u64::from(count), ..needs };
            let memory = gpu.allocate(block, vk::MemoryPropertyFlags::DEVICE_LOCAL);
            for (place, image) in (0..).zip(&images) {
                gpu.device.bind_image_memory(**image, *memory, place * step).unwrap();
            }
            memory
        };
        let white = vk::ClearColorValue { float32: [1.0; 4] };
        for image in &images {
            gpu.run(|cmd| {
                cmd.transition(**image, range, vk::ImageLayout::UNDEFINED, layout);
                // SAFETY: the buffer is recording, and the image is in that layout.
                unsafe {
                    gpu.device.cmd_clear_color_image(cmd.handle, **image, layout, &white, &[range])
                };
                cmd.barrier();
            });
        }
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(range);
        let views = images.iter().map(|image| gpu.create(&view.image(**image))).collect();
        Self { views, _images: images, _memory: memory }
    }
}

struct Client<'a> {
    gpu: &'a Gpu,
    scene: Scene,
    pass: &'a RenderPass<'a>,
    pipelines: Vec<Pipeline<'a>>,
    /// They take the place of the pipelines.
    shaders: Option<Shaders<'a>>,
    kernel: Pipeline<'a>,
    meshes: Vec<vk::Buffer>,
    arguments: vk::Buffer,
    objects: &'a Set<'a>,
    materials: &'a [Set<'a>],
    textures: Vec<vk::DescriptorImageInfo>,
    first_index: u32,
    /// For the sets of one frame.
    pool: Owned<'a, vk::DescriptorPool>,
}

/// If it `changes`, no frame has a draw that an earlier one had.
pub fn measure(scene: Scene, changes: bool, size: u32, frames: u32) -> Vec<f64> {
    let robust_buffer_access = scene == Scene::Robust;
    let gpu = &Gpu::with(Options { validation: false, robust_buffer_access, ..Default::default() });
    let sizes = [u64::from(size * UNIFORM_STRIDE), STORAGE_SIZE];
    let (buffers, _memory) =
        suballocate(gpu, &[&sizes[..], &[MESH_SIZE; MESHES as usize]].concat());
    let objects = &gpu.set(&[
        Binding::buffer(Type::UNIFORM_BUFFER_DYNAMIC, *buffers[0], 0, 64),
        Binding::buffer(Type::STORAGE_BUFFER, *buffers[1], 0, STORAGE_SIZE),
    ]);
    let sampler = gpu.sampler(vk::Filter::NEAREST);
    let textures = Textures::new(gpu, scene.textures(meter::WARM_UP + frames));
    let kind = Type::COMBINED_IMAGE_SAMPLER;
    let descriptors =
        Vec::from_iter(textures.views.iter().map(|it| Binding::image(kind, **it, *sampler)));
    let materials = match scene {
        Scene::Bindless => {
            vec![gpu.set(&[Binding::array(descriptors[..TEXTURES as usize].to_vec())])]
        }
        _ => descriptors.chunks(1).map(|it| gpu.set(it)).collect(),
    };
    let attachment = |format| gpu.attachment(format, SIDE, SIDE, scene.samples());
    let [color, depth] = [vk::Format::R8G8B8A8_UNORM, vk::Format::D32_SFLOAT].map(attachment);
    let (targets, resolved) = (Targets::new(&color).and(&depth), gpu.target(SIDE, SIDE));
    let pass = &gpu.render_pass(if scene.samples() > 1 {
        targets.resolve(&resolved).discard()
    } else {
        targets
    });
    let topology = match scene {
        Scene::Lines => vk::PrimitiveTopology::LINE_LIST,
        _ => vk::PrimitiveTopology::TRIANGLE_LIST,
    };
    let pipeline = |tint| {
        let builder =
            gpu.graphics(&vertex(scene), &fragment(scene, tint)).sets(&[objects, &materials[0]]);
        let builder =
            builder.vertices(16, &[(vk::Format::R32G32B32A32_SFLOAT, 0)]).topology(topology);
        builder.depth_test(vk::CompareOp::LESS).pass(pass).build()
    };
    let describe = |view: &Owned<vk::ImageView>| vk::DescriptorImageInfo {
        sampler: *sampler,
        image_view: **view,
        image_layout: vk::ImageLayout::GENERAL,
    };
    let room =
        [vk::DescriptorPoolSize { ty: Type::COMBINED_IMAGE_SAMPLER, descriptor_count: size + 1 }];
    let mut client = Client {
        first_index: 0,
        gpu,
        scene,
        pass,
        pipelines: (0..PIPELINES).map(pipeline).collect(),
        shaders: (scene == Scene::Dynamic)
            .then(|| gpu.shaders(&vertex(scene), &fragment(scene, 0), &[objects, &materials[0]])),
        kernel: gpu.compute(KERNEL, &[objects]),
        meshes: buffers[2..].iter().map(|it| **it).collect(),
        arguments: *buffers[1],
        objects,
        materials: &materials,
        textures: textures.views.iter().map(describe).collect(),
        pool: gpu
            .create(&vk::DescriptorPoolCreateInfo::default().max_sets(size + 1).pool_sizes(&room)),
    };
    let commands = gpu.record(|cmd| client.pass(cmd, size));
    meter::measure(frames, |number| {
        if scene == Scene::Bindless {
            for (place, texture) in replacements(number) {
                materials[0].write_at(0, place, &descriptors[texture as usize]);
            }
        }
        client.first_index = if changes { number % (MESH_SIZE as u32 / 8) } else { 0 };
        client.frame(&commands, size)
    })
}

impl Client<'_> {
    fn frame(&self, cmd: &Commands, size: u32) {
        // SAFETY: the frame before is done with the sets.
        unsafe { self.gpu.device.reset_descriptor_pool(*self.pool, Default::default()) }.unwrap();
        match self.scene {
            Scene::Resubmit => cmd.run(),
            Scene::Submits => (0..size).for_each(|_| cmd.record_again(|| self.pass(cmd, 1)).run()),
            Scene::Passes | Scene::Resolves => {
                cmd.record_again(|| (0..size).for_each(|_| self.pass(cmd, 1))).run()
            }
            Scene::Dispatches => cmd.record_again(|| self.dispatches(cmd, size)).run(),
            _ => cmd.record_again(|| self.pass(cmd, size)).run(),
        }
    }

    fn dispatches(&self, cmd: &Commands, count: u32) {
        cmd.bind(&self.kernel);
        for number in 0..count {
            self.bind_set(cmd, &self.kernel, 0, self.objects.handle, &[number * UNIFORM_STRIDE]);
            cmd.dispatch(1, 1, 1);
        }
    }

    fn pass(&self, cmd: &Commands, draws: u32) {
        let draw = || {
            self.bind(cmd, Changes::FIRST);
            if self.scene == Scene::Indirect {
                let stride = size_of::<vk::DrawIndexedIndirectCommand>() as u32;
                cmd.draw_indexed_indirect(self.arguments, 0, draws, stride);
                return;
            }
            for draw in 0..draws {
                self.bind(cmd, self.scene.changes(draw));
                cmd.draw_indexed(self.first_index..self.first_index + 6);
            }
        };
        let Some(shaders) = &self.shaders else { return cmd.render_pass(self.pass, draw) };
        cmd.render(&self.pass.targets, || {
            let binding = vk::VertexInputBindingDescription2EXT::default().stride(16).divisor(1);
            let position = vk::VertexInputAttributeDescription2EXT::default()
                .format(vk::Format::R32G32B32A32_SFLOAT);
            let (one, rest) = (vk::BlendFactor::ONE, vk::BlendFactor::ONE_MINUS_SRC_ALPHA);
            let over = vk::ColorBlendEquationEXT::default()
                .src_color_blend_factor(one)
                .src_alpha_blend_factor(one);
            cmd.bind_shaders(shaders)
                .set_default_state(&self.pass.targets)
                .set_vertex_input(&[binding], &[position])
                .set_depth_test_enable(true)
                .set_color_blend_equation(
                    0,
                    &[over.dst_color_blend_factor(rest).dst_alpha_blend_factor(rest)],
                );
            draw();
        });
    }

    fn bind(&self, cmd: &Commands, changes: Changes) {
        match changes.pipeline {
            Some(number) if self.shaders.is_some() => {
                let state = DrawState::numbered(number);
                cmd.set_cull_mode(if state.culls {
                    vk::CullModeFlags::BACK
                } else {
                    vk::CullModeFlags::NONE
                })
                .set_depth_write_enable(!state.keeps_depth)
                .set_color_blend_enable(0, &[state.blends.into()]);
            }
            Some(number) => _ = cmd.bind(&self.pipelines[number as usize]),
            None => {}
        }
        // A bindless frame binds its one set with its pipeline.
        let binds_sets = self.scene != Scene::Bindless || changes.pipeline.is_some();
        if let Some(number) = changes.material.filter(|_| binds_sets) {
            let set = match self.scene {
                Scene::FreshSets => self.fresh_material(number),
                _ => self.materials[number as usize].handle,
            };
            self.bind_set(cmd, &self.pipelines[0], 1, set, &[]);
        }
        if let Some(number) = changes.mesh {
            let mesh = self.meshes[number as usize];
            cmd.bind_vertex_buffers(0, &[mesh], &[0]);
            cmd.bind_index_buffer(mesh, MESH_SIZE / 2, vk::IndexType::UINT16);
        }
        if let Some(offset) = changes.offset {
            self.bind_set(cmd, &self.pipelines[0], 0, self.objects.handle, &[offset]);
        }
        if let Some(value) = changes.pushed {
            cmd.push(&[value; 16]);
        }
        if let Some(width) = changes.scissor {
            cmd.set_scissor(0, &[vk::Extent2D { width, height: SIDE }.into()]);
        }
    }

    /// The harness's own way allocates, which would be counted against the driver.
    fn bind_set(
        &self,
        cmd: &Commands,
        user: &Pipeline,
        number: u32,
        set: vk::DescriptorSet,
        offsets: &[u32],
    ) {
        let (point, layout) = (user.bind_point, *user.layout.handle);
        // SAFETY: the buffer is recording, and the set suits the layout.
        unsafe {
            self.gpu.device.cmd_bind_descriptor_sets(
                cmd.handle,
                point,
                layout,
                number,
                &[set],
                offsets,
            )
        };
    }

    fn fresh_material(&self, number: u32) -> vk::DescriptorSet {
        let (device, layouts) = (&self.gpu.device, [*self.materials[0].layout]);
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(*self.pool)
            .set_layouts(&layouts);
        let texture = std::slice::from_ref(&self.textures[number as usize]);
        let write = vk::WriteDescriptorSet::default().descriptor_type(Type::COMBINED_IMAGE_SAMPLER);
        // SAFETY: the pool has room for a frame's sets, and the descriptor suits the layout.
        unsafe {
            let set = device.allocate_descriptor_sets(&info).unwrap()[0];
            device.update_descriptor_sets(&[write.dst_set(set).image_info(texture)], &[]);
            set
        }
    }
}
