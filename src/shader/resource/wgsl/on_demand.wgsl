var<private> vow_has_missed: bool;
var<private> vow_turns_since_a_miss: u32;

// The element that holds a word of an addressed buffer. Element 0 is empty.
fn vow_resident_block(region: u32, word: u32) -> u32 {
    let number = vow_buffer_number(region);
    if number >= vow_block_map(0u) {
        return 0u;
    }
    let at = vow_block_map(number + 1u) + word / VOW_BLOCK_WORDS;
    if at >= vow_block_map(number + 2u) {
        return 0u;
    }
    let element = vow_block_map(at);
    if element != VOW_ABSENT_BLOCK && element != VOW_WANTED_BLOCK {
        return element;
    }
    vow_set_block_map(at, VOW_WANTED_BLOCK);
    vow_has_missed = true;
    return 0u;
}

// The zeros that a missed block reads as could keep a loop from ever ending.
fn vow_abandons_loop() -> bool {
    vow_turns_since_a_miss += u32(vow_has_missed);
    return vow_turns_since_a_miss > VOW_TURNS_AFTER_A_MISS;
}
