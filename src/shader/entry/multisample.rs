//! Sample positions, alpha to coverage and alpha to one.

use super::emit;

/// `VOW_SAMPLES`, `VOW_ALL_SAMPLES` and `vow_sample_offset`.
pub fn declare_samples(text: &mut String, samples: u32) {
    emit!(text, "const VOW_SAMPLES = {samples}u;");
    emit!(text, "const VOW_ALL_SAMPLES = {}u;\n", (1u32 << samples) - 1);
    emit!(text, "// From the pixel's centre to a standard sample position.");
    emit!(text, "fn vow_sample_offset(index: u32) -> vec2<f32> {{");
    if samples == 1 {
        emit!(text, "    return vec2(0.0);");
    } else {
        emit!(
            text,
            "    let eighths = (vec2(0x5173u, 0x7531u) >> vec2(index % 4u * 4u)) & vec2(15u);"
        );
        emit!(text, "    return vec2<f32>(eighths) / 8.0 - 0.5;");
    }
    emit!(text, "}}\n");
}

/// Narrows `coverage` by the alpha at location 0.
///
/// WebGPU forbids its own alpha to coverage with one sample, with a written mask and without an
/// alpha channel, and would see the alpha after alpha to one. So it is used only where
/// [all of a device's draws can](crate::host::Abilities::host_alpha_to_coverage).
pub fn alpha_to_coverage(text: &mut String) {
    let statement = "coverage &= (1u << u32(saturate(vow_out0.a) * f32(VOW_SAMPLES) + 0.5)) - 1u;";
    emit!(text, "    // Alpha to coverage\n    {statement}");
}

/// Replaces the alpha at location 0. The body has returned by now, whichever way it did.
pub fn alpha_to_one(text: &mut String) {
    emit!(text, "    // Alpha to one\n    vow_out0.a = 1.0;");
}
