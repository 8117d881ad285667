//! Takes out the directives that standard WGSL needs and naga refuses.

/// What a shader that uses the host's subgroups starts with. SPIR-V allows their operations in any
/// control flow.
pub const SUBGROUP_DIRECTIVES: &str = "enable subgroups;\ndiagnostic(off, subgroup_uniformity);\n";

pub(super) fn for_backend(backend: wgpu::Backend, wgsl: &str) -> &str {
    match wgsl.strip_prefix(SUBGROUP_DIRECTIVES) {
        Some(rest) if backend != wgpu::Backend::BrowserWebGpu => rest,
        _ => wgsl,
    }
}
