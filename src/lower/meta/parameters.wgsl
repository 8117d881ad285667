// What every helper that handles texels is told. Each uses some of the fields.
struct Parameters {
    // Added to a target's position to give the source's.
    offset: vec3i,
    // Between the rows of staged bytes.
    row_words: u32,
    // The texels to pack, or those of a blit's source.
    size: vec3u,
    // Between the slices of staged bytes.
    slice_words: u32,
    // The source's position at the corner of a blit's target.
    start: vec3f,
    // Where packed bytes start in their binding.
    first_word: u32,
    // That corner, and how far the source's position moves for each target texel.
    corner: vec2f,
    scale: vec2f,
    // A clear value.
    value: vec4u,
}

@group(0) @binding(0) var<uniform> parameters: Parameters;
