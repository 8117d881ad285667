//! Tessellation, geometry shaders, transform feedback, and what comes with them.

mod assembly;
mod counted;
mod feedback;
mod geometry;
mod joined;
mod layers;
mod tessellation;
mod waits;

use crate::harness::*;

/// Gives the next stage the vertex index as `index`.
const NUMBERED: &str = "
    layout(location = 0) out int index;
    void main() { index = gl_VertexIndex; gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1.0; }";

const WHITE_FRAGMENTS: &str =
    "layout(location = 0) out vec4 color; void main() { color = vec4(1); }";

/// What a buffer holds where nothing was captured.
const UNTOUCHED: i32 = -7;

fn pool<'g>(gpu: &'g Gpu, info: vk::QueryPoolCreateInfo) -> Owned<'g, vk::QueryPool> {
    let pool = gpu.create(&info);
    // SAFETY: the pool is new.
    unsafe { gpu.device.reset_query_pool(*pool, 0, info.query_count) };
    pool
}

fn pool_of(gpu: &Gpu, kind: vk::QueryType, count: u32) -> Owned<'_, vk::QueryPool> {
    pool(gpu, vk::QueryPoolCreateInfo::default().query_type(kind).query_count(count))
}

/// The `VALUES` values of each of the pool's first queries.
fn results<const QUERIES: usize, const VALUES: usize>(
    gpu: &Gpu,
    pool: vk::QueryPool,
) -> [[u64; VALUES]; QUERIES] {
    let (mut results, flags) =
        ([[0; VALUES]; QUERIES], vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT);
    // SAFETY: the layer checks the arguments.
    unsafe { gpu.device.get_query_pool_results(pool, 0, &mut results, flags) }.unwrap();
    results
}

/// The words that `draw` captures with a pipeline that rasterises nothing, of at most `room`.
fn captured(
    gpu: &Gpu,
    builder: GraphicsBuilder,
    room: usize,
    draw: impl FnOnce(&Commands),
) -> Vec<i32> {
    let pipeline = builder.rasterization(|it| it.rasterizer_discard_enable(true)).build();
    let (target, buffer) = (gpu.target(1, 1), gpu.feedback_buffer(&vec![UNTOUCHED; room]));
    let counter = gpu.feedback_buffer(&[0_u32]);
    gpu.run(|cmd| {
        cmd.bind(&pipeline).render(Targets { colors: Vec::new(), ..Targets::new(&target) }, || {
            cmd.capture(&[&buffer], [None, Some(&counter)], || draw(cmd))
        })
    });
    let mut words = buffer.read();
    words.truncate(counter.read::<u32>()[0] as usize / 4);
    words
}
