// The representative fragment test: one bit for each primitive of the draw, cleared before it.
// Depth and stencil tests are forced or repeated first, so only a visible fragment can take the bit.

fn vow_represents(primitive: u32) -> bool {
    let word = primitive / 32u;
    let bit = 1u << (primitive % 32u);
    if word >= arrayLength(&vow_claims) {
        return true;
    }
    // Reading first spares nearly every fragment the write.
    if (atomicLoad(&vow_claims[word]) & bit) != 0u {
        return false;
    }
    return (atomicOr(&vow_claims[word], bit) & bit) == 0u;
}
