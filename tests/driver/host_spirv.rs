//! The SPIR-V that reaches a host is valid.

use std::env;
use std::ffi::c_void;
use std::fs::{self, File};
use std::path::Path;

use ash::ext::debug_utils;
use parking_lot::Mutex;

use crate::harness::*;
use crate::pretend::{GPU, on_pretend_host};

/// Names the folder that [`saved_modules_pass_the_layers_validator`] checks.
const FOLDER: &str = "VOW_TEST_SPIRV";

static COMPLAINTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

unsafe extern "system" fn collect(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data.
    let message = unsafe { (*data).message_as_c_str() }.unwrap_or_default();
    COMPLAINTS.lock().push(message.to_string_lossy().into());
    vk::FALSE
}

/// The validation layer holds a spirv-val that knows years more rules than Debian's.
/// `VOW_TEST_ICD` must name a driver with Vulkan 1.3, as naga's SPIR-V needs.
#[test]
#[ignore = "other tests and CI run it on their folders"]
fn saved_modules_pass_the_layers_validator() {
    let folder = fs::read_dir(env::var_os(FOLDER).expect("the variable names a folder")).unwrap();
    let mut paths = Vec::from_iter(folder.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension() == Some("spv".as_ref()));
    assert!(!paths.is_empty());

    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    let layers = [c"VK_LAYER_KHRONOS_validation".as_ptr()];
    let extensions = [debug_utils::NAME.as_ptr()];
    let info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_layer_names(&layers)
        .enabled_extension_names(&extensions);
    let messenger = vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
        .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
        .pfn_user_callback(Some(collect));
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let device = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    // SAFETY: every structure outlives its call.
    let device = unsafe {
        let instance = entry().create_instance(&info, None).unwrap();
        let utils = debug_utils::Instance::new(entry(), &instance);
        utils.create_debug_utils_messenger(&messenger, None).unwrap();
        let physical = instance.enumerate_physical_devices().unwrap()[0];
        instance.create_device(physical, &device, None).unwrap()
    };
    for path in paths {
        let code = ash::util::read_spv(&mut File::open(&path).unwrap()).unwrap();
        let info = vk::ShaderModuleCreateInfo::default().code(&code);
        // SAFETY: a driver only copies the code until a pipeline is made of it.
        unsafe { device.create_shader_module(&info, None) }.unwrap();
        // The other complaints are of features that this device has not enabled.
        for complaint in COMPLAINTS.lock().drain(..) {
            assert!(!complaint.contains("spirv-val"), "{}: {complaint}", path.display());
        }
    }
}

/// Checks the modules in `folder`, and returns them disassembled.
fn validate(folder: &Path) -> Vec<String> {
    let mut test = program(env::current_exe().unwrap());
    test.args(["saved_modules_pass_the_layers_validator", "--ignored"]).env(FOLDER, folder);
    Finished::of(test.env("VOW_TEST_ICD", lavapipe_manifest())).assert_success();
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| Finished::of(program("spirv-dis").arg(path)).stdout).collect()
}

#[test]
fn the_sample_mask_reaches_the_host_as_an_array() {
    const HALF_OF_THE_SAMPLES: &str = "
        layout(location = 0) out vec4 color;
        void main() { color = vec4(1); gl_SampleMask[0] = gl_SampleMaskIn[0] & 5; }";
    let folder = tempfile::tempdir().unwrap();
    on_pretend_host(&[GPU, ("PRETEND_SPIRV", folder.path().to_str().unwrap())], || {
        let gpu = Gpu::new();
        let (samples, resolved) =
            (gpu.attachment(vk::Format::R8G8B8A8_UNORM, 2, 2, 4), gpu.target(2, 2));
        let targets = Targets::new(&samples).resolve(&resolved).clear(CLEAR);
        let pipeline = gpu.graphics(FULL_SCREEN, HALF_OF_THE_SAMPLES).targets(&samples).build();
        gpu.run(|cmd| cmd.render(targets, || cmd.bind(&pipeline).draw(0..3)));
        resolved.pixels().assert_near(1, |_, _| [128; 4]);
    });
    let has_both = |text: &String| text.matches("BuiltIn SampleMask").count() == 2;
    assert!(validate(folder.path()).iter().any(has_both));
}

#[test]
fn only_buffers_have_layouts_and_a_subgroup_barrier_orders_memory() {
    // The private array has the type in which the uniform block is held.
    const SHADER: &str = "#version 450
        #extension GL_KHR_shader_subgroup_basic : require
        layout(local_size_x = 2) in;
        layout(binding = 0) buffer Data { uint data[]; };
        layout(binding = 1) uniform Block { uvec4 given[2]; };
        shared uint both[2];
        uvec4 own[2];
        void main() {
            uint i = gl_LocalInvocationID.x;
            own = given;
            both[i] = own[data[i]].y;
            subgroupBarrier();
            barrier();
            data[i] = both[1 - i];
        }";
    let folder = tempfile::tempdir().unwrap();
    let saved = ("PRETEND_SPIRV", folder.path().to_str().unwrap());
    on_pretend_host(&[GPU, saved, ("VOW_PROFILE", "native")], || {
        let gpu = Gpu::new();
        let (data, given) = (gpu.buffer(&[0_u32, 1]), gpu.buffer(&Vec::from_iter(10..18_u32)));
        let set = gpu.set(&[Binding::storage(&data), Binding::uniform(&given)]);
        let pipeline = gpu.compute(SHADER, &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        assert_eq!(data.read::<u32>(), [15, 11]);
    });
    assert!(validate(folder.path()).iter().any(|text| text.contains("OpTypePointer Workgroup")));
}

#[test]
fn loops_keep_their_wishes_about_unrolling_and_local_arrays_are_not_filled() {
    const SHADER: &str = "#version 450
        #extension GL_EXT_control_flow_attributes : require
        layout(binding = 0) buffer Data { uint data[]; };
        void main() {
            uint sums[3];
            [[dont_unroll]] for (uint i = 0; i < 3; i++) {
                sums[i] = 0;
                for (uint j = 0; j < 2; j++) [[unroll]] for (uint k = 0; k < 4; k++) sums[i] += i;
            }
            data[0] = sums[data[0]];
        }";
    let folder = tempfile::tempdir().unwrap();
    let saved = ("PRETEND_SPIRV", folder.path().to_str().unwrap());
    on_pretend_host(&[GPU, saved, ("VOW_PROFILE", "native")], || {
        assert_eq!(Gpu::new().compute_on(SHADER, &[2_u32]), [16]);
    });
    let modules = validate(folder.path());
    let text = modules.iter().find(|it| it.contains("Unroll")).expect("a loop has a wish");
    let last_words = |op| {
        let lines = text.lines().filter(|line| line.contains(op));
        Vec::from_iter(lines.filter_map(|line| line.rsplit(' ').next()))
    };
    assert_eq!(last_words("OpLoopMerge"), ["DontUnroll", "None", "Unroll"]);
    assert_eq!(last_words("OpVariable %_ptr_Function__arr"), ["Function"]);
}

/// What a module's entry point does, in order. naga writes each function before its callers.
fn atomics_and_fences(disassembly: &str) -> String {
    let mut functions: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in disassembly.lines() {
        let steps = match Vec::from_iter(line.split_whitespace())[..] {
            [name, "=", "OpFunction", ..] => {
                functions.push((name, Vec::new()));
                continue;
            }
            [_, "=", "OpFunctionCall", _, callee, ..] => {
                functions.iter().find(|function| function.0 == callee).unwrap().1.clone()
            }
            ["OpMemoryBarrier", ..] => vec!["fence"],
            [_, "=", op, ..] => Vec::from_iter(op.strip_prefix("OpAtomic")),
            _ => continue,
        };
        if let Some((_, so_far)) = functions.last_mut() {
            so_far.extend(steps);
        }
    }
    functions.last().map_or(String::new(), |(_, steps)| steps.join(" "))
}

#[test]
fn fences_reach_the_host_on_either_side_of_their_atomics() {
    const SCOPE: &str = "gl_ScopeDevice, gl_StorageSemanticsBuffer";
    // Each with its atomics and fences, in order.
    let shaders = [
        ("atomicAdd(flag, 1); memoryBarrierBuffer(); atomicOr(flag, 2);".into(), "IAdd fence Or"),
        (format!("atomicXor(flag, 1, {SCOPE}, gl_SemanticsRelease);"), "fence Xor"),
        (format!("atomicAnd(flag, 1, {SCOPE}, gl_SemanticsAcquire);"), "And fence"),
        (format!("atomicMax(flag, 1, {SCOPE}, gl_SemanticsAcquireRelease);"), "fence UMax fence"),
        ("atomicMin(flag, 1); memoryBarrierShared(); barrier();".into(), "UMin"),
    ];
    let folder = tempfile::tempdir().unwrap();
    let saved = ("PRETEND_SPIRV", folder.path().to_str().unwrap());
    on_pretend_host(&[GPU, saved, ("VOW_PROFILE", "native"), ("VOW_DUMP", "")], || {
        let gpu = Gpu::new();
        for (body, _) in &shaders {
            let source = format!(
                "#extension GL_KHR_memory_scope_semantics : require
                layout(binding = 0) coherent buffer Data {{ uint flag; }};
                void main() {{ {body} }}"
            );
            gpu.compute_on(&source, &[0_u32]);
        }
    });
    let modules = validate(folder.path());
    let found = Vec::from_iter(modules.iter().map(|text| atomics_and_fences(text)));
    for (body, expected) in shaders {
        let module = modules.iter().find(|text| atomics_and_fences(text) == expected);
        let module = module.unwrap_or_else(|| panic!("no {expected} for {body} among {found:?}"));
        assert!(module.contains(" Coherent"), "{module}");
        // Device scope, and acquire and release on buffers, workgroup memory and images.
        assert_eq!(
            module.contains("OpMemoryBarrier %uint_1 %uint_2376"),
            expected.contains("fence")
        );
    }
}

#[test]
fn fences_reach_the_host_from_every_stage() {
    const SCOPE: &str = "gl_ScopeDevice, gl_StorageSemanticsBuffer";
    // Each stage has an atomic of its own, by which its module is known.
    let shader = |atomic: &str, declarations: &str, rest: &str| {
        format!(
            "#extension GL_KHR_memory_scope_semantics : require
            layout(binding = 0) coherent buffer Data {{ uint flag; }};
            {declarations}
            void main() {{
                atomic{atomic}(flag, 1, {SCOPE}, gl_SemanticsRelease);
                atomic{atomic}(flag, 2);
                memoryBarrierBuffer();
                atomic{atomic}(flag, 3, {SCOPE}, gl_SemanticsAcquire);
                {rest}
            }}"
        )
    };
    let folder = tempfile::tempdir().unwrap();
    let saved = ("PRETEND_SPIRV", folder.path().to_str().unwrap());
    on_pretend_host(&[GPU, saved, ("VOW_PROFILE", "native"), ("VOW_DUMP", "")], || {
        let gpu = Gpu::new();
        let (flag, target) = (gpu.buffer(&[0_u32]), gpu.target(1, 1));
        let set = gpu.set(&[Binding::storage(&flag)]);
        let covering = "gl_Position = vec4(ivec2(gl_VertexIndex) >> ivec2(0, 1) & 1, 0, .25) - vec4(.25, .25, 0, 0);";
        let fragment = shader("Or", "layout(location = 0) out vec4 color;", "color = vec4(1);");
        let plain = gpu.graphics(&shader("Add", "", covering), &fragment);
        let levels = "gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1);";
        let chained = gpu
            .graphics(&shader("Xor", "", ""), "")
            .tessellation(
                3,
                &shader("And", "layout(vertices = 1) out;", levels),
                &shader("Min", "layout(triangles) in;", ""),
            )
            .geometry(&shader(
                "Max",
                "layout(triangles) in; layout(line_strip, max_vertices = 2) out;",
                "gl_Position = vec4(0); EmitVertex();",
            ));
        for builder in [plain, chained] {
            let pipeline = builder.sets(&[&set]).build();
            gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
        }
    });
    let modules = validate(folder.path());
    for (model, atomic) in [
        ("Vertex", "IAdd"),
        ("Fragment", "Or"),
        ("GLCompute", "Xor"),
        ("GLCompute", "And"),
        ("GLCompute", "UMin"),
        ("GLCompute", "UMax"),
    ] {
        let is_own = |text: &&String| {
            text.contains(&format!("OpEntryPoint {model}"))
                && text.contains(&format!("OpAtomic{atomic} "))
        };
        let found = Vec::from_iter(modules.iter().filter(is_own).map(|it| atomics_and_fences(it)));
        let expected = format!("fence {atomic} {atomic} fence {atomic} fence");
        assert!(!found.is_empty(), "no {model} shader has {atomic}");
        assert!(found.iter().all(|steps| *steps == expected), "{model}: {found:?}");
    }
}

#[test]
fn fences_reach_a_vulkan_host_in_the_webgpu_profile_too() {
    let source = "layout(binding = 0) coherent buffer Data { uint flag; };
        void main() { atomicAdd(flag, 1); memoryBarrierBuffer(); atomicOr(flag, 2); }";
    let folder = tempfile::tempdir().unwrap();
    let saved = ("PRETEND_SPIRV", folder.path().to_str().unwrap());
    on_pretend_host(&[GPU, saved, ("VOW_PROFILE", "webgpu"), ("VOW_DUMP", "")], || {
        let gpu = Gpu::new();
        let (flag, target) = (gpu.buffer(&[0_u32]), gpu.target(1, 1));
        let set = gpu.set(&[Binding::storage(&flag)]);
        let pipeline = gpu.graphics(FULL_SCREEN, source).sets(&[&set]).build();
        gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
        gpu.compute_on(source, &[0_u32]);
    });
    let modules = validate(folder.path());
    for model in ["Fragment", "GLCompute"] {
        let mut own = modules.iter().filter(|it| it.contains(&format!("OpEntryPoint {model}")));
        assert!(own.any(|it| atomics_and_fences(it) == "IAdd fence Or"), "{model} has no fence");
    }
}

#[test]
fn the_layers_of_a_storage_image_are_counted_without_a_level() {
    const SHADER: &str = "
        layout(binding = 0) buffer Size { ivec3 size; };
        layout(binding = 1, r32ui) uniform writeonly uimage2DArray image;
        void main() { size = imageSize(image); imageStore(image, ivec3(0), uvec4(1)); }";
    let folder = tempfile::tempdir().unwrap();
    on_pretend_host(&[GPU, ("PRETEND_SPIRV", folder.path().to_str().unwrap())], || {
        let gpu = Gpu::new();
        let info = image_info(vk::Format::R32_UINT, 2, 3, vk::ImageUsageFlags::STORAGE);
        let (size, image) = (gpu.buffer(&[0_u32; 3]), gpu.image(&info.array_layers(4)));
        let set = gpu.set(&[Binding::storage(&size), Binding::storage_image(&image)]);
        let pipeline = gpu.compute(SHADER, &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        assert_eq!(size.read::<u32>(), [2, 3, 4]);
    });
    assert!(validate(folder.path()).iter().any(|text| text.contains("OpImageQuerySize ")));
}
