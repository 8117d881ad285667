// Writes one vertex to a transform feedback buffer. The table's rows are running totals of primitives.
// After them come the words to capture: the place in the record, and above it that in the stride.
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
    for (var index = 0u; index < vow.captures; index++) {
        let places = vow_table[vow.table_rows + index];
        vow_saved[start + (places >> 16u)] = vow_word(record + (places & 0xffffu));
    }
}
