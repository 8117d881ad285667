// A primitive whose corners are all here covers nothing.
const VOW_NOWHERE = vec4(2.0, 2.0, 0.0, 1.0);

// The host's y points up and its viewport can be neither mirrored nor inverted in depth.
fn vow_host_position(position: vec4<f32>) -> vec4<f32> {
    let y = select(-position.y, position.y, vow.viewport_scale.y < 0.0);
    let z = position.z * vow.depth_transform.x + position.w * vow.depth_transform.y;
    return vec4(position.x, y, z, position.w);
}
