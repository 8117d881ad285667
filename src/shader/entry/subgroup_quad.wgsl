
// Unlike a shuffle, these reach helper invocations too.
fn vow_subgroup_quad(word: u32, flip: u32) -> u32 {
    let near = select(word, quadSwapX(word), (flip & 1u) != 0u);
    let far = select(quadSwapY(word), quadSwapDiagonal(word), (flip & 1u) != 0u);
    return select(near, far, (flip & 2u) != 0u);
}
