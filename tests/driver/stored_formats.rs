//! Pipeline cache data and shader binaries.
//!
//! The files in `golden/` were written by the release that introduced their version. They must open
//! whole for ever, so they are never regenerated: a new version gets new files.

use crate::harness::*;
use crate::pretend::{cost_of, on_pretend_host};
use vk::PipelineCreateFlags as Flags;

const COMPUTE: vk::ShaderStageFlags = vk::ShaderStageFlags::COMPUTE;
const BINARY: vk::ShaderCodeTypeEXT = vk::ShaderCodeTypeEXT::BINARY;

/// The golden files hold this shader: the cache with each of [`FACTORS`], the binary with the first.
const SCALE: &str = "
    layout(constant_id = 0) const uint FACTOR = 1;
    layout(binding = 0) buffer Data { uint value; };
    void main() { value *= FACTOR; }";
const FACTORS: [u32; 2] = [3, 5];

const GOLDEN_CACHE: &[u8] = include_bytes!("golden/pipeline-cache-v1.bin");
/// With the data of lavapipe's own cache.
const GOLDEN_CACHE_2: &[u8] = include_bytes!("golden/pipeline-cache-v2.bin");
const GOLDEN_BINARY: &[u8] = include_bytes!("golden/shader-binary-v1.bin");

/// The SPIR-V that the golden files were made from, at the place that the documentation gives.
fn golden_code() -> Vec<u32> {
    bytemuck::pod_collect_to_vec(&GOLDEN_BINARY[44..GOLDEN_BINARY.len() - 16])
}

/// A device with a value of 7 to scale.
struct Scene<'g> {
    gpu: &'g Gpu,
    layout: PipelineLayout<'g>,
    set: Set<'g>,
    value: Buffer<'g>,
}

impl<'g> Scene<'g> {
    fn new(gpu: &'g Gpu) -> Self {
        let value = gpu.buffer(&[0_u32]);
        let set = gpu.set(&[Binding::storage(&value)]);
        Self { gpu, layout: gpu.layout(&[&set]), set, value }
    }

    fn cache(&self, data: &[u8]) -> Owned<'g, vk::PipelineCache> {
        self.gpu.create(&vk::PipelineCacheCreateInfo::default().initial_data(data))
    }

    fn data(&self, cache: vk::PipelineCache) -> Vec<u8> {
        // SAFETY: the cache is live.
        unsafe { self.gpu.device.get_pipeline_cache_data(cache) }.unwrap()
    }

    fn scale(&self, bind: impl FnOnce(&Commands)) -> u32 {
        self.value.write(0, &[7_u32]);
        self.gpu.run(|cmd| {
            bind(cmd);
            cmd.use_layout(vk::PipelineBindPoint::COMPUTE, *self.layout.handle);
            cmd.sets(&[&self.set]).dispatch(1, 1, 1);
        });
        self.value.read()[0]
    }

    /// What a pipeline makes of the value, and whether the cache had it.
    fn run_pipeline(
        &self,
        cache: vk::PipelineCache,
        code: &[u32],
        factor: u32,
        flags: Flags,
    ) -> Result<(u32, bool), vk::Result> {
        let module = self.gpu.create(&vk::ShaderModuleCreateInfo::default().code(code));
        let (entries, data) =
            ([vk::SpecializationMapEntry::default().size(4)], factor.to_ne_bytes());
        let specialization = vk::SpecializationInfo::default().map_entries(&entries).data(&data);
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(COMPUTE)
            .module(*module)
            .name(c"main")
            .specialization_info(&specialization);
        let mut feedback = vk::PipelineCreationFeedback::default();
        let mut request = vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(&mut feedback);
        let info = vk::ComputePipelineCreateInfo::default()
            .flags(flags)
            .stage(stage)
            .layout(*self.layout.handle)
            .push_next(&mut request);
        // SAFETY: the layer checks the create info.
        let created = unsafe { self.gpu.device.create_compute_pipelines(cache, &[info], None) };
        let pipeline = self.gpu.own(created.map_err(|(_, code)| code)?[0]);
        let value =
            self.scale(|cmd| _ = cmd.bind_pipeline(vk::PipelineBindPoint::COMPUTE, *pipeline));
        let hit = vk::PipelineCreationFeedbackFlags::APPLICATION_PIPELINE_CACHE_HIT;
        Ok((value, feedback.flags.contains(hit)))
    }

    fn run_cached(&self, cache: vk::PipelineCache, code: &[u32], factor: u32) -> Option<u32> {
        match self.run_pipeline(cache, code, factor, Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED) {
            Ok((value, true)) => Some(value),
            Err(vk::Result::PIPELINE_COMPILE_REQUIRED) => None,
            other => panic!("{other:?}"),
        }
    }

    fn run_binary(&self, binary: &[u8]) -> Result<u32, vk::Result> {
        // Vulkan wants binaries aligned to 16 bytes.
        let aligned: Vec<u128> = bytemuck::pod_collect_to_vec(binary);
        let binary = &bytemuck::cast_slice(&aligned)[..binary.len()];
        let shader = self.gpu.try_shader(COMPUTE, BINARY, binary, &self.layout)?;
        let table = &self.gpu.shader_object;
        // SAFETY: the buffer is recording, and the layer checks the arguments.
        Ok(self.scale(|cmd| unsafe { table.cmd_bind_shaders(cmd.handle, &[COMPUTE], &[*shader]) }))
    }

    fn binary(&self, code: &[u32], factor: u32) -> Vec<u8> {
        let (entries, data) =
            ([vk::SpecializationMapEntry::default().size(4)], factor.to_ne_bytes());
        let specialization = vk::SpecializationInfo::default().map_entries(&entries).data(&data);
        let info = vk::ShaderCreateInfoEXT::default()
            .stage(COMPUTE)
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice(code))
            .name(c"main")
            .set_layouts(&self.layout.sets)
            .specialization_info(&specialization);
        let table = &self.gpu.shader_object;
        // SAFETY: the layer checks the create info.
        unsafe {
            let shader = self.gpu.own(table.create_shaders(&[info], None).unwrap()[0]);
            table.get_shader_binary_data(*shader).unwrap()
        }
    }
}

#[test]
fn a_second_process_finds_its_shaders_in_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cache");
    let code = compile(COMPUTE, SCALE);
    let finished = in_child(&[("CACHE_FILE", path.to_str().unwrap())], || {
        let gpu = Gpu::new();
        let scene = Scene::new(&gpu);
        let cache = scene.cache(&[]);
        assert_eq!(scene.run_pipeline(*cache, &code, 3, Flags::empty()), Ok((21, false)));
        std::fs::write(std::env::var("CACHE_FILE").unwrap(), scene.data(*cache)).unwrap();
    });
    finished.assert_success();

    let gpu = Gpu::new();
    let scene = Scene::new(&gpu);
    let cache = scene.cache(&std::fs::read(path).unwrap());
    assert_eq!(scene.run_cached(*cache, &code, 3), Some(21));
    assert_eq!(scene.run_cached(*cache, &code, 4), None);
}

#[test]
fn a_version_1_cache_opens_whole() {
    assert_opens_whole(GOLDEN_CACHE);
}

#[test]
fn a_version_2_cache_opens_whole() {
    assert_opens_whole(GOLDEN_CACHE_2);
}

fn assert_opens_whole(golden: &[u8]) {
    let gpu = Gpu::new();
    let scene = Scene::new(&gpu);
    assert_eq!(golden[16..32], gpu.properties.pipeline_cache_uuid);
    let opened = scene.cache(golden);
    let (saved_again, merged) = (scene.cache(&scene.data(*opened)), scene.cache(&[]));
    // SAFETY: both caches are live.
    unsafe { gpu.device.merge_pipeline_caches(*merged, &[*opened]) }.unwrap();
    for cache in [*opened, *saved_again, *merged] {
        for factor in FACTORS {
            assert_eq!(scene.run_cached(cache, &golden_code(), factor), Some(7 * factor));
        }
    }
}

#[test]
fn the_hosts_own_cache_is_used_stored_and_given_back() {
    on_pretend_host(&[("VOW_PROFILE", "native")], || {
        let gpu = Gpu::new();
        let (scene, mut data) = (Scene::new(&gpu), Vec::new());
        let first = cost_of(|| {
            let cache = scene.cache(&[]);
            assert_eq!(
                scene.run_pipeline(*cache, &golden_code(), 3, Flags::empty()),
                Ok((21, false))
            );
            data = scene.data(*cache);
        });
        assert_eq!((first.cached_kernels, first.cache_bytes_loaded), (1, 0));
        assert!(cost_of(|| drop(scene.cache(&data))).cache_bytes_loaded > 0);
    });
}

#[test]
fn a_damaged_or_foreign_cache_is_ignored() {
    let gpu = Gpu::new();
    let scene = Scene::new(&gpu);
    let empty = scene.data(*scene.cache(&[]));
    // The vendor, the UUID, the version, the payload and the checksum.
    for index in [8, 20, 36, GOLDEN_CACHE.len() / 2, GOLDEN_CACHE.len() - 1] {
        let mut damaged = GOLDEN_CACHE.to_vec();
        damaged[index] ^= 2;
        for data in [&damaged, &GOLDEN_CACHE[..index]] {
            assert_eq!(scene.data(*scene.cache(data)), empty, "byte {index}");
        }
    }
    let cache = scene.cache(b"not a pipeline cache");
    assert_eq!(scene.run_pipeline(*cache, &golden_code(), 3, Flags::empty()), Ok((21, false)));
}

#[test]
fn a_version_1_binary_opens_whole() {
    let gpu = Gpu::new();
    let mut binaries = vk::PhysicalDeviceShaderObjectPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut binaries);
    // SAFETY: the physical device is live.
    unsafe { gpu.instance.get_physical_device_properties2(gpu.physical, &mut properties) };
    assert_eq!(&binaries.shader_binary_uuid, b"VowShaderBinary\0");
    assert_eq!(Scene::new(&gpu).run_binary(GOLDEN_BINARY), Ok(7 * FACTORS[0]));
}

#[test]
fn a_binary_keeps_its_specialisation() {
    let gpu = Gpu::new();
    let scene = Scene::new(&gpu);
    assert_eq!(scene.run_binary(&scene.binary(&compile(COMPUTE, SCALE), 11)), Ok(77));
}

#[test]
fn a_damaged_binary_is_incompatible() {
    let gpu = Gpu::new();
    let scene = Scene::new(&gpu);
    for index in [1, 4, GOLDEN_BINARY.len() / 2, GOLDEN_BINARY.len() - 1] {
        let mut damaged = GOLDEN_BINARY.to_vec();
        damaged[index] ^= 2;
        for binary in [&damaged, &GOLDEN_BINARY[..index]] {
            assert_eq!(scene.run_binary(binary), Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT));
        }
    }
}
