fn vow_save_fragment(key: vec2<u32>, covered: u32) {
    let number = atomicAdd(&vow_fragments[0], 1u);
    if number >= vow_fragment_capacity() {
        return;
    }
    let record = 1u + vow_fragment_capacity() + number * VOW_FRAGMENT_WORDS;
    atomicStore(&vow_fragments[record], atomicExchange(&vow_fragments[vow_chain_head(key)], record));
    atomicStore(&vow_fragments[record + 1u], key.x);
    atomicStore(&vow_fragments[record + 2u], key.y | covered);
    vow_move_outputs(record + 3u);
}
