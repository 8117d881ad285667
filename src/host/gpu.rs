//! An open wgpu device.

use super::heaps::MAX_SHARED_BLOCK;
use super::owned::{Destroy, Destroyer};
use super::{Abilities, HeapState, Host, Profile, Progress, Robustness, SharedBuffer};
use super::{BindGroup, Bindable, ComputePipeline, Owned, Postponement, RenderPipeline};
use super::{block_on, initialization_failed, platform};
use crate::Result;
use crate::cache::Cache;
use crate::digest::Digest;
use parking_lot::Mutex;
use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use wgpu::BufferUsages;

/// Every usage but mapping.
pub const EVERY_BUFFER_USAGE: BufferUsages = BufferUsages::COPY_SRC
    .union(BufferUsages::COPY_DST)
    .union(BufferUsages::INDEX)
    .union(BufferUsages::VERTEX)
    .union(BufferUsages::UNIFORM)
    .union(BufferUsages::STORAGE)
    .union(BufferUsages::INDIRECT)
    .union(BufferUsages::QUERY_RESOLVE);

/// How many costly wgpu objects a device has created. A steady frame changes none of these.
#[derive(Debug, Default)]
pub struct Counters {
    pub shader_modules: AtomicU64,
    pub pipelines: AtomicU64,
    pub bind_groups: AtomicU64,
    /// How often lowering has stopped for the device.
    pub waits: AtomicU64,
}

impl fmt::Display for Counters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { shader_modules, pipelines, bind_groups, waits } = self;
        write!(
            f,
            "shader_modules={shader_modules:?} pipelines={pipelines:?} bind_groups={bind_groups:?} \
             waits={waits:?}"
        )
    }
}

/// The features whose being enabled changes how a device works.
#[derive(Clone, Copy, Debug, Default)]
pub struct EnabledFeatures {
    pub robustness: Robustness,
    pub alpha_to_one: bool,
}

/// The wgpu device behind one `VkDevice`.
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub instance: wgpu::Instance,
    pub abilities: Abilities,
    pub counters: Counters,
    pub progress: Arc<Progress>,
    pub dirtying: super::Dirtying,
    /// By all that they are made from, since many pipelines may have the same stage.
    kernels: Mutex<Cache<Digest, Arc<OnceLock<Result<ComputePipeline>>>, 256>>,
    dump: Option<PathBuf>,
    /// Only a browser needs one. Natively, destroying takes a lock that stalls encoding.
    destroyer: Option<Arc<Destroyer>>,
}

impl Gpu {
    /// Opens a device on which any wgpu error outside [`Self::checked`] loses the device.
    pub fn open(host: &Host, enabled: EnabledFeatures) -> Result<Arc<Self>> {
        let adapter = match host.abilities.profile {
            Profile::Native => host.adapter.clone(),
            // In WebGPU an adapter gives only one device.
            Profile::WebGpu => platform::fresh_adapter(host)
                .ok_or_else(|| initialization_failed("the host's adapter is gone"))?,
        };
        let mut abilities = Abilities { adapter: Some(adapter.clone()), ..host.abilities.clone() };
        abilities.robustness = enabled.robustness;
        // WebGPU's needs an attachment with alpha and no written mask, and Vulkan's does not. Either
        // would see the alpha that the shader has replaced by one.
        abilities.host_alpha_to_coverage = abilities.profile == Profile::Native
            && abilities.info.backend == wgpu::Backend::Vulkan
            && !enabled.alpha_to_one;
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("vow"),
            required_features: abilities.features,
            required_limits: abilities.limits.clone(),
            memory_hints: wgpu::MemoryHints::Manual {
                suballocated_device_memory_block_size: MAX_SHARED_BLOCK / 2..MAX_SHARED_BLOCK,
            },
            ..Default::default()
        };
        #[cfg(target_family = "wasm")]
        let request = platform::request_device(&adapter, &descriptor);
        #[cfg(not(target_family = "wasm"))]
        let request = {
            // With WebGPU's checks on, naga counts on the host's.
            let Robustness { buffers, tight_buffers, per_pipeline, .. } = enabled.robustness;
            let is_waived =
                abilities.profile == Profile::Native && !(buffers || tight_buffers || per_pipeline);
            platform::waiving_robustness(is_waived, || adapter.request_device(&descriptor))
        };
        let refused = |cause: String| {
            initialization_failed(format!("{} refuses a device: {cause}", abilities.info.name))
        };
        let (device, queue) = block_on(request, None)
            .ok_or_else(|| refused("no answer".into()))?
            .map_err(|error| refused(error.to_string()))?;

        abilities.counts_samples =
            abilities.profile == Profile::Native && platform::counts_samples(&device);
        #[cfg(target_family = "wasm")]
        platform::install_shims(&device);

        let progress = Arc::new(Progress::default());
        let on_error = progress.clone();
        device.on_uncaptured_error(Arc::new(move |error| {
            let error = error.to_string();
            #[cfg(target_family = "wasm")]
            if platform::may_be_of_resized_canvas(&error) {
                return log::warn!("a texture or buffer could not be made: {error}");
            }
            on_error.lose(&error);
        }));
        let on_loss = progress.clone();
        device.set_device_lost_callback(move |reason, message| {
            on_loss.lose(&format!("the host's device is gone ({reason:?}) {message}"));
        });
        Ok(Arc::new(Self {
            device,
            queue,
            instance: host.instance.clone(),
            abilities,
            counters: Counters::default(),
            progress,
            dirtying: host.settings.dirtying,
            kernels: Mutex::default(),
            dump: host.settings.dump.clone(),
            destroyer: cfg!(target_family = "wasm").then(Arc::default),
        }))
    }

    /// The kernel with this `content`, which is compiled only if the device has none yet.
    pub(crate) fn shared_kernel(
        &self,
        content: Digest,
        compile: impl FnOnce() -> Result<ComputePipeline>,
    ) -> Result<ComputePipeline> {
        let cell = self.kernels.lock().get_or_create(&content, || Ok(Arc::default()))?;
        cell.get_or_init(compile).clone()
    }

    pub fn has(&self, features: wgpu::Features) -> bool {
        self.abilities.features.contains(features)
    }

    /// Compiles complete WGSL. Every shader of the driver passes through here, so that `VOW_DUMP`
    /// sees them all.
    pub fn shader_module(&self, label: &str, wgsl: &str) -> wgpu::ShaderModule {
        let module = self.compile(label, wgsl);
        // wgpu's own error leaves out what is wrong. A browser prints that by itself.
        #[cfg(not(target_family = "wasm"))]
        for message in pollster::block_on(module.get_compilation_info()).messages {
            log::error!("{}", message.message.trim());
        }
        module
    }

    #[allow(unsafe_code)]
    fn compile(&self, label: &str, wgsl: &str) -> wgpu::ShaderModule {
        self.dump(label, "wgsl", || wgsl);
        self.counters.shader_modules.fetch_add(1, Ordering::Relaxed);
        let wgsl = super::directives::for_backend(self.abilities.info.backend, wgsl);
        let wgsl = super::shared_stores::for_host(&self.abilities, wgsl);
        let source = super::fence::with_fences(&self.abilities, &wgsl);
        let descriptor = wgpu::ShaderModuleDescriptor { label: Some(label), source };
        if self.abilities.profile == Profile::WebGpu {
            return self.device.create_shader_module(descriptor);
        }
        // Division stays guarded: Vulkan makes its result undefined, but a CPU host could trap.
        let checks = wgpu::ShaderRuntimeChecks {
            bounds_checks: self.abilities.robustness.buffers,
            force_loop_bounding: false,
            ..wgpu::ShaderRuntimeChecks::checked()
        };
        // SAFETY: Vulkan obliges the application to end its loops and, unless it enabled
        // `robustBufferAccess`, to stay in bounds. The driver's own kernels do both.
        unsafe { self.device.create_shader_module_trusted(descriptor, checks) }
    }

    pub fn render_pipeline(
        &self,
        descriptor: &wgpu::RenderPipelineDescriptor<'_>,
    ) -> RenderPipeline {
        self.counters.pipelines.fetch_add(1, Ordering::Relaxed);
        Bindable::new(self.device.create_render_pipeline(descriptor))
    }

    pub fn compute_pipeline(
        &self,
        descriptor: &wgpu::ComputePipelineDescriptor<'_>,
    ) -> ComputePipeline {
        self.counters.pipelines.fetch_add(1, Ordering::Relaxed);
        Bindable::new(self.device.create_compute_pipeline(descriptor))
    }

    pub fn pipeline_layout(
        &self,
        descriptor: &wgpu::PipelineLayoutDescriptor<'_>,
    ) -> wgpu::PipelineLayout {
        #[cfg(target_family = "wasm")]
        platform::calls::set_next_immediate_size(descriptor.immediate_size);
        self.device.create_pipeline_layout(descriptor)
    }

    /// The host's own cache of compiled pipelines, if it has such a thing. It starts with `data`,
    /// unless that is empty or from another host.
    #[allow(unsafe_code)]
    pub fn pipeline_cache(&self, data: &[u8]) -> Option<wgpu::PipelineCache> {
        let data = Some(data).filter(|it| !it.is_empty());
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data, fallback: true };
        // SAFETY: Vulkan obliges the application to give only data that it got from a cache, and
        // Vow's checksum has found no damage.
        let create = || unsafe { self.device.create_pipeline_cache(&descriptor) };
        self.has(wgpu::Features::PIPELINE_CACHE).then(|| self.checked(create).ok()).flatten()
    }

    pub fn bind_group(&self, descriptor: &wgpu::BindGroupDescriptor<'_>) -> BindGroup {
        self.counters.bind_groups.fetch_add(1, Ordering::Relaxed);
        Bindable::new(self.device.create_bind_group(descriptor))
    }

    /// Takes charge of an object that has just been created on this device.
    pub fn own<T: Destroy>(&self, handle: T) -> Owned<T> {
        Owned::new(handle, self.destroyer.clone())
    }

    /// Hold this from before commands are encoded until they have been submitted.
    pub fn postpone_destruction(&self) -> Postponement {
        Postponement::new(self.destroyer.clone())
    }

    /// A zeroed buffer for the driver's own use, or an out-of-memory error. That would lose the
    /// device, so on a full card the buffer goes to system memory.
    pub fn buffer(
        &self,
        label: &str,
        size: u64,
        usage: BufferUsages,
    ) -> Result<Owned<wgpu::Buffer>> {
        self.plain_buffer(label, size, usage).or_else(|error| {
            let can_move = size <= self.abilities.limits.max_buffer_size
                && error.code == ash::vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
                && EVERY_BUFFER_USAGE.contains(usage);
            let Some(spilled) = can_move.then(|| SharedBuffer::zeroed(self, size)).flatten() else {
                return Err(error);
            };
            crate::warn_once!(
                "the card is full, so the driver's own buffers go to slower system memory: \
                     stay within VK_EXT_memory_budget"
            );
            Ok(self.own(spilled))
        })
    }

    /// A zeroed buffer with every usage, for the application's memory.
    pub fn application_buffer(&self, size: u64) -> Result<Owned<wgpu::Buffer>> {
        self.for_application(size, || self.plain_buffer("device memory", size, EVERY_BUFFER_USAGE))
    }

    /// Runs `create`, which takes about `size` bytes for the application, and fails if the host has
    /// no room or that leaves the driver too little.
    ///
    /// Half of the headroom may go, so that binding to memory that was within the budget seldom fails.
    /// In a browser this waits, so the caller must hold no lock that the queue takes.
    pub fn for_application<T>(&self, size: u64, create: impl FnOnce() -> Result<T>) -> Result<T> {
        let create = || platform::confirm_allocation(&self.device, size, create);
        let Some(heaps) = &self.abilities.heaps else { return create() };
        let (before, spills) = (heaps.held(), heaps.spills());
        let value = create()?;
        if heaps.spills() != spills {
            return Err(crate::Error::out_of_device_memory("the card is full"));
        }
        let after = heaps.held();
        for index in (0..after.len()).filter(|&index| after[index] > before[index]) {
            let heap @ HeapState { budget, used, .. } = heaps.state()[index];
            if used + heap.headroom() / 2 > budget {
                return Err(crate::Error::out_of_device_memory(format!(
                    "the host is nearly full: this would take {used} of its {budget} bytes"
                )));
            }
        }
        Ok(value)
    }

    fn plain_buffer(
        &self,
        label: &str,
        size: u64,
        usage: BufferUsages,
    ) -> Result<Owned<wgpu::Buffer>> {
        let limit = self.abilities.limits.max_buffer_size;
        if size > limit {
            return Err(crate::Error::out_of_device_memory(format!(
                "{label} needs {size} bytes, and the host's buffers hold at most {limit}"
            )));
        }
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        self.checked(|| self.own(self.device.create_buffer(&descriptor)))
    }

    /// Runs `create`, and returns a wgpu error that it raises instead of losing the device.
    ///
    /// A browser reports errors only later, so there they still lose the device.
    pub fn checked<T>(&self, create: impl FnOnce() -> T) -> Result<T> {
        platform::catch_errors(&self.device, create)
    }

    /// Writes a file named after `label` and its contents, if `VOW_DUMP` asks for that.
    pub fn dump<T: AsRef<str>>(&self, label: &str, extension: &str, text: impl FnOnce() -> T) {
        if let Some(folder) = &self.dump {
            platform::dump(folder, label, extension, text().as_ref());
        }
    }

    /// Hands commands to the host, and gives the submission's number. A browser gives none, and
    /// calls back unasked.
    pub fn submit(&self, commands: Option<wgpu::CommandBuffer>) -> Result<Option<u64>> {
        // An error in the commands has lost the device by now.
        self.progress.check()?;
        platform::submit(&self.queue, commands)
    }

    /// Blocks until a submission is complete, and makes wgpu map the buffers that waited for it.
    pub fn await_submission(&self, number: u64) -> Result<()> {
        platform::await_submission(&self.device, number)
    }
}

#[cfg(target_family = "wasm")]
impl Drop for Gpu {
    fn drop(&mut self) {
        self.progress.close();
        self.kernels = Mutex::default();
        platform::calls::flush();
        platform::lifetime::release_device(&self.device);
    }
}
