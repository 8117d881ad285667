// Skipping a neighbour that has no weight keeps an unscaled blit exact, even beside infinities.
fn blend(first: Texel, second: Texel, weight: f32) -> Texel {
    return select(first * (1.0 - weight) + second * weight, first, weight == 0.0);
}

fn bilinear(first: vec3f, weights: vec2f) -> Texel {
    let below = first + vec3(0.0, 1.0, 0.0);
    let across = vec3(1.0, 0.0, 0.0);
    return blend(
        blend(load_clamped(first), load_clamped(first + across), weights.x),
        blend(load_clamped(below), load_clamped(below + across), weights.x),
        weights.y,
    );
}

fn linear(position: vec2f) -> Texel {
    let at = source_position(position) - 0.5;
    let first = floor(at);
    let weights = at - first;
    let front = bilinear(first, weights.xy);
    if weights.z == 0.0 {
        return front;
    }
    return blend(front, bilinear(first + vec3(0.0, 0.0, 1.0), weights.xy), weights.z);
}
