//! Faults of particular hosts that the driver works around, and traits that wgpu does not report.

use super::{Abilities, Profile};

impl Abilities {
    fn is_lavapipe(&self) -> bool {
        self.info.driver == "llvmpipe"
    }

    /// Whether, with multisampling, the host also writes samples of the pixels just left of and
    /// above its scissor, as lavapipe 22.3 does.
    pub fn leaks_past_scissor(&self) -> bool {
        self.is_lavapipe()
    }

    /// Whether a barrier that starts or ends a command buffer, as wgpu's after a pass does, may not wait
    /// for the fragment shaders' stores, as in lavapipe 22.3.
    pub fn skips_outer_barriers(&self) -> bool {
        self.is_lavapipe()
    }

    /// Whether the host compiles on its own threads, and crashes if the process exits meanwhile.
    pub fn crashes_at_exit_while_compiling(&self) -> bool {
        self.is_lavapipe()
    }

    /// Whether a heap of this size says nothing of the machine. SwiftShader and lavapipe 22.3
    /// always report 2 GiB, and allocate whatever the system gives them.
    pub fn invents_heap_of(&self, size: u64) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu && size == 2 << 30
    }

    /// The precision of vertex positions, which wgpu does not tell. SwiftShader has only Vulkan's
    /// least, and a browser may be running on it.
    pub fn subpixel_bits(&self) -> u32 {
        let coarse = self.info.driver.starts_with("SwiftShader")
            || self.info.backend == wgpu::Backend::BrowserWebGpu;
        if coarse { 4 } else { 8 }
    }

    /// Whether `FragCoord` lacks the depth bias unless depth is tested, as in SwiftShader, which is
    /// also what a browser falls back on.
    pub fn biases_only_tested_depth(&self) -> bool {
        self.info.driver.starts_with("SwiftShader")
            || (self.info.backend == wgpu::Backend::BrowserWebGpu
                && self.info.device_type == wgpu::DeviceType::Cpu)
    }

    /// Whether one index beyond a vertex buffer may cancel a whole direct draw, as WebGPU allows.
    pub fn may_drop_straying_draws(&self) -> bool {
        self.info.backend == wgpu::Backend::BrowserWebGpu
    }

    /// Whether a pipeline's sample mask does nothing. Metal has none, and wgpu does not emulate it.
    pub fn ignores_sample_mask(&self) -> bool {
        self.info.backend == wgpu::Backend::Metal
    }

    /// Whether a pass with no work gets no timestamp, as on Apple's GPUs, which a browser may be on.
    pub fn skips_empty_passes(&self) -> bool {
        matches!(self.info.backend, wgpu::Backend::Metal | wgpu::Backend::BrowserWebGpu)
    }

    /// Whether a vertex reads as zeros unless its whole stride is bound, as in naga's MSL.
    pub fn fetches_whole_strides(&self) -> bool {
        self.info.backend == wgpu::Backend::Metal
    }

    /// Whether the host's shader compiler may be FXC. wgpu offers subgroups only with DXC.
    pub fn may_use_fxc(&self) -> bool {
        self.info.backend == wgpu::Backend::Dx12
            && !self.features.contains(wgpu::Features::SUBGROUP)
    }

    /// Whether a storage texture can be made coherent, which `native/mend/coherence.rs` does.
    pub fn has_coherent_textures(&self) -> bool {
        self.profile == Profile::Native && self.info.backend == wgpu::Backend::Vulkan
    }

    /// Whether the host refuses a barrier that it cannot prove uniform.
    pub fn needs_uniform_barriers(&self) -> bool {
        self.profile == Profile::WebGpu || self.may_use_fxc()
    }

    /// How many different samplers a device can have at once. wgpu keeps Direct3D's in one heap of
    /// 2,048, and the driver needs a few itself.
    pub fn most_distinct_samplers(&self) -> Option<usize> {
        (self.info.backend == wgpu::Backend::Dx12).then_some(2000)
    }

    /// Whether each bind group with samplers has a buffer of their indices, as in wgpu's Direct3D.
    pub fn keeps_samplers_in_buffers(&self) -> bool {
        self.info.backend == wgpu::Backend::Dx12
    }

    /// Whether an indirect draw reads indices from the start of the buffer, whatever offset was
    /// bound, as in lavapipe 22.3.
    pub fn ignores_indirect_index_offset(&self) -> bool {
        self.is_lavapipe()
    }
}
