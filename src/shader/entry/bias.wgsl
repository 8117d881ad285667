fn vow_clamp_bias(bias: f32) -> f32 {
    let most = vow.depth_bias_clamp;
    return select(select(bias, max(bias, most), most < 0.0), min(bias, most), most > 0.0);
}
