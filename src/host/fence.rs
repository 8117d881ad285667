//! Gives a shader the memory fences that WGSL cannot spell, but naga's IR can.
//!
//! A translated shader declares an empty function for each kind of fence that it uses, and this
//! step gives that a body.

use super::{Abilities, Profile};

/// Orders accesses to workgroup memory, for a subgroup.
const SUBGROUP: &str = "vow_subgroup_fence";
/// The same for a workgroup.
const WORKGROUP: &str = "vow_workgroup_fence";
/// Orders accesses to all memory, for the whole device.
const DEVICE: &str = "vow_device_fence";

/// What to hand wgpu for `wgsl`.
pub(super) fn with_fences<'a>(abilities: &Abilities, wgsl: &'a str) -> wgpu::ShaderSource<'a> {
    let is_compute = || wgsl.contains("@compute");
    let is_needed = wgsl.contains(DEVICE)
        || wgsl.contains(WORKGROUP)
        || wgsl.contains(SUBGROUP) && abilities.subgroup_size() > 1 && is_compute();
    // naga allows a fence only in compute shaders. For Metal it writes a control barrier instead,
    // at which a divergent invocation could hang.
    let is_offered = abilities.profile == Profile::Native
        && matches!(abilities.info.backend, wgpu::Backend::Vulkan | wgpu::Backend::Dx12);
    if is_needed && is_offered && is_compute() {
        // If the text does not parse, wgpu will say why.
        #[cfg(not(target_family = "wasm"))]
        if let Ok(mut module) = wgpu::naga::front::wgsl::parse_str(wgsl) {
            fill_in(&mut module);
            return wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module));
        }
    } else if is_needed {
        crate::warn_once!(
            "a shader's memory barriers, or its atomics' acquire and release semantics, are \
                 dropped: only compute shaders on native Vulkan and Direct3D 12 hosts have them. \
                 Control barriers still order memory within a workgroup"
        );
    }
    wgpu::ShaderSource::Wgsl(wgsl.into())
}

#[cfg(not(target_family = "wasm"))]
fn fill_in(module: &mut wgpu::naga::Module) {
    use wgpu::naga::{Barrier, Block, Statement};
    for (_, function) in module.functions.iter_mut() {
        let memory = match function.name.as_deref() {
            Some(SUBGROUP | WORKGROUP) => Barrier::WORK_GROUP,
            Some(DEVICE) => Barrier::WORK_GROUP | Barrier::STORAGE | Barrier::TEXTURE,
            _ => continue,
        };
        let statements = vec![Statement::MemoryBarrier(memory), Statement::Return { value: None }];
        function.body = Block::from_vec(statements);
    }
}
