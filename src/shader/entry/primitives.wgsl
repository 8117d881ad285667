// Which vertices make each primitive of a draw.

// A plan starts with the arguments of an indirect draw. Its entries follow.
const VOW_PLAN_HEADER = 4u;
// Marks a measured segment before which the stipple counter resets.
const VOW_STIPPLE_RESET = 0x80000000u;

struct VowPrimitive {
    // Those of its vertices in the draw, in the order that gives a triangle its winding.
    positions: vec3<u32>,
    provoking: u32,
    // False where a restart breaks the strip, or a generated list has a gap.
    exists: bool,
}

fn vow_plan_capacity() -> u32 {
    return arrayLength(&vow_plan) - VOW_PLAN_HEADER;
}

fn vow_plan_entry(entry: u32) -> u32 {
    let inside = entry < vow_plan_capacity();
    return select(0u, vow_plan[select(0u, VOW_PLAN_HEADER + entry, inside)], inside);
}

// Stipple distances are 16.16 fixed point, modulo the pattern's length, so sums stay exact.
fn vow_stipple_period() -> u32 {
    return max(vow.stipple_factor, 1u) << 20u;
}

// Those that a restart breaks are counted too.
fn vow_primitive_count() -> u32 {
    let rest = vow.count - vow.primitive_vertices;
    // The step is 1, 2 or 3. Dividing by a variable is slow.
    let whole = select(rest >> (vow.primitive_step - 1u), rest / 3u, vow.primitive_step == 3u) + 1u;
    return select(0u, whole, vow.count >= vow.primitive_vertices);
}

fn vow_primitive(number: u32, vertices: u32) -> VowPrimitive {
    let last = vertices - 1u;
    let here = number * vow.primitive_step;
    var positions = vec3(here, here + min(1u, last), here + last);
    var provoking = last;
    var whole = true;
    if vertices == 3u {
        var strip = 0u;
        if VOW_INDEXED {
            strip = select(0u, vow_plan_entry(here + 2u), vow_flag(VOW_RESTART));
            whole = strip <= here;
        }
        let is_fan = vow_flag(VOW_TRIANGLE_FAN);
        let is_turned = vow_flag(VOW_TRIANGLE_STRIP) & ((here - strip) % 2u == 1u);
        positions = select(select(positions, positions.xzy, is_turned), vec3(here + 1u, here + 2u, strip), is_fan);
        provoking = select(last, 1u, is_fan | is_turned);
    }
    provoking = select(0u, provoking, vow_flag(VOW_PROVOKING_LAST));
    if VOW_INDEXED && vertices == 2u {
        whole = !vow_restarts(vow_index_at(positions.x)) && !vow_restarts(vow_index_at(positions.y));
    }
    if VOW_INDEXED {
        whole = select(whole, vow_index_at(here) != vow_restart_index(), vow_flag(VOW_GENERATED));
    }
    return VowPrimitive(positions, provoking, whole);
}

fn vow_position_of(primitive: VowPrimitive, slot: u32) -> u32 {
    let positions = primitive.positions;
    return select(select(positions.x, positions.y, slot % 3u == 1u), positions.z, slot % 3u == 2u);
}
