//! Storage buffers that are accessed by halves, by quads, or by neighbouring words.

use crate::descriptor_tables::as_in_a_browser;
use crate::descriptors::dispatch;
use crate::harness::*;

/// Robustness changes how a buffer is declared, and a browser's limits how it is bound.
fn on_each_device(test: impl Fn(&Gpu)) {
    for robust_buffer_access in [false, true] {
        test(&Gpu::with(Options { robust_buffer_access, ..Options::default() }));
    }
    as_in_a_browser(&test);
}

fn half(value: f32) -> u16 {
    half::f16::from_f32(value).to_bits()
}

#[test]
fn invocations_store_the_halves_of_one_word_from_any_number_of_buffers() {
    on_each_device(|gpu| {
        for count in [1, 3, 20] {
            let source = format!(
                "#version 450
                #extension GL_EXT_shader_16bit_storage : require
                layout(local_size_x = 7) in;
                layout(binding = 0) readonly buffer From {{ float16_t halves[]; }} from;
                layout(binding = 1) buffer To {{ float16_t halves[]; }} to[{count}];
                void main() {{
                    uint id = gl_LocalInvocationIndex;
                    for (uint i = 0; i < {count}; i++)
                        to[i].halves[id + 1] = float16_t(float(from.halves[6 - id]) + float(i));
                }}"
            );
            let from = gpu.buffer(&[0.5, 1.5, 2.5, 3.5, 4.5, 5.5, -6.5, 0.0].map(half));
            let to = Vec::from_iter((0..count).map(|_| gpu.buffer(&[half(99.0); 10])));
            let array = Binding::array(to.iter().map(Binding::storage));
            dispatch(gpu, &source, &[Binding::storage(&from), array]);
            for (added, buffer) in (0_u8..).zip(&to) {
                let mut expected = [half(99.0); 10];
                let stored = [-6.5, 5.5, 4.5, 3.5, 2.5, 1.5, 0.5];
                expected[1..8].copy_from_slice(&stored.map(|it| half(it + f32::from(added))));
                assert_eq!(buffer.read::<u16>(), expected, "{added} of {count}");
            }
        }
    });
}

#[test]
fn an_array_holds_buffers_of_whole_quads_beside_others() {
    const SOURCE: &str = "
        layout(binding = 0) buffer Rows { uvec4 quads[]; } rows[3];
        void main() {
            for (uint i = 0; i < 3; i++) rows[i].quads[1] += rows[i].quads[0].wzyx * rows[i].quads.length();
        }";
    on_each_device(|gpu| {
        let rows = [8, 9, 12].map(|words| gpu.buffer(&Vec::from_iter(0..words as u32)));
        dispatch(gpu, SOURCE, &[Binding::array(rows.iter().map(Binding::storage))]);
        assert_eq!(rows[0].read::<u32>(), [0, 1, 2, 3, 10, 9, 8, 7]);
        assert_eq!(rows[1].read::<u32>(), [0, 1, 2, 3, 10, 9, 8, 7, 8]);
        assert_eq!(rows[2].read::<u32>(), [0, 1, 2, 3, 13, 11, 9, 7, 8, 9, 10, 11]);
    });
}

#[test]
fn neighbouring_loads_see_the_stores_between_them() {
    on_each_device(|gpu| {
        // Each starts with `i` at 4, and with each word holding its own index.
        for (body, expected) in [
            ("r = d[i] + 10 * d[i + 1] + 100 * d[i + 3];", 754),
            ("r = d[i + 1] + 10 * d[i - 1] + 100 * d[i];", 435),
            ("r = d[4 * i] + d[4 * i + 1] + d[4 * i + 2] + d[4 * i + 3];", 70),
            ("r = d[i]; d[5] = 9; r += 10 * d[i + 1];", 94),
            ("r = d[i]; other[5] = 9; r += 10 * d[i + 1];", 94),
            ("r = d[i]; atomicAdd(d[i + 1], 2); r += 10 * d[i + 1];", 74),
            ("r = d[i]; i += 2; r += 10 * d[i + 1];", 74),
            ("r = d[i]; if (r == 4) d[5] = 1; r += 10 * d[i + 1];", 14),
            ("r = d[i]; for (uint n = 0; n < 2; n++) { r += d[i + 1]; d[5] = 20; }", 29),
            ("r = d[i + 15]; if (i == 0) r += d[i + 16];", 19),
        ] {
            let source = format!(
                "layout(binding = 0) coherent buffer Data {{ uint d[]; }};
                layout(binding = 0) coherent buffer Other {{ uint other[]; }};
                void main() {{ uint r, i = d[4]; {body} d[0] = r; }}"
            );
            let source = match body.contains("other") {
                true => source,
                false => source.replace("coherent", ""),
            };
            assert_eq!(gpu.compute_on(&source, &Vec::from_iter(0..20_u32))[0], expected, "{body}");
        }
    });
}
