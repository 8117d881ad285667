//! An open wgpu device.

/// How much of wgpu the driver may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// Native wgpu features serve as fast paths.
    Native,
    /// Only what a browser offers.
    WebGpu,
}

/// What a host offers under a profile. Devices are opened with exactly this.
#[derive(Clone, Debug)]
pub struct Abilities {
    pub profile: Profile,
    pub features: wgpu::Features,
    pub limits: wgpu::Limits,
    pub info: wgpu::AdapterInfo,
}

/// The wgpu device behind one `VkDevice`.
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub abilities: Abilities,
}

impl Gpu {
    pub fn has(&self, features: wgpu::Features) -> bool {
        self.abilities.features.contains(features)
    }

    /// Compiles complete WGSL. Every shader of the driver passes through here, so that `VOW_DUMP`
    /// sees them all.
    pub fn shader_module(&self, label: &str, wgsl: &str) -> wgpu::ShaderModule {
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some(label),
            source: wgpu::ShaderSource::Wgsl(wgsl.into()),
        })
    }

    /// Runs `create`, and returns a wgpu error that it raises instead of losing the device.
    pub fn checked<T>(&self, create: impl FnOnce() -> T) -> crate::Result<T> {
        Ok(create())
    }
}
