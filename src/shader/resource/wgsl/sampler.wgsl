struct vow_Sampler {
    // Each is a VkSamplerAddressMode.
    address: vec3<u32>,
    mag_linear: bool,
    min_linear: bool,
    mip_linear: bool,
    unnormalized: bool,
    // The bits of a custom colour, or else a zero or one for each channel.
    border: vec4<u32>,
    custom_border: bool,
    // A VkCompareOp, whose bits pass on less, equal and greater.
    compare: u32,
    bias: f32,
    min_lod: f32,
    max_lod: f32,
    anisotropy: f32,
}

// A position within one layer, which is a face if the image is a cube.
struct vow_Place {
    position: vec3<f32>,
    layer: i32,
}

struct vow_Request {
    place: vow_Place,
    offset: vec3<i32>,
    compares: bool,
    reference: f32,
}

// The biased level of detail before clamping, and the line that anisotropic taps lie along.
struct vow_Detail {
    lod: f32,
    taps: u32,
    line: vec3<f32>,
}

// The first texel of a filter, and the weight of the second one along each axis.
struct vow_Footprint {
    first: vec3<i32>,
    weights: vec3<f32>,
}

// A weighted average. Unlike a weighted sum it gives equal texels back exactly.
struct vow_Mean {
    value: vec4<f32>,
    weight: f32,
}

fn vow_include(mean: vow_Mean, texel: vec4<f32>, weight: f32) -> vow_Mean {
    let share = weight / (mean.weight + weight);
    let blended = mean.value * (1.0 - share) + texel * share;
    let unchanged = (texel == mean.value) | vec4(weight == 0.0);
    return vow_Mean(select(blended, mean.value, unchanged), mean.weight + weight);
}

fn vow_unpack_sampler(words: array<vec4<u32>, 2>) -> vow_Sampler {
    let modes = words[0].x;
    let on = (vec4(modes >> 9u) & vec4(1u, 2u, 4u, 8u)) != vec4(0u);
    let address = (vec3(modes) >> vec3(0u, 3u, 6u)) & vec3(7u);
    let lod = vec2<f32>(bitcast<vec2<i32>>(vec2(words[0].y << 16u, words[0].y)) >> vec2(16u)) / 256.0;
    return vow_Sampler(
        address, on.x, on.y, on.z, on.w, vec4(words[0].w, words[1].xyz), (modes & 0x2000u) != 0u,
        (modes >> 14u) & 7u, bitcast<f32>(words[0].z), lod.x, lod.y, f32(modes >> 17u) / 256.0,
    );
}

fn vow_filtered_axes(count: u32) -> vec3<bool> {
    return vec3(0u, 1u, 2u) < vec3(count);
}

fn vow_layer(coordinate: f32, layers: u32) -> i32 {
    return i32(clamp(round(coordinate), 0.0, f32(layers - 1u)));
}

fn vow_explicit_detail(state: vow_Sampler, lod: f32) -> vow_Detail {
    return vow_Detail(lod + state.bias, 1u, vec3(0.0));
}

fn vow_detail(
    state: vow_Sampler, axes: u32, ddx: vec3<f32>, ddy: vec3<f32>, size: vec3<u32>, bias: f32,
) -> vow_Detail {
    let scale = select(vec3(0.0), vec3<f32>(size), vow_filtered_axes(axes));
    let rho = max(vec2(length(ddx * scale), length(ddy * scale)), vec2(1e-18));
    let longer = max(rho.x, rho.y);
    let ratio = min(longer / min(rho.x, rho.y), state.anisotropy);
    let lod = log2(longer / ratio) + clamp(state.bias + bias, -15.0, 15.0);
    return vow_Detail(lod, u32(ceil(ratio)), select(ddy, ddx, rho.x > rho.y));
}

fn vow_is_linear(state: vow_Sampler, lod: f32) -> bool {
    return select(state.min_linear, state.mag_linear, clamp(lod, state.min_lod, state.max_lod) <= 0.0);
}

// The level to read, with the weight of the next one as its fraction.
fn vow_level(state: vow_Sampler, lod: f32, levels: u32) -> f32 {
    let level = clamp(clamp(lod, state.min_lod, state.max_lod), 0.0, f32(levels - 1u));
    return select(ceil(level + 0.5) - 1.0, level, state.mip_linear);
}

fn vow_footprint(
    state: vow_Sampler, request: vow_Request, size: vec3<i32>, axes: u32, is_linear: bool,
) -> vow_Footprint {
    let scale = select(vec3<f32>(size), vec3(1.0), state.unnormalized);
    let texel = request.place.position * scale - select(0.0, 0.5, is_linear);
    let filtered = select(vec3(0.0), texel, vow_filtered_axes(axes));
    let first = floor(filtered);
    let weights = select(vec3(0.0), filtered - first, is_linear);
    return vow_Footprint(vec3<i32>(clamp(first, vec3(-1e9), vec3(1e9))) + request.offset, weights);
}

// The texel that stands for `texel`. It has a negative component if that is the border.
fn vow_address(state: vow_Sampler, texel: vec3<i32>, size: vec3<i32>, layer: i32) -> vec3<i32> {
    // The remainder of a negative number is not to be trusted on every host.
    let reflected = select(texel, -1 - texel, texel < vec3(0));
    let period = vec3<i32>(vec3<u32>(reflected) % vec3<u32>(2 * size));
    let within = select(period, period - size, period >= size);
    let mode = state.address;
    var wrapped = select(within, size - 1 - within, texel < vec3(0));
    wrapped = select(wrapped, min(period, 2 * size - 1 - period), mode == vec3(1u));
    wrapped = select(wrapped, clamp(texel, vec3(0), size - 1), mode == vec3(2u));
    wrapped = select(wrapped, select(texel, vec3(-1), texel >= size), mode == vec3(3u));
    wrapped = select(wrapped, min(reflected, size - 1), mode == vec3(4u));
    return wrapped + vec3(0, 0, layer);
}

fn vow_compare(state: vow_Sampler, reference: f32, depth: f32) -> f32 {
    let order = select(select(4u, 2u, reference == depth), 1u, reference < depth);
    return f32((state.compare & order) != 0u);
}
