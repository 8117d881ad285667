//! Image types, and image instructions with their operands as [`ImageAccess`] wants them.

use ash::vk;
use rspirv::spirv::{Dim, ImageFormat, ImageOperands, Op};

use super::binary::Instruction;
use super::{Item, Reader};
use crate::Result;
use crate::shader::compiler::ir::{Intrinsic, Kind, Pointer, Type, Value, numbers};
use crate::shader::compiler::{Id, invalid, unsupported};
use crate::shader::{
    AtomicOperation, Behaviour, BuiltIns, Dimension, ImageAccess, ImageType, Level, Offset,
};

/// Reads an `OpTypeImage` whose sampled type is `component`.
pub fn parse_type(instruction: &Instruction, component: &Type) -> Result<ImageType> {
    let [_, _, _, _, arrayed, multisampled, sampled] = instruction.words()?;
    let dimension = match instruction.enumerant(2, Dim::from_u32)? {
        Dim::Dim1D => Dimension::D1,
        Dim::Dim2D => Dimension::D2,
        Dim::Dim3D => Dimension::D3,
        Dim::DimCube => Dimension::Cube,
        Dim::DimBuffer => Dimension::Buffer,
        Dim::DimSubpassData => Dimension::InputAttachment,
        other => unsupported!("{other:?}"),
    };
    if arrayed != 0 && matches!(dimension, Dimension::D3 | Dimension::Buffer) {
        invalid!("an image of dimension {dimension:?} has no layers");
    }
    let storage = sampled == 2 && dimension != Dimension::InputAttachment;
    let format = vulkan_format(instruction.enumerant(7, ImageFormat::from_u32)?)?;
    Ok(ImageType {
        dimension,
        arrayed: arrayed != 0,
        multisampled: multisampled != 0,
        scalar: component.vector()?.0.scalar()?,
        storage,
        format: if storage { format.as_raw() } else { 0 },
    })
}

fn vulkan_format(format: ImageFormat) -> Result<vk::Format> {
    use {ImageFormat::*, vk::Format as F};
    Ok(match format {
        Unknown => F::UNDEFINED,
        Rgba32f => F::R32G32B32A32_SFLOAT,
        Rgba16f => F::R16G16B16A16_SFLOAT,
        Rg32f => F::R32G32_SFLOAT,
        Rg16f => F::R16G16_SFLOAT,
        R32f => F::R32_SFLOAT,
        R16f => F::R16_SFLOAT,
        R11fG11fB10f => F::B10G11R11_UFLOAT_PACK32,
        Rgba16 => F::R16G16B16A16_UNORM,
        Rgb10A2 => F::A2B10G10R10_UNORM_PACK32,
        Rgba8 => F::R8G8B8A8_UNORM,
        Rg16 => F::R16G16_UNORM,
        Rg8 => F::R8G8_UNORM,
        R16 => F::R16_UNORM,
        R8 => F::R8_UNORM,
        Rgba16Snorm => F::R16G16B16A16_SNORM,
        Rgba8Snorm => F::R8G8B8A8_SNORM,
        Rg16Snorm => F::R16G16_SNORM,
        Rg8Snorm => F::R8G8_SNORM,
        R16Snorm => F::R16_SNORM,
        R8Snorm => F::R8_SNORM,
        Rgba32i => F::R32G32B32A32_SINT,
        Rgba16i => F::R16G16B16A16_SINT,
        Rgba8i => F::R8G8B8A8_SINT,
        Rg32i => F::R32G32_SINT,
        Rg16i => F::R16G16_SINT,
        Rg8i => F::R8G8_SINT,
        R32i => F::R32_SINT,
        R16i => F::R16_SINT,
        R8i => F::R8_SINT,
        Rgba32ui => F::R32G32B32A32_UINT,
        Rgba16ui => F::R16G16B16A16_UINT,
        Rgb10a2ui => F::A2B10G10R10_UINT_PACK32,
        Rgba8ui => F::R8G8B8A8_UINT,
        Rg32ui => F::R32G32_UINT,
        Rg16ui => F::R16G16_UINT,
        Rg8ui => F::R8G8_UINT,
        R32ui => F::R32_UINT,
        R16ui => F::R16_UINT,
        R8ui => F::R8_UINT,
        R64ui | R64i => unsupported!("image format {format:?}"),
    })
}

/// The image, and any sampler, that an instruction uses.
struct Handles {
    ty: ImageType,
    image: Pointer,
    sampler: Option<Pointer>,
}

impl Handles {
    fn of_image(image: Pointer) -> Result<Self> {
        match image.ty {
            Type::Image(ty) | Type::SampledImage(ty) => Ok(Self { ty, image, sampler: None }),
            _ => invalid!("{} is not an image", image.ty),
        }
    }

    /// The components of a coordinate, without the layer.
    fn dimensions(&self) -> u32 {
        match self.ty.dimension {
            Dimension::D1 | Dimension::Buffer => 1,
            Dimension::D2 | Dimension::InputAttachment => 2,
            Dimension::D3 | Dimension::Cube => 3,
        }
    }

    fn texel(&self) -> Type {
        Type::Vector(self.ty.scalar.into(), 4)
    }

    /// An integer coordinate as a `vec3<i32>`. A cube's face and layer share one component.
    fn texel_coordinate(&self, coordinate: &Value) -> Result<Value> {
        let size = (self.dimensions() + u32::from(self.ty.arrayed)).min(3);
        coordinate.as_kind(Kind::Sint)?.components(0, size)?.padded(3)
    }
}

/// An instruction's optional operands.
#[derive(Default)]
struct Operands {
    bias: Option<Value>,
    lod: Option<Value>,
    gradients: Option<[Value; 2]>,
    offset: Option<Value>,
    offsets: Option<Value>,
    sample: Option<Value>,
}

/// Classifies an offset, and appends it to `arguments` if it is dynamic.
fn pass_offset(offset: Option<&Value>, arguments: &mut Vec<Value>) -> Result<Offset> {
    let Some(offset) = offset else { return Ok(Offset::None) };
    let offset = offset.as_kind(Kind::Sint)?.padded(3)?;
    Ok(match offset.bits() {
        Some([0, 0, 0]) => Offset::None,
        Some(&[x, y, z]) => Offset::Constant([x, y, z].map(|it| it as i32)),
        _ => {
            arguments.push(offset);
            Offset::Dynamic
        }
    })
}

impl Reader<'_> {
    /// An image instruction that has a result.
    pub(super) fn image(&mut self, instruction: &Instruction, ty: &Type) -> Result<Value> {
        let (op, id) = (instruction.op, instruction.word(2)?);
        let size = ty.vector()?.1;
        let image = |this: &Self| Handles::of_image(this.pointer(id)?);
        match op {
            Op::ImageFetch | Op::ImageRead => {
                self.fetch(instruction, &image(self)?)?.components(0, size)
            }
            Op::ImageQuerySize | Op::ImageQuerySizeLod => {
                let level = match op {
                    Op::ImageQuerySize => Value::zero(Type::SINT),
                    _ => self.image_number(instruction.word(3)?)?.cast(&Type::SINT)?,
                };
                let extent = Type::Vector(Kind::Uint, 3);
                self.image_call(&image(self)?, ImageAccess::Size, extent, &[level])?
                    .components(0, size)
            }
            Op::ImageQueryLevels => {
                self.image_call(&image(self)?, ImageAccess::Levels, Type::UINT, &[])
            }
            Op::ImageQuerySamples => {
                self.image_call(&image(self)?, ImageAccess::Samples, Type::UINT, &[])
            }
            Op::ImageQueryLod => {
                self.b.note_derivatives()?;
                let handles = self.sampled_image(id)?;
                let coordinate = self.image_number(instruction.word(3)?)?.as_kind(Kind::Float)?;
                let coordinate = coordinate.components(0, handles.dimensions())?.padded(4)?;
                let levels = Type::Vector(Kind::Float, 2);
                self.image_call(&handles, ImageAccess::QueryLod, levels, &[coordinate])
            }
            Op::ImageGather | Op::ImageDrefGather => {
                self.gather(instruction, &self.sampled_image(id)?)
            }
            _ if op <= Op::ImageSampleProjDrefExplicitLod => {
                self.sample(instruction, &self.sampled_image(id)?)
            }
            _ => unsupported!("this instruction"),
        }
    }

    pub(super) fn image_write(&mut self, instruction: &Instruction) -> Result<()> {
        let [image, coordinate, texel] = instruction.words()?;
        let handles = Handles::of_image(self.pointer(image)?)?;
        if !handles.ty.storage || handles.ty.multisampled {
            unsupported!("writing to this type of image");
        }
        self.image_operands(instruction.rest(3))?;
        let coordinate = handles.texel_coordinate(&self.image_number(coordinate)?)?;
        let texel = self.value(texel)?.padded(4)?.cast(&handles.texel())?;
        self.image_call(&handles, ImageAccess::Store, Type::Void, &[coordinate, texel]).map(drop)
    }

    pub(super) fn image_atomic(
        &mut self,
        image: Pointer,
        coordinate: &Value,
        operation: AtomicOperation,
        [value, comparand]: [Value; 2],
    ) -> Result<Value> {
        let handles = Handles::of_image(image)?;
        if !handles.ty.storage || handles.ty.multisampled {
            unsupported!("an atomic operation on this type of image");
        }
        let arguments = [handles.texel_coordinate(coordinate)?, value, comparand];
        self.image_call(&handles, ImageAccess::Atomic(operation), Type::UINT, &arguments)
    }

    fn fetch(&mut self, instruction: &Instruction, handles: &Handles) -> Result<Value> {
        let operands = self.image_operands(instruction.rest(4))?;
        let mut coordinate = handles.texel_coordinate(&self.image_number(instruction.word(3)?)?)?;
        if let Some(offset) = &operands.offset {
            let offset = offset.as_kind(Kind::Sint)?.padded(3)?;
            coordinate = self.b.pin(&coordinate) + offset;
        }
        if handles.ty.dimension == Dimension::InputAttachment {
            self.b.require_fragment_stage()?;
            self.b.shader.interface.built_ins |= BuiltIns::FRAG_COORD;
        }
        let level = operands.sample.or(operands.lod).unwrap_or(0.into()).cast(&Type::SINT)?;
        self.image_call(handles, ImageAccess::Load, handles.texel(), &[coordinate, level])
    }

    fn sample(&mut self, instruction: &Instruction, handles: &Handles) -> Result<Value> {
        use Op::*;
        let (compare, projective) = match instruction.op {
            ImageSampleImplicitLod | ImageSampleExplicitLod => (false, false),
            ImageSampleDrefImplicitLod | ImageSampleDrefExplicitLod => (true, false),
            ImageSampleProjImplicitLod | ImageSampleProjExplicitLod => (false, true),
            _ => (true, true),
        };
        let operands = self.image_operands(instruction.rest(4 + usize::from(compare)))?;
        let mut arguments = self.sample_position(instruction, handles, compare, projective)?;
        let level = if let Some(gradients) = &operands.gradients {
            for gradient in gradients {
                arguments.push(gradient.as_kind(Kind::Float)?.padded(3)?);
            }
            Level::Gradient
        } else if let Some(lod) = &operands.lod {
            arguments.push(lod.cast(&Type::FLOAT)?);
            Level::Explicit
        } else if let Some(bias) = &operands.bias {
            arguments.push(bias.cast(&Type::FLOAT)?);
            Level::Bias
        } else {
            Level::Implicit
        };
        if matches!(level, Level::Implicit | Level::Bias) {
            self.b.note_derivatives()?;
        }
        let offset = pass_offset(operands.offset.as_ref(), &mut arguments)?;
        let ty = if compare { Type::FLOAT } else { handles.texel() };
        self.image_call(handles, ImageAccess::Sample { level, compare, offset }, ty, &arguments)
    }

    fn gather(&mut self, instruction: &Instruction, handles: &Handles) -> Result<Value> {
        let compare = instruction.op == Op::ImageDrefGather;
        let component = if compare { 0 } else { self.module.literal(instruction.word(4)?)?.min(3) };
        let operands = self.image_operands(instruction.rest(5))?;
        let position = self.sample_position(instruction, handles, compare, false)?;
        let mut gather = |offset: Option<&Value>| {
            let mut arguments = position.clone();
            let offset = pass_offset(offset, &mut arguments)?;
            let access = ImageAccess::Gather { component, compare, offset };
            self.image_call(handles, access, handles.texel(), &arguments)
        };
        let Some(offsets) = operands.offsets else { return gather(operands.offset.as_ref()) };
        // Each offset selects the texel at (i0, j0), which a gather returns last.
        let texels = (0..4).map(|index| gather(Some(&offsets.part(index)?))?.part(3));
        Value::vector(handles.ty.scalar.into(), 4, &texels.collect::<Result<Vec<_>>>()?)
    }

    /// The coordinate as a `vec4<f32>`, and the depth reference if there is one.
    fn sample_position(
        &mut self,
        instruction: &Instruction,
        handles: &Handles,
        compare: bool,
        projective: bool,
    ) -> Result<Vec<Value>> {
        let size = handles.dimensions() + u32::from(handles.ty.arrayed);
        let coordinate = self.image_number(instruction.word(3)?)?.as_kind(Kind::Float)?;
        let mut position = vec![coordinate.components(0, size)?];
        if compare {
            position.push(self.image_number(instruction.word(4)?)?.cast(&Type::FLOAT)?);
        }
        if projective {
            let divisor = self.b.pin(&coordinate.components(size, 1)?);
            position.iter_mut().for_each(|value| *value = &*value / &divisor);
        }
        position[0] = position[0].padded(4)?;
        Ok(position)
    }

    /// An operand in 32 bits, whatever its own width.
    pub(super) fn image_number(&self, id: Id) -> Result<Value> {
        let value = self.value(id)?;
        match value.ty.kind() {
            Some(Kind::Int64) => numbers::word(&value),
            _ => Ok(numbers::widen(&value, true)),
        }
    }

    fn sampled_image(&self, id: Id) -> Result<Handles> {
        let (image, sampler) = match self.item(id)? {
            Item::SampledImage { image, sampler } if matches!(sampler.ty, Type::Sampler) => {
                (image, sampler)
            }
            Item::Pointer(both) if matches!(both.ty, Type::SampledImage(_)) => (both.clone(), both),
            _ => invalid!("%{id} is not a sampled image"),
        };
        Ok(Handles { sampler: Some(sampler), ..Handles::of_image(image)? })
    }

    fn image_operands(&mut self, words: &[u32]) -> Result<Operands> {
        let Some((&mask, ids)) = words.split_first() else { return Ok(Operands::default()) };
        let coherent = ImageOperands::NON_PRIVATE_TEXEL | ImageOperands::VOLATILE_TEXEL;
        if ImageOperands::from_bits_retain(mask).intersects(coherent) {
            self.b.note(Behaviour::COHERENT_BUFFERS | Behaviour::COHERENT_IMAGES);
        }
        let mut ids = ids.iter();
        let mut next = || match ids.next() {
            Some(&id) => self.image_number(id),
            None => invalid!("an image operand is missing"),
        };
        let mut operands = Operands::default();
        for operand in ImageOperands::from_bits_retain(mask) {
            match operand {
                ImageOperands::BIAS => operands.bias = Some(next()?),
                ImageOperands::LOD => operands.lod = Some(next()?),
                ImageOperands::GRAD => operands.gradients = Some([next()?, next()?]),
                ImageOperands::CONST_OFFSET | ImageOperands::OFFSET => {
                    operands.offset = Some(next()?)
                }
                ImageOperands::CONST_OFFSETS => operands.offsets = Some(next()?),
                ImageOperands::SAMPLE => operands.sample = Some(next()?),
                // The image's format decides these, and must agree with them.
                ImageOperands::SIGN_EXTEND | ImageOperands::ZERO_EXTEND => {}
                ImageOperands::NONTEMPORAL => {}
                ImageOperands::MAKE_TEXEL_AVAILABLE | ImageOperands::MAKE_TEXEL_VISIBLE => {
                    drop(next()?)
                }
                _ if coherent.contains(operand) => {}
                _ => unsupported!("{operand:?}"),
            }
        }
        Ok(operands)
    }

    fn image_call(
        &mut self,
        handles: &Handles,
        access: ImageAccess,
        ty: Type,
        parameters: &[Value],
    ) -> Result<Value> {
        if handles.image.global().is_some_and(|global| global.decorations.coherent) {
            self.b.note(Behaviour::COHERENT_BUFFERS | Behaviour::COHERENT_IMAGES);
        }
        let pointers = [&handles.image].into_iter().chain(&handles.sampler).cloned().collect();
        Ok(self.b.operation(Intrinsic::Image(access), &ty, pointers, parameters.into()))
    }
}
