// Adds the constant to the slope's share, and clamps both. `deepest` sets the unit of float depth.
fn vow_whole_bias(sloped: f32, deepest: f32) -> f32 {
    let power = bitcast<f32>(bitcast<u32>(deepest) & 0x7f800000u);
    let bias = sloped + vow.depth_bias * select(1.0, power, vow_flag(VOW_FLOAT_DEPTH));
    let most = vow.depth_bias_clamp;
    return select(select(bias, max(bias, most), most < 0.0), min(bias, most), most > 0.0);
}
