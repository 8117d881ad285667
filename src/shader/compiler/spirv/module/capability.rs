//! The SPIR-V capabilities that Vow accepts.

use rspirv::spirv::Capability;

/// Whether a module may declare this capability.
pub fn is_offered(capability: Capability) -> bool {
    use Capability::*;
    matches!(
        capability,
        Matrix
            | Shader
            | Geometry
            | GeometryPointSize
            | GeometryStreams
            | Tessellation
            | TessellationPointSize
            | TransformFeedback
            | MultiViewport
            | ShaderLayer
            | ShaderViewportIndex
            | ShaderViewportIndexLayerEXT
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
            | InputAttachmentArrayDynamicIndexing
            | UniformTexelBufferArrayDynamicIndexing
            | StorageTexelBufferArrayDynamicIndexing
            | RuntimeDescriptorArray
            | ShaderNonUniform
            | UniformBufferArrayNonUniformIndexing
            | SampledImageArrayNonUniformIndexing
            | StorageBufferArrayNonUniformIndexing
            | StorageImageArrayNonUniformIndexing
            | InputAttachmentArrayNonUniformIndexing
            | UniformTexelBufferArrayNonUniformIndexing
            | StorageTexelBufferArrayNonUniformIndexing
            | ExpectAssumeKHR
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
            | StorageInputOutput16
            | DotProduct
            | DotProductInputAll
            | DotProductInput4x8Bit
            | DotProductInput4x8BitPacked
            | PhysicalStorageBufferAddresses
            | VariablePointers
            | VariablePointersStorageBuffer
            // It changes only blocks of workgroup memory, which are refused where they are declared.
            | WorkgroupMemoryExplicitLayoutKHR
            | VulkanMemoryModel
            | VulkanMemoryModelDeviceScope
            | DemoteToHelperInvocation
            | SignedZeroInfNanPreserve
            | RoundingModeRTE
            | FloatControls2
    )
}
