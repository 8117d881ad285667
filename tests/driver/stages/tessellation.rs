//! The tessellator against the specification, and the two shaders around it.

use super::*;
use std::collections::{BTreeMap, BTreeSet};

/// Takes each patch's four outer and two inner levels from a buffer.
const LEVELS: &str = "
    layout(vertices = 1) out;
    layout(binding = 0) readonly buffer Levels { float levels[]; };
    void main() {
        for (int i = 0; i < 4; i++) gl_TessLevelOuter[i] = levels[6 * gl_PrimitiveID + i];
        for (int i = 0; i < 2; i++) gl_TessLevelInner[i] = levels[6 * gl_PrimitiveID + 4 + i];
    }";

/// Coordinates are multiples of one in so many.
const WHOLE: i32 = 1 << 16;

type Point = [i32; 2];

/// The vertices of all primitives of each patch.
fn tessellate(gpu: &Gpu, layout: &str, levels: &[[f32; 6]]) -> Vec<Vec<Point>> {
    let evaluation = format!(
        "layout({layout}) in;
        layout(location = 0, xfb_offset = 0) out ivec3 seen;
        void main() {{
            seen = ivec3(gl_TessCoord.xy * {WHOLE}.0, gl_PrimitiveID);
            gl_PointSize = 1.0;
        }}"
    );
    let buffer = gpu.buffer(levels);
    let set = gpu.set(&[Binding::storage(&buffer)]);
    let builder = gpu.graphics(NUMBERED, "").tessellation(1, LEVELS, &evaluation).sets(&[&set]);
    let seen =
        captured(gpu, builder, 1 << 20, |cmd| cmd.sets(&[&set]).draw(0..levels.len() as u32));
    assert!(
        seen.as_chunks::<3>().0.is_sorted_by_key(|vertex| vertex[2]),
        "patches keep their order"
    );
    let mut patches = vec![Vec::new(); levels.len()];
    seen.as_chunks().0.iter().for_each(|&[u, v, patch]| patches[patch as usize].push([u, v]));
    patches
}

fn segments(level: f32, spacing: &str) -> usize {
    match spacing {
        "equal_spacing" => level.clamp(1.0, 64.0).ceil() as usize,
        "fractional_even_spacing" => (level.clamp(2.0, 64.0).ceil() as usize).next_multiple_of(2),
        _ => level.clamp(1.0, 63.0).ceil() as usize | 1,
    }
}

/// Levels from below 1 to beyond the limit, in many combinations.
fn assorted_levels() -> Vec<[f32; 6]> {
    let choices = [0.5, 1.0, 1.5, 2.0, 2.3, 3.0, 4.0, 5.7, 8.0, 13.2, 31.5, 100.0];
    let mixed = (0..40).map(|patch| {
        std::array::from_fn(|at| choices[(patch * (2 * at + 1) + at * at + patch / 12) % 12])
    });
    mixed.chain([[1.0; 6], [2.0; 6], [64.0; 6]]).collect()
}

#[test]
fn triangles_cover_the_domain_once_and_divide_each_edge_symmetrically() {
    let (gpu, levels) = (Gpu::new(), assorted_levels());
    for (domain, sides, area) in [("triangles", 3, 1), ("quads", 4, 2)] {
        for spacing in ["equal_spacing", "fractional_even_spacing", "fractional_odd_spacing"] {
            let mut divisions = BTreeMap::new();
            for (vertices, levels) in
                tessellate(&gpu, &format!("{domain}, {spacing}, cw"), &levels).iter().zip(&levels)
            {
                let case = format!("{domain}, {spacing}, {levels:?}");
                let twice_area = |&[a, b, c]: &[Point; 3]| {
                    let [a, b, c] = [a, b, c].map(|point| point.map(i64::from));
                    (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
                };
                let areas = Vec::from_iter(vertices.as_chunks().0.iter().map(twice_area));
                assert!(
                    areas.iter().all(|&area| area >= 0),
                    "{case} has a triangle that is turned over"
                );
                assert_eq!(areas.iter().sum::<i64>(), area * i64::from(WHOLE).pow(2), "{case}");

                // An inner level of 1 then puts inner vertices on the edges too.
                let inner = &levels[4..sides + 2];
                if spacing == "fractional_odd_spacing" && inner.iter().any(|&level| level <= 1.0) {
                    continue;
                }
                for (side, level) in levels[..sides].iter().enumerate() {
                    let on_side = |&[u, v]: &Point| match side {
                        0 => (u == 0).then_some(v),
                        1 => (v == 0).then_some(u),
                        2 => (u + if sides == 3 { v } else { 0 } == WHOLE).then_some(v),
                        _ => (v == WHOLE).then_some(u),
                    };
                    let points = BTreeSet::from_iter(vertices.iter().filter_map(on_side));
                    assert_eq!(points.len(), segments(*level, spacing) + 1, "{case}, side {side}");
                    assert!(
                        points.iter().all(|point| points.contains(&(WHOLE - point))),
                        "{case}, side {side}"
                    );
                    // Two patches that share an edge share its level, and so have no crack between them.
                    assert_eq!(
                        *divisions.entry(level.to_bits()).or_insert(points.clone()),
                        points,
                        "{case}"
                    );
                }
            }
        }
    }
}

#[test]
fn point_mode_gives_each_vertex_once() {
    let (gpu, levels) = (Gpu::new(), assorted_levels());
    for domain in ["triangles", "quads", "isolines"] {
        let [joined, points] =
            ["", ", point_mode"].map(|mode| tessellate(&gpu, &format!("{domain}{mode}"), &levels));
        for (joined, mut points) in joined.into_iter().zip(points) {
            points.sort();
            assert_eq!(points, Vec::from_iter(BTreeSet::from_iter(joined)), "{domain}");
        }
    }
}

#[test]
fn isolines_leave_out_the_last_line_and_only_their_own_levels_discard_them() {
    let nan = f32::NAN;
    let levels = [
        [2.0, 2.0, 0.0, nan, -1.0, 0.0],
        [0.0, 2.0, 1.0, 1.0, 1.0, 1.0],
        [1.0, nan, 1.0, 1.0, 1.0, 1.0],
    ];
    let patches = tessellate(&Gpu::new(), "isolines", &levels);
    let line = |v| [0, WHOLE / 2, WHOLE / 2, WHOLE].map(|u| [u, v]);
    assert_eq!(patches, [[line(0), line(WHOLE / 2)].concat(), vec![], vec![]]);
}

#[test]
fn control_invocations_see_each_others_outputs_after_a_barrier() {
    let control = "
        layout(vertices = 32) out;
        layout(location = 0) in int index[];
        layout(location = 0) out int own[];
        layout(location = 1) out int neighbour[];
        layout(location = 2) patch out int sum;
        void main() {
            own[gl_InvocationID] = index[gl_InvocationID % gl_PatchVerticesIn] + 100 * gl_InvocationID;
            barrier();
            neighbour[gl_InvocationID] = own[(gl_InvocationID + 1) % 32];
            barrier();
            if (gl_InvocationID == 31) {
                sum = 0;
                for (int i = 0; i < 32; i++) sum += neighbour[i];
                gl_TessLevelOuter[0] = gl_TessLevelOuter[1] = 1.0;
            }
        }";
    let evaluation = "
        layout(isolines) in;
        layout(location = 1) in int neighbour[];
        layout(location = 2) patch in int sum;
        layout(location = 0, xfb_offset = 0) out ivec2 seen;
        void main() { seen = ivec2(neighbour[int(gl_TessCoord.x) * (gl_PatchVerticesIn - 1)], sum); }";
    let gpu = Gpu::new();
    let builder = gpu.graphics(NUMBERED, "").tessellation(2, control, evaluation);
    let seen = captured(&gpu, builder, 16, |cmd| cmd.draw(0..5));
    assert_eq!(seen, [101, 49616, 0, 49616, 103, 49680, 2, 49680]);
}

#[test]
fn patches_beyond_one_buffer_run_each_shader_once_and_are_drawn_in_order() {
    let control = "
        layout(vertices = 1) out;
        layout(binding = 0) buffer Runs { uint patches, vertices; };
        void main() {
            atomicAdd(patches, 1);
            gl_TessLevelOuter = float[](64, 64, 64, 64);
            gl_TessLevelInner = float[](64, 64);
        }";
    let evaluation = "
        layout(quads) in;
        layout(binding = 0) buffer Runs { uint patches, vertices; };
        layout(location = 0) out vec4 shade[8];
        void main() {
            atomicAdd(vertices, 1);
            shade[gl_PrimitiveID % 8] = shade[0] = vec4(gl_PrimitiveID) / 255.0;
            gl_Position = vec4(gl_TessCoord.xy * 2.0 - 1.0, 0, 1);
        }";
    let fragment = "layout(location = 0) in vec4 shade[8]; layout(location = 0) out vec4 color; void main() { color = shade[0]; }";
    let gpu = Gpu::new();
    let (target, runs) = (gpu.target(8, 8), gpu.buffer(&[0_u32; 2]));
    let set = gpu.set(&[Binding::storage(&runs)]);
    let pipeline =
        gpu.graphics(NUMBERED, fragment).tessellation(1, control, evaluation).sets(&[&set]).build();
    gpu.run(|cmd| cmd.bind(&pipeline).sets(&[&set]).render(&target, || cmd.draw(0..50)));
    assert_eq!(runs.read::<u32>(), [50, 50 * 65 * 65]);
    target.pixels().assert_all([49; 4]);
}

#[test]
fn shader_objects_take_their_patch_size_and_domain_origin_from_the_state() {
    use vk::{ShaderStageFlags as Stage, TessellationDomainOrigin as Origin};
    let control = "
        layout(vertices = 1) out;
        layout(location = 0) patch out float size;
        void main() {
            size = gl_PatchVerticesIn;
            gl_TessLevelOuter = float[](1, 2, 3, 4);
            gl_TessLevelInner = float[](5, 6);
        }";
    let evaluation = "
        layout(quads, ccw) in;
        layout(location = 0) patch in float size;
        layout(location = 0) out float shade;
        void main() { shade = size / 255.0; gl_Position = vec4(gl_TessCoord.xy * 2.0 - 1.0, 0, 1); }";
    let fragment = "
        layout(location = 0) in float shade;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(shade, gl_FrontFacing, 0, 1); }";
    let gpu = Gpu::new();
    let target = gpu.target(8, 8);
    let sources = [
        (Stage::VERTEX, NUMBERED),
        (Stage::TESSELLATION_CONTROL, control),
        (Stage::TESSELLATION_EVALUATION, evaluation),
        (Stage::FRAGMENT, fragment),
    ];
    let shaders = gpu.shaders_of(&sources, &[]);
    for (size, origin, front) in [(3, Origin::UPPER_LEFT, 255), (32, Origin::LOWER_LEFT, 0)] {
        gpu.run(|cmd| {
            cmd.bind_shaders(&shaders)
                .set_default_state(&target)
                .set_primitive_topology(vk::PrimitiveTopology::PATCH_LIST);
            cmd.set_patch_control_points(size)
                .set_domain_origin(origin)
                .render(&target, || cmd.draw(0..size));
        });
        target.pixels().assert_all([size as u8, front, 0, 255]);
    }
}

#[test]
fn raising_only_the_outer_levels_adds_no_vertex_inside() {
    let gpu = Gpu::new();
    let levels = [[5.0, 2.5, 9.0, 3.0, 1.0, 1.0]];
    let is_on_edge = |point: &Point| point.iter().any(|&along| along == 0 || along == WHOLE);
    assert!(tessellate(&gpu, "quads, fractional_odd_spacing", &levels)[0].iter().all(is_on_edge));
}

#[test]
fn the_rings_of_a_quad_have_mitred_corners() {
    let inner_levels = [[9, 9], [8, 11], [17, 14], [4, 4]];
    let levels = inner_levels.map(|[u, v]| [3, 6, 9, 12, u, v].map(|level| level as f32));
    for (vertices, inner) in tessellate(&Gpu::new(), "quads", &levels).iter().zip(inner_levels) {
        // How many cells lie between a point and the nearest edges across u, and across v.
        let depths = |point: Point| {
            [0, 1].map(|axis| {
                (point[axis].min(WHOLE - point[axis]) * inner[axis] + WHOLE / 2) / WHOLE
            })
        };
        for triangle in vertices.as_chunks::<3>().0 {
            let depths = triangle.map(depths);
            let is_in_grid = depths.iter().all(|&[u, v]| u.min(v) > 0);
            let straddles = depths.iter().any(|[u, v]| u < v) && depths.iter().any(|[u, v]| u > v);
            assert!(!is_in_grid || !straddles, "{triangle:?} at inner levels {inner:?}");
        }
    }
}

/// Compiles GLSL whose locations from 16 up stand for those from 0 up, which glslang would refuse.
fn with_shared_locations(stage: vk::ShaderStageFlags, source: &str) -> Vec<u32> {
    use rspirv::binary::Assemble;
    use rspirv::dr::Operand;
    use rspirv::spirv::Decoration;
    let mut module = rspirv::dr::load_words(compile(stage, source)).unwrap();
    for annotation in &mut module.annotations {
        if let [.., Operand::Decoration(Decoration::Location), Operand::LiteralBit32(location)] =
            &mut annotation.operands[..]
        {
            *location %= 16;
        }
    }
    module.assemble()
}

#[test]
fn a_patch_and_its_vertices_each_have_their_own_locations() {
    use vk::ShaderStageFlags as Stage;
    let declarations = |way: &str| {
        format!(
            "layout(location = 0) {way} ivec2 own[];
            layout(location = 16) patch {way} float whole;
            layout(location = 16, component = 2) patch {way} vec2 beside;
            layout(location = 1) {way} Vertex {{ float pair[2]; }} vertex[];
            layout(location = 17) patch {way} Patch {{ int pair[2]; ivec4 last; }} common_;"
        )
    };
    let control = declarations("out")
        + "layout(vertices = 2) out;
        void main() {
            own[gl_InvocationID] = ivec2(1, 2) + 10 * gl_InvocationID;
            vertex[gl_InvocationID].pair = float[](3 + 10 * gl_InvocationID, 4);
            whole = 5;
            beside = vec2(6, 7);
            common_.pair = int[](8, 9);
            common_.last = ivec4(0, 0, 0, 20);
            gl_TessLevelOuter[gl_InvocationID] = 1.0;
        }";
    let evaluation = declarations("in")
        + "layout(isolines) in;
        layout(location = 0, xfb_offset = 0) out ivec4 seen[3];
        void main() {
            int end = int(gl_TessCoord.x);
            seen[0] = ivec4(own[end], vertex[end].pair[0], vertex[end].pair[1]);
            seen[1] = ivec4(whole, beside, 0);
            seen[2] = ivec4(common_.pair[0], common_.pair[1], common_.last.zw);
            gl_Position = vec4(0);
        }";
    let stages =
        [(Stage::TESSELLATION_CONTROL, control), (Stage::TESSELLATION_EVALUATION, evaluation)]
            .map(|(stage, source)| (stage, with_shared_locations(stage, &source)));
    let of_patch = [5, 6, 7, 0, 8, 9, 0, 20];
    let expected = [&[1, 2, 3, 4][..], &of_patch, &[11, 12, 13, 4], &of_patch].concat();

    // The layer counts a patch's locations among the vertices', and so sees an overlap.
    let gpu = Gpu::without_validation();
    let mut builder = gpu.graphics(NUMBERED, "").topology(vk::PrimitiveTopology::PATCH_LIST);
    builder.patch_control_points = 1;
    builder.stages.extend(stages.clone());
    assert_eq!(captured(&gpu, builder, 32, |cmd| cmd.draw(0..1)), expected);

    let mut shaders = gpu.shaders(NUMBERED, "", &[]);
    for (stage, code) in stages {
        let (kind, code) = (vk::ShaderCodeTypeEXT::SPIRV, bytemuck::cast_slice(&code));
        shaders.stages.push((stage, gpu.try_shader(stage, kind, code, &shaders.layout).unwrap()));
    }
    let (target, seen) = (gpu.target(1, 1), gpu.feedback_buffer(&[UNTOUCHED; 24]));
    gpu.run(|cmd| {
        cmd.bind_shaders(&shaders)
            .set_default_state(&target)
            .set_rasterizer_discard_enable(true)
            .set_primitive_topology(vk::PrimitiveTopology::PATCH_LIST)
            .set_patch_control_points(1)
            .set_domain_origin(vk::TessellationDomainOrigin::UPPER_LEFT);
        cmd.render(&target, || cmd.capture(&[&seen], [None, None], || cmd.draw(0..1)));
    });
    assert_eq!(seen.read::<i32>(), expected);
}
