//! Creating pipelines: what is read of a create info, and what becomes of bad shaders.

use crate::harness::*;
use std::ptr::dangling;

const COMPUTE: vk::ShaderStageFlags = vk::ShaderStageFlags::COMPUTE;

const STORE: &str = "
    layout(binding = 0) buffer Data { uint data[]; };
    void main() { data[0] = data[1] * data[2]; }";

/// The index of the first instruction with this opcode.
fn find(code: &[u32], opcode: u32) -> usize {
    let starts = std::iter::successors(Some(5), |&at| Some(at + (code[at] >> 16) as usize));
    starts.into_iter().find(|&at| code[at] & 0xffff == opcode).unwrap()
}

#[test]
fn bad_spirv_gives_an_error_and_names_the_instruction() {
    const OP_I_MUL: u32 = 132;
    const OP_SAT_CONVERT_S_TO_U: u32 = 118;
    let finished = in_child(&[("VOW_LOG", "error")], || {
        let gpu = Gpu::without_validation();
        let data = gpu.buffer(&[0_u32, 6, 7]);
        let set = gpu.set(&[Binding::storage(&data)]);
        let good = compile(COMPUTE, STORE);
        let multiply = find(&good, OP_I_MUL);

        let mut undefined_operand = good.clone();
        undefined_operand[multiply + 3] = good[3] + 100;
        let mut for_kernels = good.clone();
        for_kernels[multiply] = 4 << 16 | OP_SAT_CONVERT_S_TO_U;
        for_kernels.remove(multiply + 4);
        for code in [&undefined_operand, &for_kernels, &good[..multiply + 2]] {
            assert_eq!(gpu.try_compute(code, &[&set], &[]).err(), Some(vk::Result::ERROR_UNKNOWN));
        }
        assert_eq!(gpu.compute_on(STORE, &[0_u32, 6, 7]), [42, 6, 7]);
    });
    let lines = finished.assert_success().driver_lines();
    assert_eq!(lines.len(), 3, "{lines:#?}");
    for (line, instruction) in lines.iter().zip(["OpIMul", "OpSatConvertSToU", "OpIMul"]) {
        assert!(line.contains(instruction), "{line}");
    }
}

/// The host's compilers run on the application's thread too, and must not overflow its stack.
#[test]
#[ignore = "long"]
fn shaders_work_up_to_the_limits_and_are_refused_beyond_them() {
    const STACK_SIZE: usize = 1 << 20;
    const OP_NOP: u32 = 1 << 16;
    let shader = |body: String| {
        let data = "layout(binding = 0) buffer Data { uint data[]; };";
        compile(COMPUTE, &format!("{data} void main() {{ {body} }}"))
    };
    let nested = |depth: u32| {
        let open: String =
            (0..depth).map(|n| format!("if (data[1] > {n}) {{ data[0]++;")).collect();
        shader(open + &"}".repeat(depth as usize))
    };
    // Dumped shaders are checked with Tint, which allows less nesting than Vow does.
    let finished = in_child(&[("VOW_LOG", "error"), ("VOW_DUMP", "")], || {
        let gpu = Gpu::without_validation();
        let run = |code: Vec<u32>| {
            let work = || {
                let data = gpu.buffer(&[0_u32, 1000]);
                let set = gpu.set(&[Binding::storage(&data)]);
                let pipeline = gpu.try_compute(&code, &[&set], &[])?;
                gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).dispatch(1, 1, 1));
                Ok(data.read::<u32>()[0])
            };
            let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
            std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
        };
        let mut padded = nested(1);
        padded.resize((16 << 20) / 4 + 1, OP_NOP);
        assert_eq!(run(padded), Err(vk::Result::ERROR_UNKNOWN));
        assert_eq!(run(nested(200)), Ok(200));
        let chain = "x = x * 3 + data[1];".repeat(2000);
        let expected = (0..2000).fold(0_u32, |x, _| x.wrapping_mul(3).wrapping_add(1000));
        assert_eq!(run(shader(format!("uint x = data[0]; {chain} data[0] = x;"))), Ok(expected));
    });
    let lines = finished.assert_success().driver_lines();
    assert!(matches!(lines[..], [line] if line.contains("over 16 MiB")), "{lines:#?}");
}

/// The layer would follow some of these pointers itself.
#[test]
fn pointers_that_a_pipeline_ignores_may_dangle() {
    let gpu = Gpu::without_validation();
    let target = gpu.target(2, 2);
    let mut builder =
        gpu.graphics(FULL_SCREEN, PUSHED_COLOR).dynamic(&[vk::DynamicState::SAMPLE_MASK_EXT]);
    builder.viewport.p_viewports = dangling();
    builder.viewport.p_scissors = dangling();
    builder.multisample.p_sample_mask = dangling();
    let pipeline = builder.build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).set_sample_mask(vk::SampleCountFlags::TYPE_1, &[1]);
        cmd.render(&target, || cmd.push(&[0.0_f32, 1.0, 0.0, 1.0]).draw(0..3));
    });
    target.pixels().assert_all(GREEN);
}

#[test]
fn an_absent_extension_structure_resets_its_state() {
    let gpu = Gpu::new();
    let target = gpu.target(2, 2);
    let plain = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    gpu.run(|cmd| {
        cmd.set_color_write_enable(&[vk::FALSE]);
        cmd.render(&target, || cmd.bind(&plain).push(&[0.0_f32, 1.0, 0.0, 1.0]).draw(0..3));
    });
    target.pixels().assert_all(GREEN);
}

#[test]
fn a_missing_mode_fails_only_a_draw_that_needs_it() {
    let gpu = Gpu::without_validation();
    let target = gpu.target(2, 2);
    let builder = gpu.graphics(FULL_SCREEN, PUSHED_COLOR);
    let fixed = builder.build();
    let dynamic = builder.dynamic(&[vk::DynamicState::DEPTH_BOUNDS_TEST_ENABLE]).build();
    let draw = |cmd: &Commands, pipeline: &Pipeline| {
        // SAFETY: the buffer is recording.
        unsafe { gpu.shader_object.cmd_set_depth_bounds_test_enable(cmd.handle, true) };
        cmd.render(&target, || cmd.bind(pipeline).push(&[0.0_f32, 1.0, 0.0, 1.0]).draw(0..3));
    };
    gpu.run(|cmd| {
        draw(cmd, &dynamic);
        // SAFETY: the buffer is recording, and may begin again once it has failed.
        unsafe {
            assert_eq!(gpu.device.end_command_buffer(cmd.handle), Err(vk::Result::ERROR_UNKNOWN));
            gpu.device.begin_command_buffer(cmd.handle, &Default::default()).unwrap();
        }
        draw(cmd, &fixed);
    });
    target.pixels().assert_all(GREEN);
}
