// A point as a square. Its shape is its centre and size.

fn vow_point_corner(vertex: VowVertex, corner: u32, face: VowFace) -> VowCorner {
    let position = vertex.position;
    let near = select(0.0, -position.w, vow_flag(VOW_NEGATIVE_ONE_TO_ONE));
    let in_depth = !vow_flag(VOW_DEPTH_CLIP) || (position.z >= near && position.z <= position.w);
    let visible = position.w > 0.0 && all(abs(position.xy) <= vec2(position.w)) && in_depth;

    let size = clamp(vertex.point_size, 1.0, 256.0);
    let centre = position.xy / position.w * vow.viewport_scale + vow.viewport_centre;
    let unit = vow_quad_corner(corner, face);
    let pixel = centre + vec2(unit.x - 0.5, unit.y * 0.5) * size;
    let placed = vow_quad_position(pixel, vow_host_depth(position), position.w, face);
    return VowCorner(vertex, select(VOW_NOWHERE, placed, visible), vec4(centre, size, 0.0), 0u);
}
