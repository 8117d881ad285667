//! Device addresses and variable pointers.

use crate::descriptor_tables::as_in_a_browser;
use crate::harness::*;

pub const REFERENCES: &str = "
    #extension GL_EXT_buffer_reference2 : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require\n";

#[test]
fn a_pushed_address_binds_only_its_own_buffer() {
    let warnings = as_in_a_browser(|gpu| {
        let buffers = Vec::from_iter((0..30).map(|number| gpu.addressable(&[number, 0, 0, 0])));
        let source = format!(
            "{REFERENCES}
            layout(buffer_reference, buffer_reference_align = 4) buffer Word {{ uint value; }};
            layout(push_constant) uniform Push {{ Word from; uint64_t to; uint step; }};
            void main() {{ Word(to + 4 * uint64_t(step)).value = from[-1].value + 100; }}"
        );
        let (pipeline, addresses) =
            (gpu.compute(&source, &[]), Vec::from_iter(buffers.iter().map(Buffer::address)));
        gpu.run(|cmd| {
            for (from, to, step) in [(3, 20, 1), (29, 0, 3)] {
                cmd.bind(&pipeline)
                    .push(&[addresses[from] + 4, addresses[to] - 4, step + 1])
                    .dispatch(1, 1, 1);
            }
        });
        assert_eq!([20, 0].map(|at| buffers[at].read::<u32>()), [[20, 103, 0, 0], [0, 0, 0, 129]]);
    });
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn an_address_may_be_a_constant_or_a_sum_that_leaves_its_buffer() {
    let gpu = Gpu::new();
    // So many that some lie within a scaled 32-bit index of each other.
    let buffers =
        Vec::from_iter((0..70_u32).map(|number| gpu.addressable(&[number, 100 + number])));
    let mut addresses = Vec::from_iter(buffers.iter().map(Buffer::address).zip(0_u32..));
    addresses.sort_unstable();
    let nearest = addresses.windows(2).min_by_key(|pair| pair[1].0 - pair[0].0).unwrap();
    let [(low, below), (high, above)] = [nearest[0], nearest[1]];
    let (first, last) = (buffers[0].address(), buffers[69].address());
    let stride = ((high - low) >> 31).next_power_of_two().max(4);
    let pushed = [first, last, last.wrapping_sub(first), low, high, (high - low) / stride];
    let cases = [
        ("choice == 1 ? first : CONSTANT", 69),
        ("first + difference + 4", 169),
        ("last - difference", 0),
        ("(low - high) + (high - last) + (last - low) + first", 0),
        ("low + uint64_t(steps) * STRIDE", above),
        ("high - uint64_t(steps) * STRIDE + 4", 100 + below),
    ];
    let results = gpu.buffer(&[0_u32; 2]);
    let set = gpu.set(&[Binding::storage(&results)]);
    for (address, expected) in cases {
        let source = format!(
            "{REFERENCES}
            layout(buffer_reference, buffer_reference_align = 4) buffer Word {{ uint value; }};
            layout(push_constant) uniform Push {{ uint64_t first, last, difference, low, high; uint steps; }};
            layout(binding = 0) buffer Results {{ uint choice, found; }};
            const uint64_t CONSTANT = {last}ul, STRIDE = {stride}ul;
            void main() {{ found = Word({address}).value; }}"
        );
        let pipeline = gpu.compute(&source, &[&set]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).push(&pushed).dispatch(1, 1, 1));
        assert_eq!(results.read::<u32>()[1], expected, "{address}");
    }
}

#[test]
fn a_device_address_steps_over_elements_into_another_buffer() {
    let source = "
        OpCapability Shader
        OpCapability Int64
        OpCapability PhysicalStorageBufferAddresses
        OpExtension \"SPV_KHR_physical_storage_buffer\"
        OpMemoryModel PhysicalStorageBuffer64 GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %Word ArrayStride 4
        OpDecorate %Push Block
        OpMemberDecorate %Push 0 Offset 0
        OpMemberDecorate %Push 1 Offset 8
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %long = OpTypeInt 64 0
        %0 = OpConstant %uint 0
        %1 = OpConstant %uint 1
        %Word = OpTypePointer PhysicalStorageBuffer %uint
        %Push = OpTypeStruct %long %long
        %PushPointer = OpTypePointer PushConstant %Push
        %LongPointer = OpTypePointer PushConstant %long
        %push = OpVariable %PushPointer PushConstant
        %main = OpFunction %void None %function
        %start = OpLabel
        %address_at = OpAccessChain %LongPointer %push %0
        %steps_at = OpAccessChain %LongPointer %push %1
        %address = OpLoad %long %address_at
        %steps = OpLoad %long %steps_at
        %first = OpConvertUToPtr %Word %address
        %next = OpPtrAccessChain %Word %first %1
        %far = OpPtrAccessChain %Word %first %steps
        %value = OpLoad %uint %next Aligned 4
        OpStore %far %value Aligned 4
        OpReturn
        OpFunctionEnd";
    let gpu = Gpu::new();
    let (from, to) = (gpu.addressable(&[5_u32, 6]), gpu.addressable(&[0_u32, 0]));
    let steps = (to.address() + 4).wrapping_sub(from.address()).cast_signed() / 4;
    let pipeline = gpu.compute(source, &[]);
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push(&[from.address().cast_signed(), steps]).dispatch(1, 1, 1)
    });
    assert_eq!(to.read::<u32>(), [0, 6]);
}

#[test]
fn a_list_is_followed_through_many_buffers_as_they_come_and_go() {
    let gpu = Gpu::new();
    let source = format!(
        "{REFERENCES}
        layout(buffer_reference) buffer Node;
        layout(buffer_reference, buffer_reference_align = 8) buffer Node {{ Node next; uint64_t sum; }};
        layout(binding = 0) uniform Head {{ Node head; }};
        void main() {{
            uint64_t sum = 0;
            for (Node node = head; uint64_t(node) != 0; node = node.next) {{
                sum += node.sum;
                node.sum = sum;
            }}
        }}"
    );
    let head = gpu.buffer(&[0_u64; 2]);
    let set = gpu.set(&[Binding::uniform(&head)]);
    let pipeline = gpu.compute(&source, &[&set]);
    for length in [40, 3] {
        let mut nodes = Vec::<Buffer>::new();
        for _ in 0..length {
            let next = nodes.last().map_or(0, |node| node.address() + 16);
            nodes.push(gpu.addressable(&[0, 0, next, 1 << 31]));
        }
        head.write(0, &[nodes[length - 1].address() + 16]);
        gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
        let sums = Vec::from_iter(nodes.iter().rev().map(|node| node.read::<u64>()[3] >> 31));
        assert_eq!(sums, Vec::from_iter(1..=length as u64));
    }
}

#[test]
fn a_draw_pulls_its_vertices_and_counts_through_addresses() {
    let gpu = Gpu::new();
    let corners = gpu.addressable(&[[-1_f32, -1.0], [3.0, -1.0], [-1.0, 3.0]]);
    let (counter, target) = (gpu.addressable(&[0_u32]), gpu.target(2, 2));
    let block = format!(
        "{REFERENCES}
        layout(buffer_reference) readonly buffer Corners {{ vec2 at[]; }};
        layout(buffer_reference) buffer Counter {{ uint count; }};
        layout(push_constant) uniform Push {{ Corners corners; Counter counter; }};"
    );
    let vertex =
        format!("{block} void main() {{ gl_Position = vec4(corners.at[gl_VertexIndex], 0, 1); }}");
    let fragment = format!(
        "{block} layout(location = 0) out vec4 color;
        void main() {{ atomicAdd(counter.count, 1); color = vec4(0, 1, 0, 1); }}"
    );
    let pipeline = gpu.graphics(&vertex, &fragment).build();
    let addresses = [corners.address(), counter.address()];
    gpu.run(|cmd| cmd.render(&target, || cmd.bind(&pipeline).push(&addresses).draw(0..3)));
    target.pixels().assert_all(GREEN);
    assert_eq!(counter.read::<u32>(), [4]);
}

#[test]
fn a_variable_pointer_chooses_between_buffers_and_steps_along() {
    let gpu = Gpu::new();
    let source = include_str!("../../src/shader/compiler/tests/shaders/pointers.spvasm");
    for (choice, expected) in
        [(0, [[0, 0, 2, 0], [0, 40, 0, 0]]), (1, [[1, 0, 0, 0], [0, 40, 0, 42]])]
    {
        let buffers = [gpu.buffer(&[choice, 0, 0, 0]), gpu.buffer(&[0, 40, 0, 0])];
        crate::descriptors::dispatch(&gpu, source, &buffers.each_ref().map(Binding::storage));
        assert_eq!(buffers.each_ref().map(Buffer::read::<u32>), expected);
    }
}

#[test]
fn a_pointer_into_an_unsized_array_and_one_that_starts_at_a_variable_can_be_followed() {
    let source = "
        OpCapability Shader
        OpCapability VariablePointers
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %words ArrayStride 4
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Offset 0
        OpDecorate %buffer DescriptorSet 0
        OpDecorate %buffer Binding 0
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %bool = OpTypeBool
        %true = OpConstantTrue %bool
        %uint = OpTypeInt 32 0
        %0 = OpConstant %uint 0
        %1 = OpConstant %uint 1
        %2 = OpConstant %uint 2
        %words = OpTypeRuntimeArray %uint
        %Block = OpTypeStruct %words
        %BlockPointer = OpTypePointer StorageBuffer %Block
        %WordPointer = OpTypePointer StorageBuffer %uint
        %SharedPointer = OpTypePointer Workgroup %uint
        %Holder = OpTypePointer Private %SharedPointer
        %buffer = OpVariable %BlockPointer StorageBuffer
        %shared = OpVariable %SharedPointer Workgroup
        %holder = OpVariable %Holder Private %shared
        %main = OpFunction %void None %function
        %start = OpLabel
        OpStore %shared %2
        %held = OpLoad %SharedPointer %holder
        %value = OpLoad %uint %held
        %block = OpSelect %BlockPointer %true %buffer %buffer
        %first = OpAccessChain %WordPointer %block %0 %0
        %second = OpAccessChain %WordPointer %block %0 %1
        %chosen = OpSelect %WordPointer %true %second %first
        OpStore %chosen %value
        OpReturn
        OpFunctionEnd";
    assert_eq!(Gpu::new().compute_on(source, &[7_u32, 7]), [7, 2]);
}

#[test]
fn a_variable_pointer_chooses_between_whole_arrays_of_descriptors() {
    // The first word of the result picks an array and the second an element, whose last word is
    // read. A pointer to that block is then chosen in turn, and stored through.
    let source = "
        OpCapability Shader
        OpCapability VariablePointers
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %words ArrayStride 4
        OpDecorate %Block Block
        OpMemberDecorate %Block 0 Offset 0
        OpDecorate %result DescriptorSet 0
        OpDecorate %result Binding 0
        OpDecorate %first DescriptorSet 0
        OpDecorate %first Binding 1
        OpDecorate %second DescriptorSet 0
        OpDecorate %second Binding 2
        %void = OpTypeVoid
        %function = OpTypeFunction %void
        %bool = OpTypeBool
        %true = OpConstantTrue %bool
        %uint = OpTypeInt 32 0
        %0 = OpConstant %uint 0
        %1 = OpConstant %uint 1
        %2 = OpConstant %uint 2
        %words = OpTypeArray %uint %2
        %Block = OpTypeStruct %words
        %Blocks = OpTypeArray %Block %2
        %BlocksPointer = OpTypePointer StorageBuffer %Blocks
        %BlockPointer = OpTypePointer StorageBuffer %Block
        %WordPointer = OpTypePointer StorageBuffer %uint
        %result = OpVariable %BlockPointer StorageBuffer
        %first = OpVariable %BlocksPointer StorageBuffer
        %second = OpVariable %BlocksPointer StorageBuffer
        %main = OpFunction %void None %function
        %start = OpLabel
        %arrayWord = OpAccessChain %WordPointer %result %0 %0
        %elementWord = OpAccessChain %WordPointer %result %0 %1
        %array = OpLoad %uint %arrayWord
        %element = OpLoad %uint %elementWord
        %isFirst = OpIEqual %bool %array %0
        %blocks = OpSelect %BlocksPointer %isFirst %first %second
        %read = OpAccessChain %WordPointer %blocks %element %0 %1
        %value = OpLoad %uint %read
        OpStore %arrayWord %value
        %block = OpAccessChain %BlockPointer %blocks %element
        %chosen = OpSelect %BlockPointer %true %block %result
        %written = OpAccessChain %WordPointer %chosen %0 %0
        OpStore %written %value
        OpReturn
        OpFunctionEnd";
    // The CTS has such pointers, although later revisions of SPIR-V forbid them.
    let gpu = Gpu::without_validation();
    for picked in 0..4_u32 {
        let result = gpu.buffer(&[picked / 2, picked % 2]);
        let blocks = [10_u32, 11, 12, 13].map(|last| gpu.buffer(&[0, last]));
        let array = |at: usize| Binding::array(blocks[at..at + 2].iter().map(Binding::storage));
        let bindings = [Binding::storage(&result), array(0), array(2)];
        crate::descriptors::dispatch(&gpu, source, &bindings);
        assert_eq!(result.read::<u32>()[0], 10 + picked);
        let expected = [0, 1, 2, 3].map(|at| if at == picked { 10 + at } else { 0 });
        assert_eq!(blocks.each_ref().map(|block| block.read::<u32>()[0]), expected);
    }
}
