fn TEXTURE_sample(state: vow_Sampler, request: vow_Request, detail: vow_Detail) -> vec4<SCALAR> {
    let level = i32(vow_level(state, detail.lod, LEVELS));
    let size = TEXTURE_size(level);
    let nearest = vow_footprint(state, request, size, AXES, false).first;
    return TEXTURE_texel(state, ADDRESS(state, nearest, size, request.place.layer), level);
}
