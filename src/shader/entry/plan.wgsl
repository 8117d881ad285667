// Kernels that fill a draw's plan. Each scan is one workgroup, whose invocations take one
// contiguous share each, so that its size need not be known on the CPU.

const LANES = 256u;

var<workgroup> carries: array<u32, LANES>;

// The start and end of a lane's share of the plan's first `entries`.
fn share(lane: u32, entries: u32) -> vec2<u32> {
    let total = min(entries, vow_plan_capacity());
    let size = (total + LANES - 1u) / LANES;
    return min(vec2(lane, lane + 1u) * size, vec2(total));
}

// Turns the arguments of an indirect draw into those of the host's draw.
@compute @workgroup_size(1)
fn count_corners() {
    vow_plan[0] = vow_primitive_count() * vow.primitive_corners;
    vow_plan[1] = vow.instances;
    vow_plan[2] = 0u;
    vow_plan[3] = 0u;
}

// Gives each index the position at which its strip starts; a restart gets the one after it.
@compute @workgroup_size(LANES)
fn find_strip_starts(@builtin(local_invocation_index) lane: u32) {
    let range = share(lane, vow.count);
    var start = 0u;
    for (var position = range.x; position < range.y; position++) {
        start = select(start, position + 1u, vow_restarts(vow_index_at(position)));
    }
    carries[lane] = start;
    workgroupBarrier();

    start = 0u;
    for (var earlier = 0u; earlier < lane; earlier++) {
        start = max(start, carries[earlier]);
    }
    for (var position = range.x; position < range.y; position++) {
        start = select(start, position + 1u, vow_restarts(vow_index_at(position)));
        vow_plan[VOW_PLAN_HEADER + position] = start;
    }
}

// A sum of lengths followed by one more, either of which may hold a reset.
fn then(sum: u32, length: u32) -> u32 {
    let whole = (sum & ~VOW_STIPPLE_RESET) + length;
    let both = select(whole, whole - vow_stipple_period(), whole >= vow_stipple_period());
    return select(both | (sum & VOW_STIPPLE_RESET), length, length >= VOW_STIPPLE_RESET);
}

// Replaces each segment's length with the stipple distance at its start. The distance at the end
// of the last one goes to the start of the header.
@compute @workgroup_size(LANES)
fn sum_lengths(@builtin(local_invocation_index) lane: u32) {
    let range = share(lane, vow_primitive_count() * vow.instances) + VOW_PLAN_HEADER;
    var sum = 0u;
    for (var entry = range.x; entry < range.y; entry++) {
        sum = then(sum, vow_plan[entry]);
    }
    carries[lane] = sum;
    workgroupBarrier();

    sum = vow.carry;
    for (var earlier = 0u; earlier < lane; earlier++) {
        sum = then(sum, carries[earlier]);
    }
    for (var entry = range.x; entry < range.y; entry++) {
        let length = vow_plan[entry];
        vow_plan[entry] = select(sum & ~VOW_STIPPLE_RESET, 0u, length >= VOW_STIPPLE_RESET);
        sum = then(sum, length);
    }
    if lane == LANES - 1u {
        vow_plan[0] = sum & ~VOW_STIPPLE_RESET;
    }
}
