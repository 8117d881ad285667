@group(0) @binding(1) var source: texture_multisampled_2d<u32>;

fn load(at: vec3i) -> Texel {
    let halves = textureLoad(source, at.xy, at.z);
    return bitcast<Texel>(halves.xzxz | (halves.ywyw << vec4(16u)));
}
