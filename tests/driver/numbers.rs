//! Numbers of 8, 16 and 64 bits, and atomics on floats and wide integers.

use crate::descriptors::dispatch;
use crate::harness::*;
use bytemuck::Pod;

const TYPES: &str = "#extension GL_EXT_shader_explicit_arithmetic_types : require\n";

/// For each pair of `values`, what `expression` makes of `a` and `b`, all of the GLSL type `ty`.
fn on_pairs<T: Pod>(gpu: &Gpu, ty: &str, values: &[T], expressions: &[&str]) -> Vec<T> {
    let count = expressions.len();
    let stores = expressions.iter().enumerate().map(|(at, it)| {
        format!("{{ precise {ty} result = {ty}({it}); results[first + {at}] = result; }}")
    });
    let source = format!(
        "{TYPES}
        layout(binding = 0) readonly buffer Values {{ {ty} values[]; }};
        layout(binding = 1) buffer Results {{ {ty} results[]; }};
        void main() {{
            uvec3 id = gl_WorkGroupID;
            {ty} a = values[id.y], b = values[id.x];
            uint first = (id.y * values.length() + id.x) * {count};
            {}
        }}",
        String::from_iter(stores)
    );
    let (input, results) =
        (gpu.buffer(values), gpu.buffer(&vec![T::zeroed(); values.len().pow(2) * count]));
    let set = gpu.set(&[Binding::storage(&input), Binding::storage(&results)]);
    let (pipeline, side) = (gpu.compute(&source, &[&set]), values.len() as u32);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(side, side, 1));
    results.read()
}

fn float_controls(gpu: &Gpu) -> vk::PhysicalDeviceFloatControlsProperties<'static> {
    let mut controls = vk::PhysicalDeviceFloatControlsProperties::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut controls);
    // SAFETY: the chain is valid.
    unsafe { gpu.instance.get_physical_device_properties2(gpu.physical, &mut all) };
    controls
}

macro_rules! integers_agree_with_rust {
    ($($name:ident: $rust:ty, $glsl:literal;)*) => {$(
        #[test]
        fn $name() {
            let bits = <$rust>::BITS;
            let pattern = 0x9e37_79b9_7f4a_7c15_u64;
            let values = [1, 3, 100, pattern, pattern >> 21, !pattern >> 1, !6].map(|it| it as $rust);
            let shift = format!("(b & {}({}))", $glsl, bits - 1);
            let (left, right) = (format!("a << {shift}"), format!("a >> {shift}"));
            let expressions =
                ["a + b", "a - b", "a * b", "a / b", &left, &right, "~a", "min(a, b)", "a < b", "int64_t(a) >> 40"];
            let expected = values.iter().flat_map(|&a| values.map(|b| {
                let shift = b as u32 & (bits - 1);
                let high = (a as i64 >> 40) as $rust;
                [a.wrapping_add(b), a.wrapping_sub(b), a.wrapping_mul(b), a / b, a << shift, a >> shift, !a, a.min(b), (a < b).into(), high]
            }));
            let found = on_pairs(&Gpu::new(), $glsl, &values, &expressions);
            assert_eq!(found, Vec::from_iter(expected.flatten()));
        }
    )*};
}

integers_agree_with_rust! {
    signed_bytes_wrap: i8, "int8_t";
    unsigned_bytes_wrap: u8, "uint8_t";
    signed_shorts_wrap: i16, "int16_t";
    unsigned_shorts_wrap: u16, "uint16_t";
    signed_longs_carry: i64, "int64_t";
    unsigned_longs_carry: u64, "uint64_t";
}

#[test]
fn longs_round_once_on_their_way_to_floats() {
    let values = [1 << 40 | 1 << 16 | 1, -(1 << 60), i64::MAX >> 1, -5];
    let found = on_pairs(&Gpu::new(), "int64_t", &values, &["float(a)"]);
    let expected = values.iter().flat_map(|&a| [a as f32 as i64; 4]);
    assert_eq!(found, Vec::from_iter(expected));
}

#[test]
fn every_half_survives_a_copy_and_widens_exactly() {
    let gpu = Gpu::new();
    let all = Vec::from_iter(0..=u16::MAX);
    let (input, copies, wide) =
        (gpu.buffer(&all), gpu.buffer(&[0_u16; 1 << 16]), gpu.buffer(&[0_f32; 1 << 16]));
    let source = "
        #extension GL_EXT_shader_16bit_storage : require
        layout(local_size_x = 64) in;
        layout(binding = 0) readonly buffer Input { float16_t halves[]; };
        layout(binding = 1) buffer Copies { float16_t copies[]; };
        layout(binding = 2) buffer Wide { float wide[]; };
        void main() {
            for (uint i = gl_LocalInvocationIndex; i < halves.length(); i += 64) {
                wide[i] = float(halves[i]);
                copies[i] = float16_t(wide[i]);
            }
        }";
    dispatch(&gpu, source, &[&input, &copies, &wide].map(Binding::storage));
    for ((bits, copy), wide) in all.into_iter().zip(copies.read::<u16>()).zip(wide.read::<f32>()) {
        let expected = half::f16::from_bits(bits);
        match expected.is_nan() {
            true => assert!(wide.is_nan() && half::f16::from_bits(copy).is_nan(), "{bits:#x}"),
            false => assert_eq!((copy, wide.to_bits()), (bits, expected.to_f32().to_bits())),
        }
    }
}

#[test]
fn halves_are_rounded_after_each_operation() {
    let gpu = Gpu::new();
    assert_offered(vulkan12_features(&gpu).shader_float16 == vk::TRUE, "shaderFloat16");
    let values = [1.0, 2048.0, 0.333, -60000.0, 0.001].map(half::f16::from_f32);
    let expected = values
        .iter()
        .flat_map(|&a| values.map(|b| [a + b, a * b, a + b - b].map(half::f16::to_bits)));
    let found = on_pairs(
        &gpu,
        "float16_t",
        &values.map(half::f16::to_bits),
        &["a + b", "a * b", "a + b - b"],
    );
    assert_eq!(found, Vec::from_iter(expected.flatten()));
}

#[test]
fn doubles_keep_their_precision() {
    let gpu = Gpu::new();
    assert_offered(gpu.features.shader_float64 == vk::TRUE, "shaderFloat64");
    let values = [1.0 + f64::EPSILON, -3e100, 0.1, 12_345_678_901.5];
    let expressions =
        ["a + b", "a * b", "floor(a)", "dot(dvec2(a, 0.5lf), dvec2(1, 2))", "isinf(a * 1e300lf)"];
    let expected = values.iter().flat_map(|&a| {
        values.map(|b| [a + b, a * b, a.floor(), a + 1.0, (a * 1e300).is_infinite().into()])
    });
    assert_eq!(on_pairs(&gpu, "double", &values, &expressions), Vec::from_iter(expected.flatten()));
    if float_controls(&gpu).shader_rounding_mode_rte_float16 == vk::TRUE {
        // As floats these would be ties, and go to 2048 and 2052.
        let nearest = half::f16::from_f32(2050.0).to_bits();
        assert_eq!(
            nearest_halves(&gpu, "double", &[2_049.000_001, 2_050.999_999_f64]),
            [nearest; 2]
        );
    }
}

#[test]
fn every_function_takes_the_widest_floats() {
    let gpu = Gpu::new();
    let has_doubles = gpu.features.shader_float64 == vk::TRUE;
    let (ty, vector, matrix) =
        if has_doubles { ("double", "dvec3", "dmat2") } else { ("float", "vec3", "mat2") };
    // With `a` at 4, and `v` and `n` at (4, -3, 0) and (0, 1, 0).
    let cases = [
        ("round(a + 0.25) + roundEven(a + 0.5) + trunc(-a - 0.5) + ceil(a - 0.5)", 8.0),
        ("fract(a + 0.25) + sign(-a) + abs(-a) + mod(a, 3)", 4.25),
        ("sqrt(a) + inversesqrt(a) + fma(a, a, a)", 22.5),
        ("min(a, 1) + max(a, 5) + clamp(a, 0, 2) + step(3, a)", 9.0),
        ("mix(a, 8, 0.25) + smoothstep(0, 8, a) + mix(v, n, 0.5).x", 7.5),
        ("length(v) + distance(v, 2 * v) + length(a) + normalize(a * n).y", 15.0),
        ("cross(v, n).z + reflect(v, n).y + faceforward(n, v, n).y", 8.0),
        ("refract(-n, n, a / 4).y + ldexp(v, ivec3(2)).x", 15.0),
        ("determinant(m) + inverse(m)[0][0] + (m * m)[1][1] + transpose(m)[1][0]", 32.25),
        ("outerProduct(v, n)[1][0] + (m * v.xy).x + (v.xy * m).y", 8.0),
    ];
    let stores = cases.iter().enumerate().map(|(at, it)| format!("seen[{at}] = {};", it.0));
    let source = format!(
        "layout(binding = 0) buffer Data {{ float given, seen_as_floats[]; }};
        void main() {{
            {ty} a = given, seen[{}];
            {vector} v = {vector}(a, 1 - a, 0), n = {vector}(0, a / 4, 0);
            {matrix} m = {matrix}(a);
            {}
            for (int i = 0; i < seen.length(); i++) seen_as_floats[i] = float(seen[i]);
        }}",
        cases.len(),
        String::from_iter(stores)
    );
    let seen = gpu.compute_on(&source, &[4_f32; 11]);
    for ((expression, expected), seen) in cases.into_iter().zip(&seen[1..]) {
        assert!((seen - expected).abs() < 1e-4, "{expression} is {seen}");
    }
}

#[test]
fn frexp_splits_doubles_and_subnormal_numbers_exactly() {
    let gpu = Gpu::new();
    let source = |ty: &str| {
        format!(
            "layout(binding = 0) buffer Data {{ {ty} given, fractions; ivec4 exponents; }};
            void main() {{ fractions = frexp(given, exponents); }}"
        )
    };
    // Two subnormal numbers, the least normal one, and zero.
    let floats = [3, 1 << 31 | 1 << 22, 1 << 23, 0_u32];
    let seen = gpu.compute_on(&source("vec4"), &[floats; 3]);
    assert_eq!(seen[1].map(f32::from_bits), [0.75, -0.5, 0.5, 0.0]);
    assert_eq!(seen[2].map(u32::cast_signed), [-147, -126, -125, 0]);

    if gpu.features.shader_float64 == vk::TRUE {
        let doubles = [3, 1 << 63 | 1 << 51, 1 << 52, 0_u64];
        let seen = gpu.compute_on(&source("dvec4"), &[doubles; 3]);
        assert_eq!(seen[1].map(f64::from_bits), [0.75, -0.5, 0.5, 0.0]);
        assert_eq!(bytemuck::cast::<_, [i32; 8]>(seen[2])[..4], [-1072, -1022, -1021, 0]);

        let scalars = "layout(binding = 0) buffer Data { double given, fraction, scaled, whole; };
            void main() {
                int exponent;
                fraction = frexp(given, exponent);
                scaled = ldexp(fraction, exponent + 600);
                given = modf(given, whole);
            }";
        let expected = [-0.5, -0.8125, -6.5 * 2_f64.powi(600), -6.0];
        assert_eq!(gpu.compute_on(scalars, &[-6.5_f64, 0.0, 0.0, 0.0]), expected);
    }
}

#[test]
fn a_byte_never_undoes_its_neighbour_and_an_odd_buffer_knows_its_length() {
    let source = format!(
        "{TYPES}
        layout(local_size_x = 61) in;
        layout(binding = 0) buffer Bytes {{ uint8_t bytes[]; }};
        shared u8vec3 staged[61];
        void main() {{
            uint i = gl_LocalInvocationIndex;
            staged[i].y = uint8_t(i + bytes.length());
            barrier();
            if (i % 3 != 0) bytes[i] = staged[60 - i].y;
        }}"
    );
    let expected = Vec::from_iter((0..61).map(|at| if at % 3 == 0 { 7 } else { 121 - at }));
    assert_eq!(Gpu::new().compute_on(&source, &[7_u8; 61]), expected);
}

#[test]
fn bytes_fill_all_of_shared_memory() {
    let gpu = Gpu::new();
    let size = gpu.properties.limits.max_compute_shared_memory_size;
    let source = format!(
        "{TYPES}
        layout(local_size_x = 4) in;
        layout(binding = 0) buffer Data {{ uint data[]; }};
        shared uint8_t bytes[{size}];
        void main() {{
            uint i = gl_LocalInvocationIndex;
            bytes[{size} - 1 - i] = uint8_t(data[i]);
            barrier();
            data[i] = bytes[{size} - 4 + i];
        }}"
    );
    assert_eq!(gpu.compute_on(&source, &[1_u32, 2, 3, 260]), [4, 3, 2, 1]);
}

#[test]
fn floats_are_added_atomically() {
    let gpu = Gpu::new();
    let image = gpu.image(&image_info(vk::Format::R32_SFLOAT, 1, 1, vk::ImageUsageFlags::STORAGE));
    image.write(&[0.5_f32]);
    let sums = gpu.buffer(&[1_f32, 0.0]);
    let source = "
        #extension GL_EXT_shader_atomic_float : require
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Sums { float sum; float shared_sum; };
        layout(binding = 1, r32f) uniform image2D image;
        shared float total;
        void main() {
            total = 0;
            barrier();
            atomicAdd(sum, 0.25);
            atomicAdd(total, gl_LocalInvocationIndex);
            imageAtomicAdd(image, ivec2(0), -2.0);
            barrier();
            shared_sum = total;
        }";
    dispatch(&gpu, source, &[Binding::storage(&sums), Binding::storage_image(&image)]);
    assert_eq!((sums.read::<f32>(), image.read::<f32>().texels), (vec![9.0, 496.0], vec![-63.5]));
}

#[test]
fn wide_and_narrow_atomics_share_a_buffer() {
    let gpu = Gpu::new();
    assert_offered(
        vulkan12_features(&gpu).shader_buffer_int64_atomics == vk::TRUE,
        "shaderBufferInt64Atomics",
    );
    let source = format!(
        "{TYPES}
        #extension GL_EXT_shader_atomic_int64 : require
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Data {{ uint64_t sum; int64_t least; uint plain; uint count; }};
        void main() {{
            atomicAdd(sum, 0xffffffffUL);
            atomicMin(least, -int64_t(gl_LocalInvocationIndex) << 32);
            atomicAdd(count, 2);
            plain = 9;
        }}"
    );
    let expected = [16 * 0xffff_ffff, -15 << 32, 32 << 32 | 9];
    assert_eq!(gpu.compute_on(&source, &[0_i64; 3]), expected);
}

#[test]
fn dot_products_mix_signs_and_saturate() {
    let products =
        [("SDot", ""), ("UDot", ""), ("SUDot", ""), ("SDotAccSat", "%sum"), ("UDotAccSat", "%sum")];
    let code = products.iter().enumerate().map(|(at, (op, sum))| {
        format!(
            "%r{at} = Op{op}KHR %uint %a %b {sum} PackedVectorFormat4x8BitKHR
            %p{at} = OpAccessChain %pointer %data %c0 %c{at}
            OpStore %p{at} %r{at}\n"
        )
    });
    let source = format!(
        "OpCapability Shader
        OpCapability DotProductKHR
        OpCapability DotProductInput4x8BitPackedKHR
        OpExtension \"SPV_KHR_integer_dot_product\"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %words ArrayStride 4
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Offset 0
        OpDecorate %data DescriptorSet 0
        OpDecorate %data Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        {}
        %words = OpTypeRuntimeArray %uint
        %Block = OpTypeStruct %words
        %block = OpTypePointer StorageBuffer %Block
        %pointer = OpTypePointer StorageBuffer %uint
        %data = OpVariable %block StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        {}
        {}
        OpReturn
        OpFunctionEnd",
        String::from_iter((0..5).map(|it| format!("%c{it} = OpConstant %uint {it}\n"))),
        String::from_iter(["a", "b", "sum"].iter().enumerate().map(|(at, name)| {
            format!("%at{at} = OpAccessChain %pointer %data %c0 %c{at}\n%{name} = OpLoad %uint %at{at}\n")
        })),
        String::from_iter(code),
    );
    let found = Gpu::new().compute_on(&source, &[0x02ff, 0xfe_03, i32::MIN + 5, 0, 0]);
    let unsigned = 255 * 3 + 2 * 254;
    assert_eq!(found, [-7, unsigned, 505, i32::MIN, i32::MIN + 5 + unsigned]);
}

fn vulkan12_features(gpu: &Gpu) -> vk::PhysicalDeviceVulkan12Features<'static> {
    let mut features = vk::PhysicalDeviceVulkan12Features::default();
    let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut features);
    // SAFETY: the device belongs to the instance.
    unsafe { gpu.instance.get_physical_device_features2(gpu.physical, &mut all) };
    features
}

#[test]
fn ldexp_sees_the_high_word_of_a_64_bit_exponent() {
    let source = "
        OpCapability Shader
        OpCapability Int64
        %glsl = OpExtInstImport \"GLSL.std.450\"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Offset 0
        OpMemberDecorate %Block 1 Offset 8
        OpDecorate %buffer DescriptorSet 0
        OpDecorate %buffer Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %float = OpTypeFloat 32
        %int = OpTypeInt 32 1
        %long = OpTypeInt 64 1
        %0 = OpConstant %int 0
        %1 = OpConstant %int 1
        %three = OpConstant %float 3
        %Block = OpTypeStruct %long %float
        %BlockPointer = OpTypePointer StorageBuffer %Block
        %LongPointer = OpTypePointer StorageBuffer %long
        %FloatPointer = OpTypePointer StorageBuffer %float
        %buffer = OpVariable %BlockPointer StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        %from = OpAccessChain %LongPointer %buffer %0
        %to = OpAccessChain %FloatPointer %buffer %1
        %exponent = OpLoad %long %from
        %result = OpExtInst %float %glsl Ldexp %three %exponent
        OpStore %to %result
        OpReturn
        OpFunctionEnd";
    let gpu = Gpu::new();
    for (exponent, expected) in [(2, 12.0), (-1, 1.5), (-(1_i64 << 32), 0.0)] {
        assert_eq!(f32::from_bits(gpu.compute_on(source, &[exponent, 0])[1] as u32), expected);
    }
}

/// A module that keeps special values, and stores what `code` makes of its first two floats.
fn with_special_values(code: &str) -> String {
    format!(
        "OpCapability Shader
        OpCapability SignedZeroInfNanPreserve
        OpExtension \"SPV_KHR_float_controls\"
        %glsl = OpExtInstImport \"GLSL.std.450\"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpExecutionMode %main SignedZeroInfNanPreserve 32
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Offset 0
        OpDecorate %data DescriptorSet 0
        OpDecorate %data Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %float = OpTypeFloat 32
        %vec2 = OpTypeVector %float 2
        %mat2 = OpTypeMatrix %vec2 2
        %Block = OpTypeStruct %vec2
        %block = OpTypePointer StorageBuffer %Block
        %data = OpVariable %block StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        %loaded = OpLoad %Block %data
        %a = OpCompositeExtract %float %loaded 0 0
        %b = OpCompositeExtract %float %loaded 0 1
        {code}
        %pair = OpCompositeConstruct %vec2 %first %second
        %stored = OpCompositeConstruct %Block %pair
        OpStore %data %stored
        OpReturn
        OpFunctionEnd"
    )
}

#[test]
fn zeros_are_ordered_and_equal_terms_keep_their_nan_where_special_values_are_kept() {
    let gpu = Gpu::new();
    let controls = float_controls(&gpu);
    assert_offered(
        controls.shader_signed_zero_inf_nan_preserve_float32 == vk::TRUE,
        "shaderSignedZeroInfNanPreserveFloat32",
    );
    let extremes = with_special_values(
        "%first = OpExtInst %float %glsl FMin %a %b
        %second = OpExtInst %float %glsl FMax %a %b",
    );
    for zeros in [[0.0_f32, -0.0], [-0.0, 0.0]] {
        assert_eq!(gpu.compute_on(&extremes, &zeros.map(f32::to_bits)), [1 << 31, 0]);
    }
    let determinant = with_special_values(
        "%column = OpCompositeConstruct %vec2 %a %a
        %matrix = OpCompositeConstruct %mat2 %column %column
        %first = OpExtInst %float %glsl Determinant %matrix
        %second = OpCopyObject %float %b",
    );
    assert!(gpu.compute_on(&determinant, &[f32::NAN, 1.0])[0].is_nan());
}

#[test]
fn the_hyperbolic_tangent_of_a_large_number_is_one() {
    let values = [0.5_f32, 9.0, 50.0, -1e30];
    let results = on_pairs(&Gpu::new(), "float", &values, &["tanh(b)", "tanh(vec2(a, b)).y"]);
    for (results, value) in results.chunks(2).zip(values) {
        assert!(results.iter().all(|it| (it - value.tanh()).abs() < 1e-4), "{value}: {results:?}");
    }
}

/// FXC's optimiser takes the two low bits of an even number plus an odd constant for known.
#[test]
fn the_low_bits_of_a_sum_depend_on_both_terms() {
    let source = "layout(local_size_x = 4) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() {
            uint i = gl_LocalInvocationIndex;
            data[i] = ((data[i] * 10 + 5) & 3) * 8;
        }";
    assert_eq!(Gpu::new().compute_on(source, &[0_u32, 1, 2, 3]), [8, 24, 8, 24]);
}

/// `values`, of the GLSL type `ty`, as converted by a shader that asks for the nearest halves.
fn nearest_halves<T: Pod>(gpu: &Gpu, ty: &str, values: &[T]) -> Vec<u16> {
    // These numbers are the capability and the mode `RoundingModeRTE`.
    let source = format!(
        "#extension GL_EXT_shader_16bit_storage : require
        #extension GL_EXT_shader_explicit_arithmetic_types_float64 : require
        #extension GL_EXT_spirv_intrinsics : require
        spirv_execution_mode(extensions = [\"SPV_KHR_float_controls\"], capabilities = [4467], 4462, 16);
        layout(binding = 0) readonly buffer Input {{ {ty} wide[]; }};
        layout(binding = 1) buffer Output {{ float16_t halves[]; }};
        void main() {{ for (int i = 0; i < wide.length(); i++) halves[i] = float16_t(wide[i]); }}"
    );
    let (input, output) = (gpu.buffer(values), gpu.buffer(&vec![0_u16; values.len()]));
    dispatch(gpu, &source, &[&input, &output].map(Binding::storage));
    output.read()
}

#[test]
fn a_shader_that_asks_for_it_converts_to_the_nearest_half() {
    let gpu = Gpu::new();
    let is_offered = float_controls(&gpu).shader_rounding_mode_rte_float16 == vk::TRUE;
    assert_offered(is_offered, "shaderRoundingModeRTEFloat16");
    let values = [1.0009, 2049.0, 2051.0, 65519.0, 65520.0, -0.3335, 5e-8, 2e-8_f32];
    let expected = values.map(|it| half::f16::from_f32(it).to_bits());
    assert_eq!(nearest_halves(&gpu, "float", &values), expected);
}
