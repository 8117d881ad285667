// Samples a blit's source by loads, which work for every format and clamp to the level's edge.

fn source_position(position: vec2f) -> vec3f {
    return parameters.start + vec3((position - parameters.corner) * parameters.scale, 0.0);
}

fn load_clamped(at: vec3f) -> Texel {
    return load(clamp(vec3i(at), vec3(0), vec3i(parameters.size) - 1));
}

fn nearest(position: vec2f) -> Texel {
    return load_clamped(source_position(position));
}
