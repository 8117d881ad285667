//! The table of Vulkan features: which Vow offers, and whether the host or Vow does the work.

use crate::host::Abilities;
use wgpu::{DownlevelFlags as Downlevel, Features as Host};

/// How a feature comes to be on one host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Support {
    /// WebGPU or wgpu has it.
    Native,
    /// Vow builds it from other things.
    Emulated,
    Missing,
}

/// A member of one of Vulkan's feature structures. Those that are not listed are missing.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    /// As the specification spells it.
    pub name: &'static str,
    /// What makes it native, if anything can.
    native_with: Option<Host>,
    /// Whether it is emulated where it is not native.
    emulated: bool,
    /// Without these it is missing either way.
    downlevel: Downlevel,
    prerequisites: Host,
}

impl Feature {
    pub fn support(&self, host: &Abilities) -> Support {
        match self.native_with {
            _ if !host.downlevel.contains(self.downlevel) => Support::Missing,
            _ if !host.features.contains(self.prerequisites) => Support::Missing,
            Some(needs) if host.features.contains(needs) => Support::Native,
            _ if self.emulated => Support::Emulated,
            _ => Support::Missing,
        }
    }

    const fn given(self, downlevel: Downlevel) -> Self {
        Self { downlevel, ..self }
    }

    const fn needing(self, prerequisites: Host) -> Self {
        Self { prerequisites, ..self }
    }

    /// Whether `name` is this feature's, in Vulkan's spelling or in snake case.
    pub fn is_named(&self, name: &str) -> bool {
        fn letters(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
        }
        letters(self.name).eq(letters(name))
    }
}

/// Whether the feature of this name works on the host.
pub fn offers(host: &Abilities, name: &str) -> bool {
    FEATURES.iter().any(|row| row.is_named(name) && row.support(host) != Support::Missing)
}

const fn native(name: &'static str) -> Feature {
    only_with(name, Host::empty())
}

const fn only_with(name: &'static str, needs: Host) -> Feature {
    Feature { emulated: false, ..emulated_without(name, needs) }
}

const fn emulated(name: &'static str) -> Feature {
    let (downlevel, prerequisites) = (Downlevel::empty(), Host::empty());
    Feature { name, native_with: None, emulated: true, downlevel, prerequisites }
}

const fn emulated_without(name: &'static str, needs: Host) -> Feature {
    Feature { native_with: Some(needs), ..emulated(name) }
}

pub const FEATURES: &[Feature] = &[
    // Vulkan 1.0
    native("robustBufferAccess"),
    native("fullDrawIndexUint32").given(Downlevel::FULL_DRAW_INDEX_UINT32),
    native("imageCubeArray").given(Downlevel::CUBE_ARRAY_TEXTURES),
    native("independentBlend").given(Downlevel::INDEPENDENT_BLEND),
    native("sampleRateShading").given(Downlevel::MULTISAMPLED_SHADING),
    only_with("dualSrcBlend", Host::DUAL_SOURCE_BLENDING),
    emulated("multiDrawIndirect"),
    emulated_without("drawIndirectFirstInstance", Host::INDIRECT_FIRST_INSTANCE),
    only_with("depthClamp", Host::DEPTH_CLIP_CONTROL),
    native("depthBiasClamp").given(Downlevel::DEPTH_BIAS_CLAMP),
    emulated("fillModeNonSolid"),
    emulated("wideLines"),
    emulated("largePoints"),
    emulated("alphaToOne"),
    native("samplerAnisotropy").given(Downlevel::ANISOTROPIC_FILTERING),
    only_with("textureCompressionETC2", Host::TEXTURE_COMPRESSION_ETC2),
    only_with("textureCompressionASTC_LDR", Host::TEXTURE_COMPRESSION_ASTC),
    only_with("textureCompressionBC", Host::TEXTURE_COMPRESSION_BC),
    emulated_without("vertexPipelineStoresAndAtomics", Host::VERTEX_WRITABLE_STORAGE),
    native("fragmentStoresAndAtomics").given(Downlevel::FRAGMENT_WRITABLE_STORAGE),
    emulated("shaderImageGatherExtended"),
    emulated("shaderStorageImageExtendedFormats"),
    emulated("shaderStorageImageReadWithoutFormat"),
    emulated("shaderStorageImageWriteWithoutFormat"),
    emulated("shaderUniformBufferArrayDynamicIndexing"),
    emulated("shaderSampledImageArrayDynamicIndexing"),
    emulated("shaderStorageBufferArrayDynamicIndexing"),
    emulated("shaderStorageImageArrayDynamicIndexing"),
    emulated_without("shaderClipDistance", Host::CLIP_DISTANCES),
    emulated("shaderCullDistance"),
    only_with("shaderFloat64", Host::SHADER_F64.union(Host::SHADER_INT64)),
    emulated("shaderInt64"),
    emulated("shaderInt16"),
    emulated("geometryShader"),
    emulated("tessellationShader"),
    emulated("shaderTessellationAndGeometryPointSize"),
    emulated("multiViewport"),
    emulated("logicOp").given(Downlevel::MULTISAMPLED_SHADING),
    emulated("occlusionQueryPrecise"),
    emulated("pipelineStatisticsQuery"),
    emulated("inheritedQueries"),
    // Vulkan 1.1
    emulated("multiviewGeometryShader"),
    emulated("multiviewTessellationShader"),
    emulated("storageBuffer16BitAccess"),
    emulated("uniformAndStorageBuffer16BitAccess"),
    emulated("storagePushConstant16"),
    emulated("storageInputOutput16"),
    emulated("variablePointersStorageBuffer"),
    emulated("variablePointers"),
    emulated("multiview"),
    emulated("shaderDrawParameters"),
    emulated("samplerYcbcrConversion"),
    // Vulkan 1.2
    emulated("samplerMirrorClampToEdge"),
    emulated("drawIndirectCount"),
    emulated("shaderOutputLayer"),
    emulated("shaderOutputViewportIndex"),
    emulated("storageBuffer8BitAccess"),
    emulated("uniformAndStorageBuffer8BitAccess"),
    emulated("storagePushConstant8"),
    only_with(
        "shaderBufferInt64Atomics",
        Host::SHADER_INT64_ATOMIC_ALL_OPS.union(Host::SHADER_INT64),
    ),
    emulated("shaderFloat16").needing(Host::SHADER_F16),
    emulated("shaderInt8"),
    emulated("bufferDeviceAddress"),
    emulated("vulkanMemoryModel"),
    emulated("vulkanMemoryModelDeviceScope"),
    emulated("scalarBlockLayout"),
    emulated("imagelessFramebuffer"),
    emulated("uniformBufferStandardLayout"),
    emulated("shaderSubgroupExtendedTypes"),
    native("separateDepthStencilLayouts"),
    emulated("hostQueryReset"),
    emulated("timelineSemaphore"),
    emulated("subgroupBroadcastDynamicId"),
    // Vulkan 1.3, and the extensions that it absorbed
    emulated("robustImageAccess"),
    emulated("texelBufferAlignment"),
    native("dynamicRendering"),
    native("synchronization2"),
    emulated("maintenance4"),
    emulated("shaderTerminateInvocation"),
    emulated("shaderDemoteToHelperInvocation"),
    native("shaderZeroInitializeWorkgroupMemory"),
    emulated("privateData"),
    emulated("inlineUniformBlock"),
    emulated("pipelineCreationCacheControl"),
    emulated("shaderIntegerDotProduct"),
    emulated("subgroupSizeControl"),
    emulated("computeFullSubgroups"),
    emulated("extendedDynamicState"),
    emulated("extendedDynamicState2"),
    // Extensions that Vulkan 1.4 absorbed
    emulated("shaderSubgroupRotate"),
    emulated("shaderSubgroupRotateClustered"),
    emulated("shaderFloatControls2"),
    emulated("pushDescriptor"),
    emulated("indexTypeUint8"),
    emulated("vertexAttributeInstanceRateDivisor"),
    emulated("vertexAttributeInstanceRateZeroDivisor"),
    // Descriptor indexing
    emulated("descriptorIndexing"),
    emulated("shaderInputAttachmentArrayDynamicIndexing"),
    emulated("shaderUniformTexelBufferArrayDynamicIndexing"),
    emulated("shaderStorageTexelBufferArrayDynamicIndexing"),
    emulated("shaderUniformBufferArrayNonUniformIndexing"),
    emulated("shaderSampledImageArrayNonUniformIndexing"),
    emulated("shaderStorageBufferArrayNonUniformIndexing"),
    emulated("shaderStorageImageArrayNonUniformIndexing"),
    emulated("shaderInputAttachmentArrayNonUniformIndexing"),
    emulated("shaderUniformTexelBufferArrayNonUniformIndexing"),
    emulated("shaderStorageTexelBufferArrayNonUniformIndexing"),
    emulated("descriptorBindingUniformBufferUpdateAfterBind"),
    emulated("descriptorBindingSampledImageUpdateAfterBind"),
    emulated("descriptorBindingStorageImageUpdateAfterBind"),
    emulated("descriptorBindingStorageBufferUpdateAfterBind"),
    emulated("descriptorBindingUniformTexelBufferUpdateAfterBind"),
    emulated("descriptorBindingStorageTexelBufferUpdateAfterBind"),
    emulated("descriptorBindingUpdateUnusedWhilePending"),
    emulated("descriptorBindingPartiallyBound"),
    emulated("descriptorBindingVariableDescriptorCount"),
    emulated("runtimeDescriptorArray"),
    emulated("descriptorBindingInlineUniformBlockUpdateAfterBind"),
    // Pipelines, copies and presentation
    emulated("maintenance5"),
    emulated("maintenance6"),
    emulated("dynamicRenderingLocalRead"),
    emulated("hostImageCopy"),
    emulated("pipelineRobustness"),
    emulated("globalPriorityQuery"),
    emulated("shaderExpectAssume"),
    emulated("graphicsPipelineLibrary"),
    emulated("swapchainMaintenance1"),
    emulated("presentId"),
    emulated("presentWait"),
    // For OpenGL and Direct3D layers
    emulated("transformFeedback"),
    emulated("geometryStreams"),
    emulated("transformFeedbackPreservesProvokingVertex"),
    emulated("primitivesGeneratedQuery"),
    emulated("primitivesGeneratedQueryWithRasterizerDiscard"),
    emulated("primitivesGeneratedQueryWithNonZeroStreams"),
    emulated("conditionalRendering"),
    emulated("inheritedConditionalRendering"),
    emulated("primitiveTopologyListRestart"),
    emulated("primitiveTopologyPatchListRestart"),
    emulated("image2DViewOf3D"),
    emulated("sampler2DViewOf3D"),
    emulated("customBorderColors"),
    emulated("customBorderColorWithoutFormat"),
    emulated("borderColorSwizzle"),
    emulated("borderColorSwizzleFromImage"),
    // Tight bounds and null descriptors
    emulated("robustBufferAccess2"),
    emulated("robustImageAccess2"),
    emulated("nullDescriptor"),
    // Float atomics
    emulated("shaderBufferFloat32Atomics"),
    emulated("shaderBufferFloat32AtomicAdd"),
    emulated("shaderSharedFloat32Atomics"),
    emulated("shaderSharedFloat32AtomicAdd"),
    emulated("shaderImageFloat32Atomics"),
    emulated("shaderImageFloat32AtomicAdd"),
    // Dynamic state and rasterisation
    only_with("extendedDynamicState3DepthClampEnable", Host::DEPTH_CLIP_CONTROL),
    emulated("extendedDynamicState3PolygonMode"),
    emulated("extendedDynamicState3RasterizationSamples"),
    emulated("extendedDynamicState3SampleMask"),
    emulated("extendedDynamicState3AlphaToCoverageEnable"),
    emulated("extendedDynamicState3AlphaToOneEnable"),
    emulated("extendedDynamicState3ColorBlendEnable"),
    emulated("extendedDynamicState3ColorBlendEquation"),
    emulated("extendedDynamicState3ColorWriteMask"),
    only_with("extendedDynamicState3DepthClipEnable", Host::DEPTH_CLIP_CONTROL),
    emulated("extendedDynamicState3ProvokingVertexMode"),
    emulated("extendedDynamicState3LineRasterizationMode"),
    emulated("extendedDynamicState3LineStippleEnable"),
    emulated("extendedDynamicState3DepthClipNegativeOneToOne"),
    emulated("extendedDynamicState3RepresentativeFragmentTestEnable")
        .given(Downlevel::FRAGMENT_WRITABLE_STORAGE),
    emulated("extendedDynamicState3TessellationDomainOrigin"),
    emulated("extendedDynamicState3RasterizationStream"),
    emulated("extendedDynamicState3LogicOpEnable").given(Downlevel::MULTISAMPLED_SHADING),
    emulated("extendedDynamicState2LogicOp").given(Downlevel::MULTISAMPLED_SHADING),
    emulated("extendedDynamicState2PatchControlPoints"),
    emulated("shaderObject"),
    emulated("rectangularLines"),
    emulated("bresenhamLines"),
    emulated("smoothLines"),
    emulated("stippledRectangularLines"),
    emulated("stippledBresenhamLines"),
    emulated("stippledSmoothLines"),
    emulated("representativeFragmentTest").given(Downlevel::FRAGMENT_WRITABLE_STORAGE),
    emulated("vertexInputDynamicState"),
    emulated("colorWriteEnable").given(Downlevel::INDEPENDENT_BLEND),
    only_with("depthClipEnable", Host::DEPTH_CLIP_CONTROL),
    emulated("depthClipControl"),
    emulated("provokingVertexLast"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_gives_each_feature_its_status() {
        let manual = include_str!("../../docs/features.md");
        for feature in FEATURES {
            let status = match (feature.native_with, feature.emulated) {
                (None, _) if feature.prerequisites.is_empty() => "Emulated",
                (None, _) => "Emulated or missing",
                (Some(needs), _) if needs.is_empty() => "Native",
                (Some(_), true) => "Native or emulated",
                (Some(_), false) => "Native or missing",
            };
            let name = feature.name.strip_prefix("extendedDynamicState3").unwrap_or(feature.name);
            let mut rows = manual.lines().map(|line| line.split(" | ").collect::<Vec<_>>());
            let row = rows.find(|row| row.len() == 3 && row[0].contains(&format!("`{name}`")));
            assert_eq!(row.map(|row| row[1]), Some(status), "{}", feature.name);
        }
    }
}
