
// An invocation for each vertex that the tessellator makes.

var<private> vow_patch_start: u32;

fn vow_input(word: u32, vertex: u32) -> u32 {
    return vow_word(vow_patch_start + VOW_PATCH_WORDS + vertex * VOW_INPUT_WORDS + word);
}

@compute @workgroup_size(64)
fn vow_entry(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= vow_table[vow.table_rows * VOW_PATCH_COLUMNS] {
        return;
    }
    let row = vow_find_row(id.x, VOW_PATCH_COLUMNS, 0u);
    vow_patch_start = (vow.first + row) * vow.input_stride;
    vow_load_patch(vow_patch_start);
    vow_tess_coord = vow_domain_point(vow_divide_patch(vow_patch_start), id.x - vow_table[row * VOW_PATCH_COLUMNS]);
    vow_primitive_id = vow_id_of(vow.first + row);
    vow_primitive_id_out = vow_primitive_id;
    vow_patch_vertices = vow.input_vertices;
    vow_view_index = vow.view_index;
    vow_point_size = 1.0;
    vow_main();
    vow_save_vertex(id.x * VOW_VERTEX_WORDS);
}
