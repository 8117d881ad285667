//! Shows that the harness's checks can fail.

use crate::harness::*;

#[test]
#[cfg(unix)]
#[should_panic(expected = "VUID-vkCmdFillBuffer-dstBuffer-00029")]
fn invalid_usage_fails_a_test() {
    let gpu = Gpu::new();
    let buffer = gpu.buffer_for(vk::BufferUsageFlags::UNIFORM_BUFFER, &[0_u32]);
    gpu.run(|cmd| cmd.fill_buffer(&buffer, 0, 4, 1));
}

#[test]
#[cfg(unix)]
#[should_panic(expected = "VUID-vkDestroyDevice-device")]
fn a_leaked_object_fails_a_test() {
    std::mem::forget(Gpu::new().fence());
}

#[test]
fn a_child_gets_its_environment_and_reports_its_failure() {
    for (value, passes) in [("right", true), ("wrong", false)] {
        let child = in_child(&[("ANSWER", value)], || {
            assert_eq!(std::env::var("ANSWER").unwrap(), "right")
        });
        assert_eq!(child.status.success(), passes, "{child:?}");
    }
}
