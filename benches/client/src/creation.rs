//! Scenes that are bound by creating devices and pipelines.

use std::fs;

use crate::drawing::{PUSHED_TRIANGLE, triangle};
use crate::harness::*;
use crate::{Run, SIDE, device, pixels};

/// A fragment shader that each value of its constant makes a different one.
const SPECIALISED: &str = "
    layout(constant_id = 0) const uint SEED = 0;
    layout(push_constant) uniform Push { vec4 pushed; };
    layout(location = 0) out vec4 color;
    void main() {
        vec3 normal = normalize(vec3(gl_FragCoord.xy / 512.0, 1.0));
        vec3 light = normalize(vec3(float(SEED) / 400.0, 0.5, 1.0));
        float shine = pow(max(reflect(-light, normal).z, 0.0), 8.0);
        color = vec4(pushed.rgb * max(dot(normal, light), 0.1) + shine * 0.25, 1.0);
    }";

/// `size` pipelines that no frame has had before, each created and drawn once.
pub fn pipelines(run: &mut Run) -> Vec<u8> {
    let gpu = device(&[]);
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    let mut builder = gpu.graphics(PUSHED_TRIANGLE, SPECIALISED).pass(&pass);
    let count = run.size;
    run.frames(|frame| {
        let pipelines =
            Vec::from_iter((0..count).map(|index| specialise(&mut builder, frame * count + index)));
        gpu.run(|cmd| {
            cmd.render_pass(&pass, || {
                (0..).zip(&pipelines).for_each(|(index, pipeline)| {
                    cmd.bind(pipeline).push(&triangle(index)).draw(0..3)
                })
            });
        });
    });
    pixels(&target)
}

fn specialise<'g>(builder: &mut GraphicsBuilder<'g, '_>, seed: u32) -> Pipeline<'g> {
    builder.constants = vec![seed];
    builder.build()
}

/// Creates 100 pipelines through a pipeline cache, and saves that. With a `size` other than zero
/// it starts from the cache that the previous process saved.
pub fn cached(run: &mut Run) -> Vec<u8> {
    const FILE: &str = "pipeline-cache";
    let gpu = device(&[]);
    let target = gpu.target(SIDE, SIDE);
    let pass = gpu.render_pass(&target);
    // This puts off the host's compiling, which no cache of ours can hold, until the first draw.
    let dynamic = [vk::DynamicState::CULL_MODE];
    let mut builder = gpu.graphics(PUSHED_TRIANGLE, SPECIALISED).pass(&pass).dynamic(&dynamic);
    let saved = if run.size == 0 {
        Vec::new()
    } else {
        fs::read(FILE).expect("a run of size 0 came first")
    };
    let (cache, _pipelines) = run.time(|| {
        let cache = gpu.create(&vk::PipelineCacheCreateInfo::default().initial_data(&saved));
        builder.cache = *cache;
        (cache, Vec::from_iter((0..100).map(|seed| specialise(&mut builder, seed))))
    });
    // SAFETY: the cache belongs to the device.
    fs::write(FILE, unsafe { gpu.device.get_pipeline_cache_data(*cache) }.unwrap()).unwrap();
    Vec::new()
}

/// The first instance and device of a process. Later ones would find the libraries loaded.
pub fn startup(run: &mut Run) -> Vec<u8> {
    let entry = entry();
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each object is made from the one before it, and destroyed before it.
    unsafe {
        let (instance, device) = run.time(|| {
            let instance = entry
                .create_instance(
                    &vk::InstanceCreateInfo::default().application_info(&application),
                    None,
                )
                .unwrap();
            let physical = instance.enumerate_physical_devices().unwrap()[0];
            let device = instance
                .create_device(
                    physical,
                    &vk::DeviceCreateInfo::default().queue_create_infos(&queues),
                    None,
                )
                .unwrap();
            (instance, device)
        });
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
    Vec::new()
}
