fn TEXTURE_size(level: i32) -> vec3<i32> {
    return vec3<i32>(max(SIZE >> vec3(u32(level)), vec3(1u)));
}

fn TEXTURE_texel(state: vow_Sampler, position: vec3<i32>, level: i32) -> vec4<SCALAR> {
    if any(position < vec3(0)) {
        return select(vec4<SCALAR>(state.border), bitcast<vec4<SCALAR>>(state.border), state.custom_border);
    }
    return LOAD;
}

fn TEXTURE_gather(state: vow_Sampler, request: vow_Request, component: u32) -> vec4<SCALAR> {
    let size = TEXTURE_size(0);
    let first = vow_footprint(state, request, size, 2u, true).first;
    var texels: vec4<SCALAR>;
    var missing = vec4(false);
    for (var index = 0; index < 4; index++) {
        let corner = vec3(i32(index == 1 || index == 2), i32(index < 2), 0);
        let position = ADDRESS(state, first + corner, size, request.place.layer);
        var value = TEXTURE_texel(state, position, 0)[component];
        if request.compares {
            value = SCALAR(vow_compare(state, request.reference, f32(value)));
        }
        let here = vec4(index) == vec4(0, 1, 2, 3);
        if IS_CUBE && position.x < 0 {
            missing = here;
        } else {
            texels = select(texels, vec4(value), here);
        }
    }
    // Three texels meet at a cube's corner, and the fourth is their average.
    return select(texels, vec4((texels.x + texels.y + texels.z + texels.w) / 3), missing);
}
