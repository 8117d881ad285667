//! Uses each advertised limit to the full.
//!
//! The counts of descriptors and colour attachments, and the size of shared memory, are tested
//! with their own topics.

mod buffers;
mod images;
mod stages;

use crate::harness::*;

/// One of the structures that extend the device's properties.
fn properties<T: vk::ExtendsPhysicalDeviceProperties2 + Default>(gpu: &Gpu) -> T {
    let mut wanted = T::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut wanted);
    // SAFETY: `physical` belongs to the instance.
    unsafe { gpu.instance.get_physical_device_properties2(gpu.physical, &mut all) };
    wanted
}

/// Runs `body` once, with `bindings` from binding 1 on, and returns the `uvec4 result` that it sets.
#[track_caller]
fn evaluate(gpu: &Gpu, declarations: &str, body: &str, bindings: Vec<Binding>) -> [u32; 4] {
    let result = gpu.buffer(&[0xdead_u32; 4]);
    let set = gpu.set(&Vec::from_iter([Binding::storage(&result)].into_iter().chain(bindings)));
    let source = format!(
        "layout(binding = 0) buffer Result {{ uvec4 result; }};
        {declarations}
        void main() {{ {body} }}"
    );
    let pipeline = gpu.compute(&source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    result.read()[0]
}

/// `each` of the numbers below `count`, joined.
fn repeat(count: u32, each: impl Fn(u32) -> String) -> String {
    (0..count).map(each).collect()
}
