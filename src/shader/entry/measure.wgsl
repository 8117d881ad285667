// Writes how far each segment of a strip advances the stipple counter.
@compute @workgroup_size(64)
fn vow_entry(
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
) {
    let segments = vow_primitive_count();
    let entries = min(segments * vow.instances, vow_plan_capacity());
    for (var entry = id.x; entry < entries; entry += groups.x * 64u) {
        let number = entry % segments;
        let instance = entry / segments;
        let primitive = vow_primitive(number, 2u);
        var advance = VOW_STIPPLE_RESET;
        if primitive.exists {
            let a = vow_shade(primitive.positions.x, instance);
            let b = vow_shade(primitive.positions.y, instance);
            let length = vow_stipple_length(vow_segment(a.position, b.position));
            advance = u32(round(length * 65536.0)) % vow_stipple_period();
            var resets = number == 0u && entry > 0u;
            if vow_flag(VOW_GENERATED) {
                // In a generated list, a strip goes on as long as its segments share a vertex. The
                // first segment starts from what the list before has left.
                let start = primitive.positions.x;
                resets = vow.first + start != 0u && vow_index_at(start) != vow_index_at(start - 1u);
            }
            advance |= select(0u, VOW_STIPPLE_RESET, resets);
        }
        vow_plan[VOW_PLAN_HEADER + entry] = advance;
    }
}
