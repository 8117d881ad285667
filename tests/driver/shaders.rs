//! What translated shaders compute, where WGSL and SPIR-V differ.

use crate::harness::*;

/// A compute shader with `body` as its `main`, and the buffer as an array `data` of `element`.
fn kernel(element: &str, declarations: &str, body: &str) -> String {
    format!(
        "layout(binding = 0) buffer Data {{ {element} data[]; }};\n{declarations}\nvoid main() {{ {body} }}"
    )
}

/// The same in assembly. `%a` and `%b` are the first two words, and `%result` replaces the first.
fn assembly(code: &str) -> String {
    format!(
        "OpCapability Shader
        %glsl = OpExtInstImport \"GLSL.std.450\"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %Data Block
        OpMemberDecorate %Data 0 Offset 0
        OpMemberDecorate %Data 1 Offset 4
        OpDecorate %data DescriptorSet 0
        OpDecorate %data Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %bool = OpTypeBool
        %uint = OpTypeInt 32 0
        %float = OpTypeFloat 32
        %zero = OpConstant %uint 0
        %one = OpConstant %uint 1
        %Data = OpTypeStruct %uint %uint
        %to_data = OpTypePointer StorageBuffer %Data
        %to_word = OpTypePointer StorageBuffer %uint
        %data = OpVariable %to_data StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        %first = OpAccessChain %to_word %data %zero
        %second = OpAccessChain %to_word %data %one
        %a = OpLoad %uint %first
        %b = OpLoad %uint %second
        %x = OpBitcast %float %a
        %y = OpBitcast %float %b
        {code}
        OpStore %first %result
        OpReturn
        OpFunctionEnd"
    )
}

#[test]
fn the_opcode_decides_signedness() {
    let gpu = Gpu::new();
    for (instruction, a, b, expected) in [
        ("OpSDiv %uint", -7, 2, -3),
        ("OpSRem %uint", -7, 3, -1),
        ("OpSMod %uint", -7, 3, 2),
        ("OpSMod %uint", 0x7fff_fffd, -2, -1),
        ("OpShiftRightArithmetic %uint", -8, 2, -2),
        ("OpExtInst %uint %glsl SMin", -1, 1, -1),
    ] {
        let source = assembly(&format!("%result = {instruction} %a %b"));
        assert_eq!(gpu.compute_on::<i32>(&source, &[a, b])[0], expected, "{instruction}");
    }
}

#[test]
fn comparisons_with_a_nan_are_ordered_or_not_as_asked() {
    let gpu = Gpu::new();
    for relation in ["Equal", "NotEqual", "LessThan", "GreaterThanEqual"] {
        for (order, expected) in [("Ord", 0), ("Unord", 1)] {
            let code = format!(
                "%holds = OpF{order}{relation} %bool %x %y\n%result = OpSelect %uint %holds %one %zero"
            );
            let result = gpu.compute_on(&assembly(&code), &[f32::NAN, 1.0].map(f32::to_bits));
            assert_eq!(result[0], expected, "{order}{relation}");
        }
    }
}

#[test]
fn floats_keep_their_special_cases() {
    let gpu = Gpu::new();
    for (instruction, x, y, expected) in [
        ("OpExtInst %float %glsl NMin %x %y", f32::NAN, 2.0, 2.0),
        ("OpExtInst %float %glsl NMax %x %y", -2.0, f32::NAN, -2.0),
        ("OpFMod %float %x %y", -1.0, 4.0, 3.0),
        ("OpFRem %float %x %y", -1.0, 4.0, -1.0),
        ("OpQuantizeToF16 %float %x", -1e6, 0.0, f32::NEG_INFINITY),
        ("OpQuantizeToF16 %float %x", 1e-6, 0.0, 0.0),
        ("OpQuantizeToF16 %float %x", 2049.5, 0.0, 2050.0),
    ] {
        let source = assembly(&format!("%z = {instruction}\n%result = OpBitcast %uint %z"));
        assert_eq!(gpu.compute_on(&source, &[x, y])[0], expected, "{instruction}");
    }
}

#[test]
fn precise_operations_are_neither_reordered_nor_fused() {
    let body = "float a = data[0], b = data[1], c = data[2];
        precise float absorbed = (a + b) - a;
        precise float rounded = c * c - data[3];
        data[0] = absorbed; data[1] = rounded;";
    let c = 1.0 + 1.0 / 4096.0_f32;
    let result = Gpu::new().compute_on(&kernel("float", "", body), &[1e9, 1.0, c, c * c]);
    assert_eq!(result[..2], [0.0, 0.0]);
}

#[test]
fn extended_multiplication_gives_the_whole_product() {
    let body = "int high, low;
        imulExtended(int(data[0]), int(data[1]), high, low);
        umulExtended(data[0], data[1], data[1], data[0]);
        data[2] = low; data[3] = high;";
    let (a, b) = (0xfedc_ba98_u32, 0x89ab_cdef_u32);
    let unsigned = u64::from(a) * u64::from(b);
    let signed = (i64::from(a as i32) * i64::from(b as i32)) as u64;
    let expected = [unsigned, unsigned >> 32, signed, signed >> 32].map(|word| word as u32);
    assert_eq!(Gpu::new().compute_on(&kernel("uint", "", body), &[a, b, 0, 0]), expected);
}

#[test]
fn phis_change_together_and_outlive_their_loop() {
    // Euclid's algorithm.
    let code = "OpBranch %header
        %header = OpLabel
        %small = OpPhi %uint %b %start %rest %step
        %large = OpPhi %uint %a %start %small %step
        %done = OpIEqual %bool %small %zero
        OpLoopMerge %merge %step None
        OpBranchConditional %done %merge %body
        %body = OpLabel
        %rest = OpUMod %uint %large %small
        OpBranch %step
        %step = OpLabel
        OpBranch %header
        %merge = OpLabel
        %result = OpCopyObject %uint %large";
    assert_eq!(Gpu::new().compute_on(&assembly(code), &[1071_u32, 462])[0], 21);
}

#[test]
fn a_case_can_leave_the_loop_around_its_switch() {
    let code = "OpBranch %header
        %header = OpLabel
        %result = OpPhi %uint %a %start %next %step
        OpLoopMerge %merge %step None
        OpBranch %body
        %body = OpLabel
        OpSelectionMerge %after None
        OpSwitch %result %after 5 %found
        %found = OpLabel
        OpBranch %merge
        %after = OpLabel
        OpBranch %step
        %step = OpLabel
        %next = OpIAdd %uint %result %one
        %again = OpULessThan %bool %next %b
        OpBranchConditional %again %header %merge
        %merge = OpLabel";
    let gpu = Gpu::new();
    assert_eq!(gpu.compute_on(&assembly(code), &[2_u32, 9])[0], 5);
    assert_eq!(gpu.compute_on(&assembly(code), &[6_u32, 9])[0], 8);
}

#[test]
fn cases_fall_through() {
    let body = "for (int i = 0; i < 5; i++) {
            switch (i) {
            case 3: data[i] += 1;
            default: data[i] += 10; if (i == 4) break;
            case 1: data[i] += 100; continue;
            case 2: data[i] += 1000;
            }
            data[i] = -data[i];
        }";
    assert_eq!(
        Gpu::new().compute_on(&kernel("int", "", body), &[0; 5]),
        [110, 100, -1000, 111, -10]
    );
}

#[test]
fn buffers_follow_their_declared_layout() {
    let source = "#extension GL_EXT_scalar_block_layout : require
        layout(binding = 0) buffer Out { float results[]; };
        layout(binding = 1, std140) uniform A { float spaced[2]; layout(row_major) mat2x3 m; };
        layout(binding = 1, scalar) uniform B { float first; vec3 tight[20]; };
        void main() {
            int one = int(tight[0].x);
            vec3 copy[20] = tight;
            results[0] = spaced[one];
            results[1] = m[one].z;
            results[2] = (m * vec2(1, 0)).y;
            results[3] = tight[one].z;
            results[4] = copy[18 + one].y;
        }";
    let gpu = Gpu::new();
    let counting: Vec<f32> = (0..64_u8).map(f32::from).collect();
    let (results, uniforms) = (gpu.buffer(&[0.0_f32; 5]), gpu.buffer(&counting));
    let set = gpu.set(&[Binding::storage(&results), Binding::uniform(&uniforms)]);
    let pipeline = gpu.compute(source, &[&set]);
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_eq!(results.read::<f32>(), [4.0, 17.0, 12.0, 6.0, 59.0]);
}

#[test]
fn a_matrix_times_its_inverse_is_the_identity() {
    let body = "mat4 m = data[0];
        data[0] = m * inverse(m);
        data[1] = mat4(mat3(m) * inverse(mat3(m)));
        data[2] = mat4(mat2(m) * inverse(mat2(m)));";
    let matrix = [2_i8, 1, -3, 4, 5, -1, 2, 1, 1, 7, 3, -2, -4, 2, 6, 3].map(f32::from);
    for product in Gpu::new().compute_on(&kernel("mat4", "", body), &[matrix; 3]) {
        for (index, value) in product.into_iter().enumerate() {
            assert!((value - f32::from(index % 5 == 0)).abs() < 1e-5, "{product:?}");
        }
    }
}

#[test]
fn signed_atomics_work_in_buffers_and_workgroups() {
    let declarations = "layout(local_size_x = 32) in; shared ivec2 extremes;";
    let body = "int own = int(gl_LocalInvocationIndex) - 20;
        if (own == 0) extremes = ivec2(0);
        barrier();
        atomicMin(extremes.x, own);
        atomicMax(data[0], own);
        barrier();
        if (atomicCompSwap(data[1], 7, extremes.x) == 7) atomicAdd(data[2], 1);";
    assert_eq!(
        Gpu::new().compute_on(&kernel("int", declarations, body), &[-100, 7, 0]),
        [11, -20, 1]
    );
}

#[test]
fn subgroups_partition_their_workgroup() {
    let declarations = "layout(local_size_x = 4, local_size_y = 4, local_size_z = 4) in;";
    let body = "if (subgroupElect()) atomicAdd(data[0], gl_SubgroupSize);
        subgroupBarrier();
        data[1] = gl_NumSubgroups * gl_SubgroupSize;
        uvec3 id = gl_LocalInvocationID;
        atomicAdd(data[2 + gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID], 1);
        atomicAdd(data[2 + id.x + 4 * id.y + 16 * id.z], 1);";
    let source = "#extension GL_KHR_shader_subgroup_basic : require\n".to_owned()
        + &kernel("uint", declarations, body);
    let data = Gpu::new().compute_on(&source, &[0_u32; 66]);
    assert_eq!((&data[..2], &data[2..]), (&[64; 2][..], &[2; 64][..]));
}

#[test]
fn subgroups_are_counted_in_workgroups_of_any_size() {
    let gpu = Gpu::new();
    for [x, y, z] in [[1, 1, 1], [3, 5, 7], [1, 4, 32], [9, 1, 1]] {
        let declarations =
            format!("layout(local_size_x = {x}, local_size_y = {y}, local_size_z = {z}) in;");
        let body = "uint first = 3 * (gl_WorkGroupID.x + 2 * gl_WorkGroupID.y);
            if (subgroupElect()) atomicAdd(data[first], 1);
            atomicMax(data[first + 1], gl_SubgroupID + 1);
            atomicMax(data[first + 2], gl_NumSubgroups);";
        let source = "#extension GL_KHR_shader_subgroup_basic : require\n".to_owned()
            + &kernel("uint", &declarations, body);
        let buffer = gpu.buffer(&[0_u32; 12]);
        let set = gpu.set(&[Binding::storage(&buffer)]);
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(2, 2, 1));
        let counts = buffer.read::<u32>();
        assert!(counts[0] > 0 && counts == [counts[0]; 12], "{x} by {y} by {z}: {counts:?}");
    }
}

#[test]
fn helpers_know_what_they_are() {
    let fragment = "layout(location = 0) out vec4 color;
        void main() { color = vec4(fwidth(float(gl_HelperInvocation)) > 0.0, gl_HelperInvocation, 0, 1); }";
    // It covers only the first pixel of a quad.
    let vertex = "void main() {
        gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 1.5 - 1.0, 0.0, 1.0);
    }";
    let gpu = Gpu::new();
    let target = gpu.target(2, 2);
    let pipeline = gpu.graphics(vertex, fragment).build();
    gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).draw(0..3)));
    assert_eq!(target.pixels().texels, [RED, CLEAR, CLEAR, CLEAR]);
}

#[test]
fn fragments_vote_on_floats() {
    let fragment = "#extension GL_KHR_shader_subgroup_vote : require
        layout(location = 0) out vec4 color;
        void main() {
            vec2 own = vec2(gl_SubgroupInvocationID);
            bool is_alone = subgroupAll(subgroupElect());
            color = vec4(subgroupAllEqual(floor(own / 1000.0)), subgroupAllEqual(own) != is_alone, 0, 1);
        }";
    let gpu = Gpu::new();
    assert_offered(
        subgroup_operations(&gpu).contains(vk::SubgroupFeatureFlags::VOTE),
        "subgroup votes",
    );
    let target = gpu.target(4, 4);
    let pipeline = gpu.graphics(FULL_SCREEN, fragment).build();
    gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).draw(0..3)));
    target.pixels().assert_all(RED);
}

fn subgroup_operations(gpu: &Gpu) -> vk::SubgroupFeatureFlags {
    let mut subgroups = vk::PhysicalDeviceSubgroupProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut subgroups);
    // SAFETY: the physical device is this instance's.
    unsafe { gpu.instance.get_physical_device_properties2(gpu.physical, &mut properties) };
    subgroups.supported_operations
}

#[test]
fn subgroups_share_values_where_that_is_offered() {
    let checks = [
        "subgroupAll(id < size) && !subgroupAll(id > 0) && subgroupAny(id == 1)",
        "subgroupAllEqual(vec2(size)) && !subgroupAllEqual(bvec2(true, id == 0))",
        "subgroupAllEqual(vec3(1)) && !subgroupAllEqual(vec3(1, 2, id))",
        "subgroupBroadcastFirst(floatBitsToUint(id + 1.5)) == floatBitsToUint(1.5)",
        "subgroupShuffleXor(uvec2(id, 2 * id), 1) == uvec2(1, 2) * (id ^ 1)",
        "subgroupBroadcast(id, 2) == 2 && subgroupBroadcastFirst(id == 0)",
        "subgroupShuffle(id, size - 1 - id) == size - 1 - id && subgroupShuffleXor(id, 1) == (id ^ 1)",
        "(subgroupShuffleUp(id, 1) == id - 1 || id == 0)",
        "(subgroupShuffleDown(id, 1) == id + 1 || id == size - 1)",
        "subgroupQuadBroadcast(id, 3) == (id | 3) && subgroupQuadSwapHorizontal(id) == (id ^ 1)",
        "subgroupQuadSwapVertical(id) == (id ^ 2) && subgroupQuadSwapDiagonal(id) == (id ^ 3)",
        "subgroupInverseBallot(odd) == ((id & 1) == 1) && !subgroupBallotBitExtract(odd, 2)",
        "subgroupBallotBitCount(odd) == size / 2 && subgroupBallotFindLSB(odd) == 1",
        "subgroupBallotInclusiveBitCount(odd) == (id + 1) / 2",
        "subgroupBallotExclusiveBitCount(odd) == id / 2",
        "subgroupBallotFindMSB(uvec4(~0u)) == size - 1 && subgroupBallotFindMSB(gl_SubgroupEqMask) == id",
        "subgroupBallotBitCount(gl_SubgroupLtMask) == id && subgroupBallotBitCount(gl_SubgroupGeMask) == size - id",
        "(gl_SubgroupLeMask & gl_SubgroupGeMask) == gl_SubgroupEqMask && !subgroupInverseBallot(gl_SubgroupGtMask)",
    ];
    let mut body = "uint id = gl_SubgroupInvocationID, size = gl_SubgroupSize;
        uvec4 odd = subgroupBallot((id & 1) == 1);"
        .to_owned();
    for (index, check) in checks.iter().enumerate() {
        body += &format!("if ({check}) atomicAdd(data[{index}], 1);");
    }
    let source = ["vote", "ballot", "shuffle", "shuffle_relative", "quad"]
        .map(|name| format!("#extension GL_KHR_shader_subgroup_{name} : require\n"))
        .concat()
        + &kernel("uint", "layout(local_size_x = 128) in;", &body);

    // These checks need four lanes. tests/driver/subgroups.rs has those for fewer.
    let gpu = Gpu::new();
    assert_offered(
        subgroup_operations(&gpu).contains(vk::SubgroupFeatureFlags::QUAD),
        "subgroup quads",
    );
    assert_eq!(gpu.compute_on(&source, &checks.map(|_| 0_u32)), checks.map(|_| 128));
}

#[test]
fn specialisation_constants_size_workgroups_and_arrays() {
    let declarations = "layout(local_size_x_id = 0) in; layout(constant_id = 1) const int N = 1;";
    let body = "int sized[N * 2 + 1]; data[gl_LocalInvocationIndex] = sized.length();";
    let code = compile(vk::ShaderStageFlags::COMPUTE, &kernel("int", declarations, body));
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&[0; 4]);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let pipeline = gpu.try_compute(&code, &[&set], &[3, 4]).unwrap();
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
    assert_eq!(buffer.read::<i32>(), [9, 9, 9, 0]);
}

#[test]
fn inputs_and_outputs_of_16_bits_pass_from_attributes_to_an_attachment() {
    const TYPES: &str = "#version 450
        #extension GL_EXT_shader_explicit_arithmetic_types : require\n";
    const VERTEX: &str = "
        layout(location = 0) in f16vec2 shade;
        layout(location = 1) in i16vec2 whole;
        layout(location = 0) out f16vec2 shaded;
        layout(location = 1) flat out i16vec2 kept;
        void main() {
            gl_Position = vec4(gl_VertexIndex / 2 * 4 - 1, gl_VertexIndex % 2 * 4 - 1, 0, 1);
            shaded = shade;
            kept = whole;
        }";
    const FRAGMENT: &str = "
        layout(location = 0) in f16vec2 shaded;
        layout(location = 1) flat in i16vec2 kept;
        layout(location = 0) out i16vec4 color;
        void main() { color = i16vec4(ivec4(round(vec2(shaded) * 8.0), ivec2(kept) / 2)); }";
    let gpu = Gpu::new();
    let target = gpu.attachment(vk::Format::R16G16B16A16_SINT, 1, 1, 1);
    let vertices = gpu.buffer(&[[0x3800_u16, 0xc000, -300_i16 as u16, 32766]; 3]);
    let pipeline = gpu
        .graphics(&(TYPES.to_owned() + VERTEX), &(TYPES.to_owned() + FRAGMENT))
        .vertices(8, &[(vk::Format::R16G16_SFLOAT, 0), (vk::Format::R16G16_SINT, 4)])
        .targets(&target)
        .build();
    gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).vertices(&[&vertices]).draw(0..3)));
    assert_eq!(target.read::<[i16; 4]>().texels, [[4, -16, -150, 16383]]);
}

#[test]
fn depth_that_only_moves_one_way_is_tested_where_it_ends_up() {
    let gpu = Gpu::new();
    // The triangle lies at 0, and the attachment holds 0.5.
    for (op, expected) in
        [(vk::CompareOp::LESS, [0.25, 0.5]), (vk::CompareOp::GREATER, [0.5, 0.75])]
    {
        let fragment = "layout(depth_greater) out float gl_FragDepth;
            void main() { gl_FragDepth = gl_FragCoord.z + gl_FragCoord.x / 2.0; }";
        let depth = gpu.attachment(vk::Format::D32_SFLOAT, 2, 1, 1);
        let pipeline = gpu.graphics(FULL_SCREEN, fragment).targets(&depth).depth_test(op).build();
        let targets = Targets::new(&depth).clear_depth_stencil(0.5, 0);
        gpu.run(|cmd| cmd.render(targets, || cmd.bind(&pipeline).draw(0..3)));
        assert_eq!(depth.read::<f32>().texels, expected, "{op:?}");
    }
}

#[test]
fn killed_and_demoted_fragments_store_nothing() {
    let fragment = "#extension GL_EXT_demote_to_helper_invocation : require
        layout(binding = 0) buffer Data { uint stored[]; };
        layout(location = 0) out vec4 color;
        bool survives(int x) { if (x == 1) discard; return true; }
        void main() {
            int x = int(gl_FragCoord.x);
            while (!survives(x)) {}
            if (x == 2) demote;
            stored[x] = 1;
            color = vec4(dFdx(gl_FragCoord.x) * float(x == 3), 0.0, 0.0, 1.0);
        }";
    let gpu = Gpu::new();
    let (target, stored) = (gpu.target(4, 1), gpu.buffer(&[0_u32; 4]));
    let set = gpu.set(&[Binding::storage(&stored)]);
    let pipeline = gpu.graphics(FULL_SCREEN, fragment).sets(&[&set]).build();
    gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).sets(&[&set]).draw(0..3)));
    assert_eq!(stored.read::<u32>(), [1, 0, 0, 1]);
    assert_eq!(target.pixels().mask(CLEAR), [".##."]);
    assert_eq!(target.pixels().at(3, 0), RED);
}
