//! Occlusion queries and timestamps.

use vk::QueryResultFlags as Flags;

use crate::harness::*;

const IMPRECISE: vk::QueryControlFlags = vk::QueryControlFlags::empty();
const UNTOUCHED: u64 = 0xdead;

fn pool(gpu: &Gpu, kind: vk::QueryType, count: u32) -> Owned<'_, vk::QueryPool> {
    let pool = gpu.create(&vk::QueryPoolCreateInfo::default().query_type(kind).query_count(count));
    // SAFETY: the pool is new.
    unsafe { gpu.device.reset_query_pool(*pool, 0, count) };
    pool
}

/// Each query's value and availability, and whether the call succeeded.
fn results(gpu: &Gpu, pool: vk::QueryPool, count: usize, flags: Flags) -> (Vec<[u64; 2]>, bool) {
    let mut results = vec![[UNTOUCHED; 2]; count];
    let flags = flags | Flags::TYPE_64 | Flags::WITH_AVAILABILITY;
    // SAFETY: the layer checks the arguments.
    let outcome = unsafe { gpu.device.get_query_pool_results(pool, 0, &mut results, flags) };
    assert!(matches!(outcome, Ok(()) | Err(vk::Result::NOT_READY)));
    (results, outcome.is_ok())
}

fn passed(results: &[[u64; 2]]) -> Vec<bool> {
    results.iter().map(|[count, _]| *count != 0).collect()
}

#[test]
fn an_occlusion_query_counts_the_draws_inside_it_in_any_number_of_passes() {
    let gpu = Gpu::new();
    let (target, pool) = (gpu.target(4, 4), pool(&gpu, vk::QueryType::OCCLUSION, 4));
    let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push(&[1.0_f32; 4]).render(&target, || {
            cmd.begin_query(*pool, 0, IMPRECISE).draw(0..3);
            cmd.end_query(*pool, 0).draw(0..3);
            cmd.begin_query(*pool, 1, IMPRECISE).end_query(*pool, 1).draw(0..3);
        });
        cmd.begin_query(*pool, 2, IMPRECISE).render(&target, || cmd.draw(0..3));
        cmd.render(&target, || cmd.draw(0..2));
        cmd.end_query(*pool, 2).begin_query(*pool, 3, IMPRECISE).end_query(*pool, 3);
    });
    let (results, complete) = results(&gpu, *pool, 4, Flags::empty());
    assert!(complete);
    assert_eq!(passed(&results), [true, false, true, false]);
}

#[test]
fn thousands_of_queries_fit_in_one_pass() {
    const COUNT: u32 = 2500;
    let gpu = Gpu::new();
    let (target, pool) = (gpu.target(1, 1), pool(&gpu, vk::QueryType::OCCLUSION, COUNT));
    let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push(&[1.0_f32; 4]).render(&target, || {
            for query in 0..COUNT {
                cmd.begin_query(*pool, query, IMPRECISE).draw(0..1 + query % 3);
                cmd.end_query(*pool, query);
            }
        });
    });
    let (results, _) = results(&gpu, *pool, COUNT as usize, Flags::WAIT);
    assert_eq!(passed(&results), Vec::from_iter((0..COUNT).map(|query| query % 3 == 2)));
}

#[test]
fn a_reset_query_is_unavailable_and_its_value_is_not_written() {
    let gpu = Gpu::new();
    let pool = pool(&gpu, vk::QueryType::OCCLUSION, 3);
    gpu.run(|cmd| {
        (0..3)
            .for_each(|query| _ = cmd.begin_query(*pool, query, IMPRECISE).end_query(*pool, query));
        cmd.reset_query_pool(*pool, 1, 1);
    });
    // SAFETY: the pool is not in use.
    unsafe { gpu.device.reset_query_pool(*pool, 2, 1) };
    let expected = vec![[0, 1], [UNTOUCHED, 0], [UNTOUCHED, 0]];
    assert_eq!(results(&gpu, *pool, 3, Flags::empty()), (expected, false));
}

#[test]
fn copied_results_come_from_the_same_command_buffer_and_keep_the_gaps() {
    let gpu = Gpu::new();
    let (target, pool) = (gpu.target(1, 1), pool(&gpu, vk::QueryType::OCCLUSION, 2));
    let pipeline = gpu.graphics(FULL_SCREEN, PUSHED_COLOR).build();
    let copy = gpu.buffer(&[9_u32; 6]);
    gpu.run(|cmd| {
        cmd.bind(&pipeline).push(&[1.0_f32; 4]).begin_query(*pool, 0, IMPRECISE);
        cmd.render(&target, || cmd.draw(0..3));
        cmd.end_query(*pool, 0).begin_query(*pool, 1, IMPRECISE).end_query(*pool, 1);
        cmd.copy_query_results(*pool, 0..2, &copy, 12, Flags::WAIT | Flags::WITH_AVAILABILITY);
        cmd.reset_query_pool(*pool, 0, 2);
    });
    assert_eq!(copy.read::<u32>(), [1, 1, 9, 0, 1, 9]);
}

#[test]
fn timestamps_count_nanoseconds() {
    require_a_system();
    let gpu = Gpu::new();
    let pool = pool(&gpu, vk::QueryType::TIMESTAMP, 2);
    let stage = vk::PipelineStageFlags::BOTTOM_OF_PIPE;
    let (start, pause) = (std::time::Instant::now(), std::time::Duration::from_millis(20));
    gpu.run(|cmd| _ = cmd.write_timestamp(stage, *pool, 0));
    std::thread::sleep(pause);
    gpu.run(|cmd| _ = cmd.write_timestamp(stage, *pool, 1));
    let bounds = pause.as_secs_f64()..=start.elapsed().as_secs_f64();
    let (results, _) = results(&gpu, *pool, 2, Flags::WAIT);
    let period = f64::from(gpu.properties.limits.timestamp_period);
    let seconds = (results[1][0] - results[0][0]) as f64 * period / 1e9;
    assert!(bounds.contains(&seconds), "{seconds} is not in {bounds:?}");
}

#[test]
fn timestamps_in_a_pass_fall_between_its_draws() {
    const SLOW: &str = "
        layout(location = 0) out vec4 color;
        void main() {
            color = gl_FragCoord;
            for (int i = 0; i < 300; i++) color = sin(color.yzwx + color);
        }";
    let gpu = Gpu::new();
    let (target, pool) = (gpu.target(256, 256), pool(&gpu, vk::QueryType::TIMESTAMP, 3));
    let pipeline = gpu.graphics(FULL_SCREEN, SLOW).build();
    let stage = vk::PipelineStageFlags::BOTTOM_OF_PIPE;
    gpu.run(|cmd| {
        cmd.write_timestamp(stage, *pool, 0).bind(&pipeline).render(&target, || {
            cmd.write_timestamp(stage, *pool, 1).draw(0..3);
            cmd.write_timestamp(stage, *pool, 2);
        });
    });
    let (results, _) = results(&gpu, *pool, 3, Flags::WAIT);
    let [start, before, after] = [0, 1, 2].map(|query| results[query][0]);
    assert!(start <= before && before < after);
    // The draw takes 80 million sines, and the clear before it next to nothing.
    assert!(after - before > before - start, "{results:?}");
}

#[test]
fn each_view_has_its_own_timestamp() {
    let gpu = Gpu::new();
    let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
    let target = gpu.image(&image_info(vk::Format::R8G8B8A8_UNORM, 1, 1, usage).array_layers(3));
    let pool = pool(&gpu, vk::QueryType::TIMESTAMP, 4);
    let stage = vk::PipelineStageFlags::BOTTOM_OF_PIPE;
    gpu.run(|cmd| {
        cmd.render(Targets { view_mask: 0b101, ..Targets::new(&target) }, || {
            cmd.write_timestamp(stage, *pool, 0).write_timestamp(stage, *pool, 2);
        });
    });
    let (results, complete) = results(&gpu, *pool, 4, Flags::empty());
    let in_time = [0, 2, 1, 3].map(|query| results[query][0]);
    assert!(complete && in_time[0] > 0 && in_time.is_sorted(), "{results:?}");
}
