//! Runtime arrays of descriptors, sets that change after they are bound, and pushed descriptors.

use crate::harness::*;
use crate::pretend::{GPU, cost_of, on_pretend_host};
use vk::{DescriptorBindingFlags as Flags, DescriptorType as Type};

const PICK: &str = "
    #extension GL_EXT_nonuniform_qualifier : require
    layout(binding = 0) uniform sampler2D images[];
    layout(binding = 1) uniform Row { int width; };
    layout(location = 0) out vec4 color;
    void main() {
        int number = int(gl_FragCoord.y) * width + int(gl_FragCoord.x);
        color = textureLod(images[nonuniformEXT(number)], vec2(0.5), 0);
    }";

/// Gives `test` a function that draws a pixel from each of 1,000 textures, and checks the last frame.
fn pick_textures(gpu: &Gpu, side: impl Fn(u32) -> u32, test: impl FnOnce(&dyn Fn())) {
    let color = |number: u32| [number as u8, (number >> 8) as u8, 7, 255];
    let textures = Vec::from_iter((0..1000).map(|number| {
        let (side, format) = (side(number), vk::Format::R8G8B8A8_UNORM);
        gpu.texture(format, side, side, &[color(number)].repeat((side * side) as usize))
    }));
    let (sampler, width) = (gpu.sampler(vk::Filter::LINEAR), gpu.buffer(&[40_u32]));
    let table = Binding::array(textures.iter().map(|it| Binding::combined(it, *sampler)));
    let set = gpu.set(&[table, Binding::uniform(&width)]);
    let (target, pipeline) =
        (gpu.target(40, 25), gpu.graphics(FULL_SCREEN, PICK).sets(&[&set]).build());
    test(&|| gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render(&target, || cmd.draw(0..3))));
    target.pixels().assert_each(|x, y| color(y * 40 + x));
}

#[test]
fn each_fragment_picks_one_of_a_thousand_textures() {
    pick_textures(&Gpu::new(), |_| 2, |frame| frame());
}

#[test]
fn a_thousand_textures_are_copied_once_at_a_browsers_limits() {
    // The last of four arrays has spare layers, which the host clears.
    const BYTES: u64 = 1024 * 256 * 256 * 4;
    on_pretend_host(&[GPU, ("VOW_LIMITS", "webgpu")], || {
        pick_textures(
            &Gpu::without_validation(),
            |_| 256,
            |frame| {
                let [first, steady] = [cost_of(frame), cost_of(frame)];
                assert!(first.bytes_held <= BYTES, "{} bytes", first.bytes_held);
                assert_eq!([first.texels_copied, steady.texels_copied], [BYTES / 4, 0]);
            },
        );
    });
}

#[test]
fn a_new_swizzled_view_in_a_long_array_costs_one_copy_and_no_shader() {
    use vk::ComponentSwizzle as From;
    on_pretend_host(&[GPU, ("VOW_LIMITS", "webgpu")], || {
        let gpu = Gpu::new();
        let texture =
            |number: u8| gpu.texture(vk::Format::R8G8B8A8_UNORM, 2, 2, &[[number, 1, 2, 3]; 4]);
        let (textures, sampler) =
            (Vec::from_iter((0..40).map(texture)), gpu.sampler(vk::Filter::LINEAR));
        let (table, width) = (
            Binding::array(textures.iter().map(|it| Binding::combined(it, *sampler))),
            gpu.buffer(&[40_u32]),
        );
        let set = gpu.set(&[table, Binding::uniform(&width)]);
        let (target, pipeline) =
            (gpu.target(40, 1), gpu.graphics(FULL_SCREEN, PICK).sets(&[&set]).build());
        let frame =
            || gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render(&target, || cmd.draw(0..3)));
        frame();
        for ([r, g, b, a], expected) in [
            ([From::A, From::B, From::G, From::R], [3, 2, 1, 99]),
            ([From::ONE, From::R, From::ZERO, From::IDENTITY], [255, 99, 0, 3]),
        ] {
            let new = texture(99);
            let view = gpu.create(
                &new.view_info(vk::ImageViewType::TYPE_2D).components(vk::ComponentMapping {
                    r,
                    g,
                    b,
                    a,
                }),
            );
            set.write_at(0, 7, &Binding::image(Type::COMBINED_IMAGE_SAMPLER, *view, *sampler));
            let cost = cost_of(frame);
            assert_eq!([cost.shader_modules, cost.texels_copied], [0, 4]);
            target.pixels().assert_each(|x, _| if x == 7 { expected } else { [x as u8, 1, 2, 3] });
        }
    });
}

#[test]
fn a_host_with_binding_arrays_copies_no_texture() {
    require_linux();
    let swiftshader = "/usr/lib/chromium/vk_swiftshader_icd.json";
    let variables = [("VOW_HOST", swiftshader), ("VOW_PROFILE", "native"), ("VOW_LIMITS", "host")];
    // Without the arrays, so many sizes would need the atlas.
    let child =
        in_child(&variables, || pick_textures(&Gpu::new(), |it| 1 + it % 50, |frame| frame()));
    child.assert_success();
    assert_eq!(child.driver_lines(), [""; 0]);
}

fn storage_bindings(counts: &[u32]) -> Vec<vk::DescriptorSetLayoutBinding<'static>> {
    let binding = vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(Type::STORAGE_BUFFER)
        .stage_flags(vk::ShaderStageFlags::ALL);
    (0..)
        .zip(counts)
        .map(|(number, &count)| binding.binding(number).descriptor_count(count))
        .collect()
}

/// A pipeline whose one set has this layout.
fn compute<'g>(gpu: &'g Gpu, source: &str, set: vk::DescriptorSetLayout) -> Pipeline<'g> {
    let (code, layout) = (compile(vk::ShaderStageFlags::COMPUTE, source), gpu.layout_of(vec![set]));
    let module = gpu.create(&vk::ShaderModuleCreateInfo::default().code(&code));
    let stage = vk::PipelineShaderStageCreateInfo::default()
        .stage(vk::ShaderStageFlags::COMPUTE)
        .module(*module)
        .name(c"main");
    let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(*layout.handle);
    // SAFETY: the layer checks the create info.
    let handles = unsafe { gpu.device.create_compute_pipelines(Default::default(), &[info], None) };
    Pipeline {
        handle: gpu.own(handles.unwrap()[0]),
        layout,
        bind_point: vk::PipelineBindPoint::COMPUTE,
    }
}

fn whole(buffer: &Buffer) -> [vk::DescriptorBufferInfo; 1] {
    [vk::DescriptorBufferInfo::default().buffer(*buffer.handle).range(vk::WHOLE_SIZE)]
}

fn write(binding: u32, info: &[vk::DescriptorBufferInfo]) -> vk::WriteDescriptorSet<'_> {
    vk::WriteDescriptorSet::default()
        .dst_binding(binding)
        .descriptor_type(Type::STORAGE_BUFFER)
        .buffer_info(info)
}

#[test]
fn a_recorded_dispatch_sees_elements_that_are_written_later_up_to_the_limit() {
    const LENGTH: u32 = 499_999;
    let source = "
        #extension GL_EXT_nonuniform_qualifier : require
        layout(binding = 0) buffer Seen { uint seen; };
        layout(binding = 1) readonly buffer Number { uint number; } numbers[];
        void main() { seen = numbers[seen].number; }";
    let gpu = Gpu::new();
    let bindings = storage_bindings(&[1, LENGTH]);
    let flags = [
        Flags::empty(),
        Flags::UPDATE_AFTER_BIND | Flags::PARTIALLY_BOUND | Flags::VARIABLE_DESCRIPTOR_COUNT,
    ];
    let mut flags = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL);
    let layout = gpu.create(&info.bindings(&bindings).push_next(&mut flags));
    let sizes = [vk::DescriptorPoolSize { ty: Type::STORAGE_BUFFER, descriptor_count: LENGTH + 5 }];
    let info = vk::DescriptorPoolCreateInfo::default()
        .flags(vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND);
    let pool = gpu.create(&info.max_sets(2).pool_sizes(&sizes));
    let layouts = [*layout; 2];
    let mut counts = vk::DescriptorSetVariableDescriptorCountAllocateInfo::default()
        .descriptor_counts(&[LENGTH, 3]);
    let info = vk::DescriptorSetAllocateInfo::default()
        .descriptor_pool(*pool)
        .set_layouts(&layouts)
        .push_next(&mut counts);
    // SAFETY: the layer checks the arguments.
    let set =
        unsafe { gpu.device.allocate_descriptor_sets(&info) }.expect("the second set is short")[0];
    let update = |binding, element, buffer: &Buffer| {
        let info = whole(buffer);
        // SAFETY: the same.
        unsafe {
            gpu.device.update_descriptor_sets(
                &[write(binding, &info).dst_set(set).dst_array_element(element)],
                &[],
            )
        }
    };

    let (seen, pipeline) = (gpu.buffer(&[0_u32]), compute(&gpu, source, *layout));
    update(0, 0, &seen);
    let commands = gpu.record(|cmd| {
        cmd.bind(&pipeline);
        // SAFETY: the same.
        unsafe {
            gpu.device.cmd_bind_descriptor_sets(
                cmd.handle,
                pipeline.bind_point,
                *pipeline.layout.handle,
                0,
                &[set],
                &[],
            )
        };
        cmd.dispatch(1, 1, 1);
    });
    let numbers = [2, 40, LENGTH - 1].map(|element| (element, gpu.buffer(&[element + 1000])));
    for (element, buffer) in &numbers {
        update(1, *element, buffer);
        seen.write(0, &[*element]);
        commands.run();
        assert_eq!(seen.read::<u32>(), [element + 1000]);
    }
}

#[test]
fn a_push_keeps_the_other_descriptors_and_leaves_earlier_commands_alone() {
    let source = "
        layout(binding = 0) buffer Total { uint total; };
        layout(binding = 1) readonly buffer Digit { uint digit; };
        void main() { total = 10 * total + digit; }";
    let gpu = Gpu::new();
    let bindings = storage_bindings(&[1, 1]);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR);
    let layout = gpu.create(&info.bindings(&bindings));
    let (pipeline, [total, digits @ ..]) =
        (compute(&gpu, source, *layout), [0_u32, 4, 2, 7].map(|it| gpu.buffer(&[it])));
    let functions = ash::khr::push_descriptor::Device::new(&gpu.instance, &gpu.device);
    gpu.run(|cmd| {
        let push = |binding, buffer| {
            let (info, layout) = (whole(buffer), *pipeline.layout.handle);
            // SAFETY: the layer checks the arguments.
            unsafe {
                functions.cmd_push_descriptor_set(
                    cmd.handle,
                    pipeline.bind_point,
                    layout,
                    0,
                    &[write(binding, &info)],
                )
            }
        };
        cmd.bind(&pipeline);
        push(0, &total);
        for digit in &digits {
            push(1, digit);
            cmd.dispatch(1, 1, 1);
        }
    });
    assert_eq!(total.read::<u32>(), [427]);
}
