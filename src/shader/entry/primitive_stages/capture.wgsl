// Writes one vertex to a transform feedback buffer. The table's rows are running totals of primitives.
// After them come the runs of words to capture: the start in the record and in the stride, and the length.
@compute @workgroup_size(64)
fn capture(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= vow.count {
        return;
    }
    let number = vow.first + id.x / vow.input_vertices;
    let row = vow_find_row(number, 1u, 0u);
    let primitive = row * vow.slots + number - vow_table[row];
    let record = vow_listed(primitive, id.x % vow.input_vertices) * vow.input_stride;
    let start = vow.output_list + id.x * vow.output_stride;
    for (var run = 0u; run < vow.captures; run++) {
        let places = (vec3(vow_table[vow.table_rows + run]) >> vec3(0u, 10u, 20u)) & vec3(0x3ffu);
        for (var word = 0u; word < places.z; word++) {
            vow_saved[start + places.y + word] = vow_source[record + places.x + word];
        }
    }
}
