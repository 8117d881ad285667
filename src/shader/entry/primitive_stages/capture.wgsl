// Transform feedback. A ledger says where a list's primitives go: the words that each buffer held
// before them and the bytes after, how many fit and how many there are. Then come the runs of words to
// capture, and for each row of the list the primitives before it.

const BUFFERS = 4u;
const BEFORE = 0u;
const AFTER = 4u;
const FITTING = 8u;
const ALL = 9u;
const RUNS = 10u;

// Writes the ledger, of which only what the buffers hold is known. The table has the words that
// each buffer has room for, and that a primitive takes of each. The runs follow.
@compute @workgroup_size(SCANNERS)
fn reserve(@builtin(local_invocation_index) scanner: u32) {
    let rows = stretch_of(scanner, vow.table_rows);
    let is_counted = vow.output_counts != VOW_NO_LIST;
    var own = 0u;
    for (var row = rows.x; row < rows.y; row++) {
        own += select(vow.slots, vow_word(vow.output_counts + row), is_counted);
    }
    var total = sum_before(scanner, vec3(own)).x;
    for (var row = rows.x; row < rows.y; row++) {
        vow_saved[RUNS + vow.all_runs + row] = total;
        total += select(vow.slots, vow_word(vow.output_counts + row), is_counted);
    }
    for (var run = scanner; run < vow.all_runs; run += SCANNERS) {
        vow_saved[RUNS + run] = vow_table[2u * BUFFERS + run];
    }
    if scanner < SCANNERS - 1u {
        return;
    }
    var fitting = total;
    for (var buffer = 0u; buffer < BUFFERS; buffer++) {
        let before = vow_saved[AFTER + buffer] / 4u;
        let each = vow_table[BUFFERS + buffer];
        vow_saved[BEFORE + buffer] = before;
        if each > 0u {
            fitting = min(fitting, (max(vow_table[buffer], before) - before) / each);
        }
    }
    for (var buffer = 0u; buffer < BUFFERS; buffer++) {
        vow_saved[AFTER + buffer] = 4u * (vow_saved[BEFORE + buffer] + fitting * vow_table[BUFFERS + buffer]);
    }
    vow_saved[FITTING] = fitting;
    vow_saved[ALL] = total;
}

// Writes one vertex, as far as it lies in the window of its buffer that is bound. The table is the
// ledger. A run has the start in the record and in the stride, and the length.
@compute @workgroup_size(64)
fn capture(@builtin(global_invocation_id) id: vec3<u32>) {
    let vertex = vow.first + id.x;
    let number = vertex / vow.input_vertices;
    if id.x >= vow.count || number >= vow_table[FITTING] {
        return;
    }
    let totals = RUNS + vow.all_runs;
    let row = vow_find_row(number, 1u, totals);
    let primitive = row * vow.slots + number - vow_table[totals + row];
    let record = vow_listed(primitive, vertex % vow.input_vertices) * vow.input_stride;
    let start = vow_table[BEFORE + vow.buffer] + vertex * vow.output_stride - vow.window_start;
    for (var run = vow.runs.x; run < vow.runs.y; run++) {
        let places = (vec3(vow_table[RUNS + run]) >> vec3(0u, 10u, 20u)) & vec3(0x3ffu);
        for (var word = 0u; word < places.z; word++) {
            let at = start + places.y + word;
            if at < vow.window_size {
                vow_saved[vow.output_list + at] = vow_source[record + places.x + word];
            }
        }
    }
}
