//! The extensions for dynamic state, rasterisation and shader objects.

use super::{Command, Provider};
use crate::command::{bind, state};
use crate::{absent, handle::destroy, shader_object};

const EXTENDED: &[Command] = commands![
    PFN_vkCmdSetCullMode => state::cull_mode,
    PFN_vkCmdSetFrontFace => state::front_face,
    PFN_vkCmdSetPrimitiveTopology => state::topology,
    PFN_vkCmdSetViewportWithCount => state::viewport_with_count,
    PFN_vkCmdSetScissorWithCount => state::scissor_with_count,
    PFN_vkCmdBindVertexBuffers2 => bind::vertex_buffers2,
    PFN_vkCmdSetDepthTestEnable => state::depth_test,
    PFN_vkCmdSetDepthWriteEnable => state::depth_write,
    PFN_vkCmdSetDepthCompareOp => state::depth_compare,
    PFN_vkCmdSetDepthBoundsTestEnable => state::depth_bounds_test,
    PFN_vkCmdSetStencilTestEnable => state::stencil_test,
    PFN_vkCmdSetStencilOp => state::stencil_operations,
];

const EXTENDED_2: &[Command] = commands![
    PFN_vkCmdSetRasterizerDiscardEnable => state::rasterizer_discard,
    PFN_vkCmdSetDepthBiasEnable => state::depth_bias_enable,
    PFN_vkCmdSetPrimitiveRestartEnable => state::primitive_restart,
    PFN_vkCmdSetPatchControlPointsEXT => state::patch_control_points,
    PFN_vkCmdSetLogicOpEXT => state::logic_op,
];

const EXTENDED_3: &[Command] = commands![
    PFN_vkCmdSetDepthClampEnableEXT => state::depth_clamp,
    PFN_vkCmdSetPolygonModeEXT => state::polygon_mode,
    PFN_vkCmdSetRasterizationSamplesEXT => state::samples,
    PFN_vkCmdSetSampleMaskEXT => state::sample_mask,
    PFN_vkCmdSetAlphaToCoverageEnableEXT => state::alpha_to_coverage,
    PFN_vkCmdSetAlphaToOneEnableEXT => state::alpha_to_one,
    PFN_vkCmdSetColorBlendEnableEXT => state::blend_enable,
    PFN_vkCmdSetColorBlendEquationEXT => state::blend_equation,
    PFN_vkCmdSetColorWriteMaskEXT => state::color_write_mask,
    PFN_vkCmdSetDepthClipEnableEXT => state::depth_clip,
    PFN_vkCmdSetProvokingVertexModeEXT => state::provoking_vertex,
    PFN_vkCmdSetLineRasterizationModeEXT => state::line_mode,
    PFN_vkCmdSetLineStippleEnableEXT => state::line_stipple_enable,
    PFN_vkCmdSetDepthClipNegativeOneToOneEXT => state::negative_one_to_one,
    PFN_vkCmdSetRepresentativeFragmentTestEnableNV => state::representative_fragment_test,
    PFN_vkCmdSetLogicOpEnableEXT => state::logic_op_enable,
    PFN_vkCmdSetSampleLocationsEnableEXT => state::sample_locations,
    PFN_vkCmdSetViewportWScalingEnableNV => state::viewport_w_scaling,
    PFN_vkCmdSetCoverageToColorEnableNV => state::coverage_to_color,
    PFN_vkCmdSetCoverageModulationTableEnableNV => state::coverage_modulation_table,
    PFN_vkCmdSetShadingRateImageEnableNV => state::shading_rate_image,
    PFN_vkCmdSetTessellationDomainOriginEXT => state::domain_origin,
    PFN_vkCmdSetRasterizationStreamEXT => state::rasterization_stream,
    PFN_vkCmdSetConservativeRasterizationModeEXT => absent::set_one,
    PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT => absent::set_one,
    PFN_vkCmdSetCoverageToColorLocationNV => absent::set_one,
    PFN_vkCmdSetCoverageModulationModeNV => absent::set_one,
    PFN_vkCmdSetCoverageReductionModeNV => absent::set_one,
    PFN_vkCmdSetCoverageModulationTableNV => absent::set_two,
    PFN_vkCmdSetColorBlendAdvancedEXT => absent::set_array,
    PFN_vkCmdSetViewportSwizzleNV => absent::set_array,
];

const VERTEX_INPUT: &[Command] = commands![PFN_vkCmdSetVertexInputEXT => state::vertex_input];

const LINE_STIPPLE: &[Command] = commands![PFN_vkCmdSetLineStippleKHR => state::line_stipple];

const SHADER_OBJECTS: &[Command] = commands![
    PFN_vkCreateShadersEXT => shader_object::create,
    PFN_vkDestroyShaderEXT => destroy,
    PFN_vkGetShaderBinaryDataEXT => shader_object::get_binary,
    PFN_vkCmdBindShadersEXT => bind::shaders,
];

pub static PROVIDERS: &[Provider] = &[
    extension!(ext::extended_dynamic_state).core_in(3).device(&[EXTENDED]),
    extension!(ext::extended_dynamic_state2).core_in(3).device(&[EXTENDED_2]),
    extension!(ext::extended_dynamic_state3).device(&[EXTENDED_3]),
    extension!(ext::vertex_input_dynamic_state).device(&[VERTEX_INPUT]),
    extension!(ext::shader_object).device(&[
        SHADER_OBJECTS,
        EXTENDED,
        EXTENDED_2,
        EXTENDED_3,
        VERTEX_INPUT,
    ]),
    extension!(ext::line_rasterization).device(&[LINE_STIPPLE]),
    extension!(khr::line_rasterization).core_in(4).device(&[LINE_STIPPLE]),
    extension!(ext::color_write_enable)
        .only_with("colorWriteEnable")
        .device(&[commands![PFN_vkCmdSetColorWriteEnableEXT => state::color_write_enable]]),
    extension!(ext::depth_clip_enable).only_with("depthClipEnable"),
    extension!(ext::depth_clip_control),
    extension!(ext::provoking_vertex),
    extension!(nv::representative_fragment_test).only_with("representativeFragmentTest"),
];
