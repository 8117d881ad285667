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
            | GroupNonUniformArithmetic
            | GroupNonUniformClustered
            | GroupNonUniformRotateKHR
            | GroupNonUniformQuad
            | Int8
            | Int16
            | Int64
            | Int64Atomics
            | Float16
            | Float64
            | AtomicFloat32AddEXT
            | StorageBuffer8BitAccess
            | UniformAndStorageBuffer8BitAccess
            | StoragePushConstant8
            | StorageBuffer16BitAccess
            | UniformAndStorageBuffer16BitAccess
            | StoragePushConstant16
            | DotProduct
            | DotProductInputAll
            | DotProductInput4x8Bit
            | DotProductInput4x8BitPacked
            | PhysicalStorageBufferAddresses
            | VariablePointers
            | VariablePointersStorageBuffer
            | VulkanMemoryModel
            | VulkanMemoryModelDeviceScope
            | DemoteToHelperInvocation
            | SignedZeroInfNanPreserve
            | RoundingModeRTE
    )
}
