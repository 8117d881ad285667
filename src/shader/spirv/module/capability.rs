//! The SPIR-V capabilities that Vow accepts.

use rspirv::spirv::Capability;

/// Whether a module may declare this capability.
pub fn is_offered(capability: Capability) -> bool {
    use Capability::*;
    matches!(
        capability,
        Matrix
            | Shader
            // For the module's other entry points; their built-ins are refused where they are used.
            | Geometry
            | Tessellation
            | ClipDistance
            | CullDistance
            | SampleRateShading
            | InterpolationFunction
            | DerivativeControl
            | InputAttachment
            | Sampled1D
            | Image1D
            | SampledBuffer
            | ImageBuffer
            | SampledCubeArray
            | ImageCubeArray
            | ImageQuery
            | ImageGatherExtended
            | ImageMSArray
            | StorageImageMultisample
            | StorageImageExtendedFormats
            | StorageImageReadWithoutFormat
            | StorageImageWriteWithoutFormat
            | UniformBufferArrayDynamicIndexing
            | SampledImageArrayDynamicIndexing
            | StorageBufferArrayDynamicIndexing
            | StorageImageArrayDynamicIndexing
            | ShaderNonUniform
            | DrawParameters
            | MultiView
            | DeviceGroup
            | GroupNonUniform
            | GroupNonUniformVote
            | GroupNonUniformBallot
            | GroupNonUniformShuffle
            | GroupNonUniformShuffleRelative
            | GroupNonUniformQuad
            | DemoteToHelperInvocation
            | SignedZeroInfNanPreserve
            | RoundingModeRTE
    )
}
