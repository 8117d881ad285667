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

fn fragment(scene: Scene, tint: u32) -> String {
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

struct Client<'a> {
    gpu: &'a Gpu,
    scene: Scene,
    pass: &'a RenderPass<'a>,
    pipelines: Vec<Pipeline<'a>>,
    kernel: Pipeline<'a>,
    meshes: Vec<vk::Buffer>,
    arguments: vk::Buffer,
    objects: &'a Set<'a>,
    materials: &'a [Set<'a>],
    textures: Vec<vk::DescriptorImageInfo>,
    /// For the sets of one frame.
    pool: Owned<'a, vk::DescriptorPool>,
}

pub fn measure(scene: Scene, size: u32, frames: u32) -> Vec<f64> {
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
    let texture = |_| gpu.texture(vk::Format::R8G8B8A8_UNORM, 16, 16, &[WHITE; 256]);
    let textures = Vec::from_iter((0..MATERIALS).map(texture));
    let materials =
        Vec::from_iter(textures.iter().map(|it| gpu.set(&[Binding::combined(it, *sampler)])));
    let (color, depth) =
        (gpu.target(SIDE, SIDE), gpu.attachment(vk::Format::D32_SFLOAT, SIDE, SIDE, 1));
    let pass = &gpu.render_pass(Targets::new(&color).and(&depth));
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
    let describe = |image: &Image| vk::DescriptorImageInfo {
        sampler: *sampler,
        image_view: image.view(),
        image_layout: vk::ImageLayout::GENERAL,
    };
    let room =
        [vk::DescriptorPoolSize { ty: Type::COMBINED_IMAGE_SAMPLER, descriptor_count: size + 1 }];
    let client = Client {
        gpu,
        scene,
        pass,
        pipelines: (0..PIPELINES).map(pipeline).collect(),
        kernel: gpu.compute(KERNEL, &[objects]),
        meshes: buffers[2..].iter().map(|it| **it).collect(),
        arguments: *buffers[1],
        objects,
        materials: &materials,
        textures: textures.iter().map(describe).collect(),
        pool: gpu
            .create(&vk::DescriptorPoolCreateInfo::default().max_sets(size + 1).pool_sizes(&room)),
    };
    let commands = gpu.record(|cmd| client.pass(cmd, size));
    meter::measure(frames, || client.frame(&commands, size))
}

impl Client<'_> {
    fn frame(&self, cmd: &Commands, size: u32) {
        // SAFETY: the frame before is done with the sets.
        unsafe { self.gpu.device.reset_descriptor_pool(*self.pool, Default::default()) }.unwrap();
        match self.scene {
            Scene::Resubmit => cmd.run(),
            Scene::Submits => (0..size).for_each(|_| cmd.record_again(|| self.pass(cmd, 1)).run()),
            Scene::Passes => cmd.record_again(|| (0..size).for_each(|_| self.pass(cmd, 1))).run(),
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
        cmd.render_pass(self.pass, || {
            self.bind(cmd, Changes::FIRST);
            if self.scene == Scene::Indirect {
                let stride = size_of::<vk::DrawIndexedIndirectCommand>() as u32;
                cmd.draw_indexed_indirect(self.arguments, 0, draws, stride);
                return;
            }
            for draw in 0..draws {
                self.bind(cmd, self.scene.changes(draw));
                cmd.draw_indexed(0..6);
            }
        });
    }

    fn bind(&self, cmd: &Commands, changes: Changes) {
        if let Some(number) = changes.pipeline {
            cmd.bind(&self.pipelines[number as usize]);
        }
        if let Some(number) = changes.material {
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
