// Copies one attribute from a window of its vertex buffer, for each position in the draw or each of
// its instances whose element lies in that window.

@group(3) @binding(0) var<storage, read> window: array<u32>;

@compute @workgroup_size(64)
fn gather(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    // The byte at which the window's first element has the attribute, and which elements it holds.
    let start = vow.push[0].x;
    let stride = vow.push[0].y;
    let first_element = vow.push[0].z;
    let elements = vow.push[0].w;
    // The word at which the copies start, and the words in each.
    let destination = vow.push[1].x;
    let words = vow.push[1].y;
    // The divisor is 0 for an attribute of vertices.
    let divisor = vow.push[1].z;
    let per_instance = divisor != 0u;

    let entries = select(vow.count, vow.instances, per_instance);
    let last_word = arrayLength(&window) - 1u;
    for (var entry = id.x; entry < entries; entry += groups.x * 64u) {
        var element = vow.first_instance - vow.skipped_instances;
        element += (vow.skipped_instances + entry) / max(divisor, 1u);
        if !per_instance {
            element = vow_vertex_at(entry, vow.index_width != 0u);
        }
        element -= first_element;
        if element >= elements {
            continue;
        }
        let byte = start + element * stride;
        let shift = byte % 4u * 8u;
        for (var word = 0u; word < words; word++) {
            let low = window[min(byte / 4u + word, last_word)];
            let high = window[min(byte / 4u + word + 1u, last_word)];
            vow_plan[destination + entry * words + word] = (low >> shift) | ((high << 1u) << (31u - shift));
        }
    }
}
