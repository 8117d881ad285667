//! One description of graphics state, given to a pipeline or to the setters.

use crate::harness::*;
use vk::DynamicState as Dynamic;

const FACES: vk::StencilFaceFlags = vk::StencilFaceFlags::FRONT_AND_BACK;

/// Defines [`State`] from each field's default, dynamic state and setter.
macro_rules! state {
    ($cmd:ident, $samples:ident; $($field:ident: $kind:ty = $default:expr, $dynamic:ident => $set:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct State {
            $(pub $field: $kind,)*
        }

        impl Default for State {
            fn default() -> Self {
                Self::DEFAULT
            }
        }

        /// The dynamic state of each field.
        pub const ALL: &[Dynamic] = &[$(Dynamic::$dynamic,)*];

        impl State {
            pub const DEFAULT: Self = Self { $($field: $default,)* };

            /// Calls the setter of one field.
            pub fn set(&self, $cmd: &Commands, $samples: vk::SampleCountFlags, which: Dynamic) {
                let Self { $($field,)* } = *self;
                $(if which == Dynamic::$dynamic { $set; })*
            }

            /// Takes one field from `other`.
            pub fn take(&mut self, other: &Self, which: Dynamic) {
                $(if which == Dynamic::$dynamic { self.$field = other.$field; })*
            }
        }
    };
}

state! { cmd, samples;
    topology: vk::PrimitiveTopology = vk::PrimitiveTopology::TRIANGLE_LIST,
        PRIMITIVE_TOPOLOGY => cmd.set_primitive_topology(topology);
    restart: bool = false,
        PRIMITIVE_RESTART_ENABLE => cmd.set_primitive_restart_enable(restart);
    polygon_mode: vk::PolygonMode = vk::PolygonMode::FILL,
        POLYGON_MODE_EXT => cmd.set_polygon_mode(polygon_mode);
    cull: vk::CullModeFlags = vk::CullModeFlags::NONE,
        CULL_MODE => cmd.set_cull_mode(cull);
    front: vk::FrontFace = vk::FrontFace::COUNTER_CLOCKWISE,
        FRONT_FACE => cmd.set_front_face(front);
    provoking: vk::ProvokingVertexModeEXT = vk::ProvokingVertexModeEXT::FIRST_VERTEX,
        PROVOKING_VERTEX_MODE_EXT => cmd.set_provoking_vertex_mode(provoking);
    width: f32 = 1.0,
        LINE_WIDTH => cmd.set_line_width(width);
    line_mode: vk::LineRasterizationModeEXT = vk::LineRasterizationModeEXT::DEFAULT,
        LINE_RASTERIZATION_MODE_EXT => cmd.set_line_rasterization_mode(line_mode);
    stippled: bool = false,
        LINE_STIPPLE_ENABLE_EXT => cmd.set_line_stipple_enable(stippled);
    stipple: (u32, u16) = (1, 0xffff),
        LINE_STIPPLE_EXT => cmd.set_line_stipple(stipple.0, stipple.1);
    sample_mask: u32 = !0,
        SAMPLE_MASK_EXT => cmd.set_sample_mask(samples, &[sample_mask]);
    alpha_to_coverage: bool = false,
        ALPHA_TO_COVERAGE_ENABLE_EXT => cmd.set_alpha_to_coverage_enable(alpha_to_coverage);
    alpha_to_one: bool = false,
        ALPHA_TO_ONE_ENABLE_EXT => cmd.set_alpha_to_one_enable(alpha_to_one);
    representative: bool = false,
        REPRESENTATIVE_FRAGMENT_TEST_ENABLE_NV => cmd.set_representative_fragment_test_enable(representative);
    depth_test: bool = false,
        DEPTH_TEST_ENABLE => cmd.set_depth_test_enable(depth_test);
    depth_write: bool = true,
        DEPTH_WRITE_ENABLE => cmd.set_depth_write_enable(depth_write);
    stencil_test: bool = false,
        STENCIL_TEST_ENABLE => cmd.set_stencil_test_enable(stencil_test);
    stencil_pass: vk::StencilOp = vk::StencilOp::REPLACE,
        STENCIL_OP => {
            let keep = vk::StencilOp::KEEP;
            cmd.set_stencil_op(FACES, keep, stencil_pass, keep, vk::CompareOp::ALWAYS)
        };
    references: [u32; 2] = [1, 1],
        STENCIL_REFERENCE => cmd
            .set_stencil_reference(vk::StencilFaceFlags::FRONT, references[0])
            .set_stencil_reference(vk::StencilFaceFlags::BACK, references[1]);
    blend: bool = false,
        COLOR_BLEND_ENABLE_EXT => cmd.set_color_blend_enable(0, &[blend.into()]);
    factors: [vk::BlendFactor; 2] = [vk::BlendFactor::SRC_ALPHA, vk::BlendFactor::ONE_MINUS_SRC_ALPHA],
        COLOR_BLEND_EQUATION_EXT => cmd.set_color_blend_equation(0, &[equation(factors)]);
    write_mask: vk::ColorComponentFlags = vk::ColorComponentFlags::RGBA,
        COLOR_WRITE_MASK_EXT => cmd.set_color_write_mask(0, &[write_mask]);
}

fn equation([source, destination]: [vk::BlendFactor; 2]) -> vk::ColorBlendEquationEXT {
    vk::ColorBlendEquationEXT::default()
        .src_color_blend_factor(source)
        .src_alpha_blend_factor(source)
        .dst_color_blend_factor(destination)
        .dst_alpha_blend_factor(destination)
}

impl State {
    /// A pipeline with this state, but for what is `dynamic`.
    pub fn pipeline<'g>(
        &self,
        base: &GraphicsBuilder<'g, '_>,
        dynamic: &[Dynamic],
    ) -> Pipeline<'g> {
        let mut line = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
            .line_rasterization_mode(self.line_mode)
            .stippled_line_enable(self.stippled)
            .line_stipple_factor(self.stipple.0)
            .line_stipple_pattern(self.stipple.1);
        let mut provoking = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
            .provoking_vertex_mode(self.provoking);
        let mask = [self.sample_mask];
        let [front, back] = self.references.map(|reference| vk::StencilOpState {
            pass_op: self.stencil_pass,
            compare_op: vk::CompareOp::ALWAYS,
            compare_mask: 0xff,
            write_mask: 0xff,
            reference,
            ..Default::default()
        });

        let mut builder = (base.clone().dynamic(dynamic).blend(self.factors[0], self.factors[1]))
            .assembly(|a| a.topology(self.topology).primitive_restart_enable(self.restart))
            .rasterization(|r| r.polygon_mode(self.polygon_mode).line_width(self.width))
            .rasterization(|r| r.cull_mode(self.cull).front_face(self.front))
            .rasterization(|r| r.push_next(&mut line).push_next(&mut provoking))
            .multisample(|m| m.sample_mask(&mask).alpha_to_one_enable(self.alpha_to_one))
            .multisample(|m| m.alpha_to_coverage_enable(self.alpha_to_coverage))
            .depth_test(vk::CompareOp::LESS)
            .depth_stencil(|d| {
                d.depth_test_enable(self.depth_test).depth_write_enable(self.depth_write)
            })
            .depth_stencil(|d| d.stencil_test_enable(self.stencil_test).front(front).back(back));
        builder.blends[0] =
            builder.blends[0].blend_enable(self.blend).color_write_mask(self.write_mask);
        builder.blends[1..].copy_from_slice(&base.blends[1..]);
        builder.representative_fragment_test = self.representative;
        builder.build()
    }
}
