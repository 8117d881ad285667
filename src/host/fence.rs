//! Gives a shader the memory fences that WGSL cannot spell.
//!
//! A translated shader declares an empty function for each kind of fence that it uses. In a compute
//! shader this step gives that a body in naga's IR. naga allows none in other stages, so there it
//! only marks the function, and `native/mend/fence.rs` fills that in for a Vulkan host.

use super::Abilities;
use wgpu::Backend;

/// Orders accesses to workgroup memory, for a subgroup.
const SUBGROUP: &str = "vow_subgroup_fence";
/// The same for a workgroup.
const WORKGROUP: &str = "vow_workgroup_fence";
/// Orders accesses to all memory, for the whole device.
const DEVICE: &str = "vow_device_fence";

/// The value of a marked function's only variable. Unlike a name, it reaches naga's SPIR-V.
pub(super) const MARK: u32 = u32::from_be_bytes(*b"VowF");

/// The value of a variable that asks for all of a shader's storage textures to be coherent.
pub const COHERENT_MARK: u32 = u32::from_be_bytes(*b"VowC");

/// What to hand wgpu for `wgsl`.
pub(super) fn with_fences<'a>(abilities: &Abilities, wgsl: &'a str) -> wgpu::ShaderSource<'a> {
    let is_compute = || wgsl.contains("@compute");
    let orders_workgroup_memory =
        wgsl.contains(WORKGROUP) || wgsl.contains(SUBGROUP) && abilities.subgroup_size() > 1;
    let is_needed = wgsl.contains(DEVICE) || orders_workgroup_memory && is_compute();
    if !is_needed {
        return wgpu::ShaderSource::Wgsl(wgsl.into());
    }
    match abilities.info.backend {
        Backend::Vulkan | Backend::Dx12 if is_compute() => {
            // If the text does not parse, wgpu will say why.
            #[cfg(not(target_family = "wasm"))]
            if let Ok(mut module) = wgpu::naga::front::wgsl::parse_str(wgsl) {
                fill_in(&mut module);
                return wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module));
            }
        }
        Backend::Vulkan => {
            let start = format!("fn {DEVICE}() {{");
            let marked = wgsl.replacen(&start, &format!("{start} var mark = {MARK}u;"), 1);
            return wgpu::ShaderSource::Wgsl(marked.into());
        }
        // For Metal naga writes a control barrier instead, at which a divergent invocation could hang.
        _ => crate::warn_once!(
            "a shader's memory barriers, or its atomics' acquire and release semantics, are \
                 dropped: only Vulkan hosts have them, and Direct3D 12 in compute shaders. \
                 Control barriers still order memory within a workgroup"
        ),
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
