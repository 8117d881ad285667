fn TEXTURE_filter(state: vow_Sampler, request: vow_Request, level: i32, is_linear: bool) -> vec4<f32> {
    let size = TEXTURE_size(level);
    let footprint = vow_footprint(state, request, size, AXES, is_linear);
    var mean: vow_Mean;
    var unweighted = vec4(0.0);
    var missing = 0.0;
    for (var index = 0u; index < select(1u, 1u << AXES, is_linear); index++) {
        let second = (vec3(index) & vec3(1u, 2u, 4u)) != vec3(0u);
        let weights = select(1.0 - footprint.weights, footprint.weights, second);
        let weight = weights.x * weights.y * weights.z;
        let position = ADDRESS(state, footprint.first + vec3<i32>(second), size, request.place.layer);
        var texel = TEXTURE_texel(state, position, level);
        if request.compares {
            texel.x = vow_compare(state, request.reference, texel.x);
        }
        if IS_CUBE && position.x < 0 {
            missing = weight;
        } else {
            mean = vow_include(mean, texel, weight);
            unweighted += texel;
        }
    }
    // Three texels meet at a cube's corner, and the fourth is their average.
    return vow_include(mean, unweighted / 3.0, missing).value;
}

fn TEXTURE_sample(state: vow_Sampler, request: vow_Request, detail: vow_Detail) -> vec4<f32> {
    let level = vow_level(state, detail.lod, LEVELS);
    let is_linear = vow_is_linear(state, detail.lod);
    let blend = fract(level);
    let shift = u32(blend > 0.0);
    var mean: vow_Mean;
    for (var index = 0u; index < (detail.taps << shift); index++) {
        let coarser = index & shift;
        var tap = request;
        if detail.taps > 1u {
            let along = f32((index >> shift) + 1u) / f32(detail.taps + 1u) - 0.5;
            tap.place.position += along * detail.line;
        }
        let texel = TEXTURE_filter(state, tap, i32(level) + i32(coarser), is_linear);
        mean = vow_include(mean, texel, select(1.0 - blend, blend, coarser == 1u));
    }
    return mean.value;
}
