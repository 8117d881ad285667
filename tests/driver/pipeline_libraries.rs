//! Pipelines that are linked from libraries.

use crate::harness::*;
use vk::GraphicsPipelineLibraryFlagsEXT as Parts;

#[test]
fn each_part_brings_its_own_state_and_no_other() {
    let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(0.2); }";
    let gpu = Gpu::new();
    let target = gpu.target(2, 2);
    let adding =
        gpu.graphics(FULL_SCREEN, fragment).blend(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
    let culling = gpu
        .graphics(FULL_SCREEN, fragment)
        .rasterization(|it| it.cull_mode(vk::CullModeFlags::FRONT_AND_BACK));
    let input = culling.library(Parts::VERTEX_INPUT_INTERFACE);
    let shading = culling.library(Parts::FRAGMENT_SHADER);
    for (before, after, expected) in
        [(&adding, &adding, 102), (&adding, &culling, 51), (&culling, &adding, 0)]
    {
        let vertices = before.library(Parts::PRE_RASTERIZATION_SHADERS);
        let output = after.library(Parts::FRAGMENT_OUTPUT_INTERFACE);
        let pipeline = adding.link(&[&output, &input, &shading, &vertices]);
        let targets = Targets::new(&target).clear([0; 4]);
        gpu.run(|cmd| cmd.bind(&pipeline).render(targets, || cmd.draw_instanced(3, 2, 0, 0)));
        target.pixels().assert_each(|_, _| [expected; 4]);
    }
}

#[test]
fn a_pipeline_is_robust_on_a_device_that_is_not() {
    let source = "
        layout(binding = 0) buffer Short { uint first[]; };
        layout(binding = 1) buffer Seen { uint seen; };
        void main() { seen = first[seen]; first[gl_NumWorkGroups.x + 1] = 9; }";
    let robustness_extension = Some(ash::ext::pipeline_robustness::NAME);
    let gpu = Gpu::with(Options {
        validation: false,
        robust_buffer_access: false,
        robustness_extension,
        ..Default::default()
    });
    let (whole, seen) = (gpu.buffer(&[7_u32; 4]), gpu.buffer(&[3_u32]));
    let short = Binding::buffer(vk::DescriptorType::STORAGE_BUFFER, *whole.handle, 0, 8);
    let set = gpu.set(&[short, Binding::storage(&seen)]);

    let code = compile(vk::ShaderStageFlags::COMPUTE, source);
    let mut module = vk::ShaderModuleCreateInfo::default().code(&code);
    let mut robustness = vk::PipelineRobustnessCreateInfoEXT::default()
        .storage_buffers(vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS_2);
    let stage = vk::PipelineShaderStageCreateInfo::default()
        .stage(vk::ShaderStageFlags::COMPUTE)
        .name(c"main")
        .push_next(&mut module);
    let layout = gpu.layout(&[&set]);
    let info = vk::ComputePipelineCreateInfo::default()
        .stage(stage)
        .layout(*layout.handle)
        .push_next(&mut robustness);
    // SAFETY: the create info is valid.
    let handles = unsafe { gpu.device.create_compute_pipelines(Default::default(), &[info], None) };
    let pipeline = Pipeline {
        handle: gpu.own(handles.unwrap()[0]),
        layout,
        bind_point: vk::PipelineBindPoint::COMPUTE,
    };
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_eq!((seen.read::<u32>(), whole.read::<u32>()), (vec![0], vec![7; 4]));
}
