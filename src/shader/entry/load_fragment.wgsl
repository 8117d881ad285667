// A primitive has several invocations in a pixel only for different samples. False if the one
// for `covered` was discarded, or never ran.
fn vow_load_fragment(key: vec2<u32>, covered: u32) -> bool {
    var record = vow_fragments[vow_chain_head(key)];
    while record != 0u {
        let second = vow_fragments[record + 2u];
        if vow_fragments[record + 1u] == key.x && (second & ~255u) == key.y && (second & covered) != 0u {
            vow_move_outputs(record + 3u);
            return true;
        }
        record = vow_fragments[record];
    }
    return false;
}
