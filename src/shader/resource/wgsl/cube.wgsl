fn vow_cube_face(direction: vec3<f32>) -> i32 {
    let magnitude = abs(direction);
    if magnitude.z >= max(magnitude.x, magnitude.y) {
        return 4 + i32(direction.z < 0.0);
    }
    if magnitude.y >= magnitude.x {
        return 2 + i32(direction.y < 0.0);
    }
    return i32(direction.x < 0.0);
}

// Turns a vector so that x and y run along a face and z points out of it.
fn vow_to_face(face: i32, v: vec3<f32>) -> vec3<f32> {
    let side = select(1.0, -1.0, (face & 1) == 1);
    let sideways = select(vec3(v.x, side * v.z, side * v.y), vec3(-side * v.z, -v.y, side * v.x), face < 2);
    return select(vec3(side * v.x, -v.y, side * v.z), sideways, face < 4);
}

fn vow_from_face(face: i32, v: vec3<f32>) -> vec3<f32> {
    let side = select(1.0, -1.0, (face & 1) == 1);
    let sideways = select(vec3(v.x, side * v.z, side * v.y), vec3(side * v.z, -v.y, -side * v.x), face < 2);
    return select(vec3(side * v.x, -v.y, side * v.z), sideways, face < 4);
}

fn vow_cube_place(direction: vec3<f32>, cube: i32) -> vow_Place {
    let face = vow_cube_face(direction);
    let turned = vow_to_face(face, direction);
    // Staying below 1 keeps the nearest texel on this face.
    let position = clamp(0.5 * turned.xy / turned.z + 0.5, vec2(0.0), vec2(0.99999994));
    return vow_Place(vec3(position, 0.0), 6 * cube + face);
}

fn vow_cube_detail(
    state: vow_Sampler, direction: vec3<f32>, ddx: vec3<f32>, ddy: vec3<f32>, size: u32, bias: f32,
) -> vow_Detail {
    let face = vow_cube_face(direction);
    let turned = vow_to_face(face, direction);
    let x = vow_to_face(face, ddx);
    let y = vow_to_face(face, ddy);
    let scale = 0.5 / (turned.z * turned.z);
    let along_x = (x * turned.z - turned * x.z) * scale;
    let along_y = (y * turned.z - turned * y.z) * scale;
    // Anisotropic taps could leave the face.
    var isotropic = state;
    isotropic.anisotropy = 1.0;
    return vow_detail(isotropic, 2u, along_x, along_y, vec3(size), bias);
}

// Follows a texel over an edge to the next face. The result is negative beyond a corner.
fn vow_cube_address(state: vow_Sampler, texel: vec3<i32>, size: vec3<i32>, layer: i32) -> vec3<i32> {
    let outside = (texel.xy < vec2(0)) | (texel.xy >= size.xy);
    if !any(outside) {
        return vec3(texel.xy, layer);
    }
    if all(outside) {
        return vec3(-1);
    }
    let face = i32(u32(layer) % 6u);
    // In half texels from the cube's centre, where every value is a whole number.
    let direction = vow_from_face(face, vec3<f32>(vec3(2 * texel.xy + 1 - size.x, size.x)));
    let next = vow_cube_face(direction);
    let moved = (vec2<i32>(vow_to_face(next, direction).xy) + size.x - 1) / 2;
    return vec3(clamp(moved, vec2(0), size.xy - 1), layer - face + next);
}
