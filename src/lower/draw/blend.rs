//! Blend state as WebGPU's colour targets.
//!
//! WebGPU has no constant-alpha factors: its one constant factor takes each channel from the same
//! channel of the constant. So the host's constant is either the colour, or the alpha in all four
//! channels, and a source factor that needs the other is applied in the shader.

use crate::format::{Format, Numeric};
use crate::lower::meta::{PassFormats, carriers};
use crate::shader::entry::{Blend, Logic, Output, Premultiply};
use crate::shader::{Interface, Scalar};
use crate::state::{AttachmentBlend, BlendEquation, GraphicsState};
use ash::vk::{self, BlendFactor as Factor};

/// What the host's blend constant has to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    Color,
    Alpha,
}

impl Constant {
    fn of(factor: Factor) -> Option<Self> {
        match factor {
            Factor::CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_COLOR => Some(Self::Color),
            Factor::CONSTANT_ALPHA | Factor::ONE_MINUS_CONSTANT_ALPHA => Some(Self::Alpha),
            _ => None,
        }
    }

    pub fn value(self, constants: [f32; 4]) -> [f32; 4] {
        match self {
            Self::Color => constants,
            Self::Alpha => [constants[3]; 4],
        }
    }
}

/// How one colour attachment is drawn to.
pub struct ColorTarget {
    pub state: wgpu::ColorTargetState,
    /// `None` if nothing is written.
    pub output: Option<Output>,
    /// `None` if either will do.
    pub constant: Option<Constant>,
}

impl ColorTarget {
    pub fn unwritten(format: wgpu::TextureFormat) -> Self {
        let write_mask = wgpu::ColorWrites::empty();
        let state = wgpu::ColorTargetState { format, blend: None, write_mask };
        Self { state, output: None, constant: None }
    }

    /// The target that counts the samples which pass, if they are `counted`.
    pub fn tally(format: wgpu::TextureFormat, counted: bool) -> Self {
        let one = wgpu::BlendFactor::One;
        let add = wgpu::BlendComponent {
            src_factor: one,
            dst_factor: one,
            operation: wgpu::BlendOperation::Add,
        };
        let mut target = Self::unwritten(format);
        if counted {
            target.state.blend = Some(wgpu::BlendState { color: add, alpha: add });
            target.state.write_mask = wgpu::ColorWrites::ALL;
        }
        target
    }

    pub fn new(
        location: u32,
        format: Format,
        pass: &PassFormats,
        state: &GraphicsState,
        shader: &Interface,
    ) -> Self {
        let blend = &state.blend[location as usize];
        let logic = Logic::new(state.logic_op, format.layout()).filter(|_| state.logic_op_enable);
        let is_disabled = blend.writes_disabled || logic.is_some_and(Logic::writes_nothing);
        let source = state.color_locations.0[location as usize].map(u32::from);
        let written = shader.outputs.iter().find(|output| Some(output.location) == source);
        let channels = blend.write_mask & format.channels;
        let Some(written) = written.filter(|_| !is_disabled && !channels.is_empty()) else {
            return Self::unwritten(format.host);
        };

        let mut write_mask = wgpu::ColorWrites::from_bits_truncate(channels.as_raw());
        // A full mask spares hosts the read-modify-write.
        if channels == format.channels
            && format.host.components() as u32 == channels.as_raw().count_ones()
        {
            write_mask = wgpu::ColorWrites::ALL;
        }
        let floats = format.scalar == Scalar::Float && written.scalar == Scalar::Float;
        let clamp_from = format.output_range().filter(|_| floats).map(|(least, _)| least as i8);
        let mut output = Output {
            location,
            source: written.location,
            scalar: format.scalar,
            clamp_from,
            premultiply: None,
            codes: None,
            logic,
            blend: None,
            carriers: pass.carrier_slots(location as usize).map(|slot| Some(slot? as u8)),
        };
        let blends = blend.enable && floats && !state.logic_op_enable;
        let is_in_shader = blends_in_shader(pass, state, location as usize);
        let mut state = wgpu::ColorTargetState { format: format.host, blend: None, write_mask };
        if !blends {
            output.codes = format.coarser_codes().filter(|_| floats);
            return Self { state, output: Some(output), constant: None };
        }

        let (mut color, alpha) = (effective(blend.color), effective(blend.alpha));
        if is_in_shader {
            output.clamp_from = least_value(format);
            let equation = |it: BlendEquation| (it.source, it.operation, it.destination);
            output.blend = Some(Blend {
                color: equation(color),
                alpha: equation(alpha),
                codes: format.coarser_codes(),
            });
            return Self { state, output: Some(output), constant: None };
        }
        let (source, destination) = (Constant::of(color.source), Constant::of(color.destination));
        if source.is_some() && destination.is_some() && source != destination {
            let one_minus = matches!(
                color.source,
                Factor::ONE_MINUS_CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_ALPHA
            );
            let by_alpha = source == Some(Constant::Alpha);
            output.premultiply = Some(Premultiply { by_alpha, one_minus });
            output.clamp_from = least_value(format);
            color.source = Factor::ONE;
        }
        let opaque = !format.channels.contains(vk::ColorComponentFlags::A);
        state.blend = Some(wgpu::BlendState {
            color: component(color, opaque),
            alpha: component(alpha, false),
        });
        Self { state, output: Some(output), constant: destination.or(source) }
    }

    pub fn is_dual_source(&self) -> bool {
        let components = self.state.blend.iter().flat_map(|blend| [blend.color, blend.alpha]);
        let mut factors = components.flat_map(|c| [c.src_factor, c.dst_factor]);
        factors.any(|factor| factor.uses_second_blend_source())
    }
}

/// The host's targets, in which carriers stand for the attachments that need them.
pub fn host_targets(
    targets: Vec<Option<ColorTarget>>,
    pass: &PassFormats,
) -> Vec<Option<wgpu::ColorTargetState>> {
    let mut states = Vec::from_iter(targets.into_iter().map(|target| Some(target?.state)));
    for slot in (0..states.len()).filter(|&slot| pass.is_carried(slot)) {
        let channels = states[slot].as_ref().map_or(0, |state| state.write_mask.bits());
        for (pair, host_slot) in pass.carrier_slots(slot).into_iter().flatten().enumerate() {
            let [first, second] = [0, 1].map(|channel| channels >> (2 * pair + channel) & 1);
            let write_mask = wgpu::ColorWrites::from_bits_truncate(0b11 * first + 0b1100 * second);
            states.resize(states.len().max(host_slot + 1), None);
            states[host_slot] = Some(wgpu::ColorTargetState {
                format: carriers::HOST_FORMAT,
                blend: None,
                write_mask,
            });
        }
    }
    states
}

pub fn blends_second_source(blend: &AttachmentBlend) -> bool {
    let second = Factor::SRC1_COLOR..=Factor::ONE_MINUS_SRC1_ALPHA;
    let mut factors =
        [blend.color, blend.alpha].into_iter().flat_map(|it| [it.source, it.destination]);
    blend.enable && factors.any(|factor| second.contains(&factor))
}

pub fn any_blends_in_shader(pass: &PassFormats, state: &GraphicsState) -> bool {
    (0..pass.colors.len()).any(|slot| blends_in_shader(pass, state, slot))
}

/// Whether an attachment is blended by the fragment shader, with a copy of it.
pub fn blends_in_shader(pass: &PassFormats, state: &GraphicsState, slot: usize) -> bool {
    let blend = &state.blend[slot];
    let Some(format) = pass.colors[slot].filter(|_| blend.enable) else { return false };
    if format.lacks_blending || format.is_carried(pass.samples) {
        return true;
    }
    // The host does not clamp the factors of a normalised format that it holds as floats.
    if format.output_range().is_none() {
        return false;
    }
    let least = least_value(format);
    let takes_constant = |blend| factors(blend).any(|factor| Constant::of(factor).is_some());
    // It has one constant, which is clamped to the widest range that any attachment needs.
    let needs_wider_constant = |(other, blend): (&Option<Format>, _)| {
        other.is_some_and(|other| least_value(other) < least) && takes_constant(blend)
    };
    (least == Some(-1) && factors(blend).any(is_complement))
        || (takes_constant(blend) && pass.colors.iter().zip(&state.blend).any(needs_wider_constant))
}

/// The factors that have an effect.
fn factors(blend: &AttachmentBlend) -> impl Iterator<Item = Factor> {
    let equations = [blend.color, blend.alpha].map(effective).into_iter().filter(|_| blend.enable);
    equations.flat_map(|it| [it.source, it.destination])
}

/// Whether a factor is one minus a value, and so exceeds 1 if that is negative.
fn is_complement(factor: Factor) -> bool {
    matches!(
        factor,
        Factor::ONE_MINUS_SRC_COLOR
            | Factor::ONE_MINUS_DST_COLOR
            | Factor::ONE_MINUS_SRC_ALPHA
            | Factor::ONE_MINUS_DST_ALPHA
            | Factor::ONE_MINUS_CONSTANT_COLOR
            | Factor::ONE_MINUS_CONSTANT_ALPHA
            | Factor::ONE_MINUS_SRC1_COLOR
            | Factor::ONE_MINUS_SRC1_ALPHA
    )
}

/// `None` unless the format is normalised.
fn least_value(format: Format) -> Option<i8> {
    match format.layout().numeric {
        Numeric::Snorm => Some(-1),
        Numeric::Unorm | Numeric::Srgb => Some(0),
        _ => None,
    }
}

/// Minimum and maximum ignore their factors, and WebGPU wants those to be one.
fn effective(equation: BlendEquation) -> BlendEquation {
    match equation.operation {
        vk::BlendOp::MIN | vk::BlendOp::MAX => {
            BlendEquation { source: Factor::ONE, destination: Factor::ONE, ..equation }
        }
        _ => equation,
    }
}

/// `opaque` is for an attachment without alpha, whose host format may hold anything there.
fn component(equation: BlendEquation, opaque: bool) -> wgpu::BlendComponent {
    use wgpu::BlendFactor as Host;
    let factor = |factor| match factor {
        Factor::ONE => Host::One,
        Factor::SRC_COLOR => Host::Src,
        Factor::ONE_MINUS_SRC_COLOR => Host::OneMinusSrc,
        Factor::DST_COLOR => Host::Dst,
        Factor::ONE_MINUS_DST_COLOR => Host::OneMinusDst,
        Factor::SRC_ALPHA => Host::SrcAlpha,
        Factor::ONE_MINUS_SRC_ALPHA => Host::OneMinusSrcAlpha,
        Factor::DST_ALPHA if opaque => Host::One,
        Factor::ONE_MINUS_DST_ALPHA | Factor::SRC_ALPHA_SATURATE if opaque => Host::Zero,
        Factor::DST_ALPHA => Host::DstAlpha,
        Factor::ONE_MINUS_DST_ALPHA => Host::OneMinusDstAlpha,
        Factor::SRC_ALPHA_SATURATE => Host::SrcAlphaSaturated,
        Factor::CONSTANT_COLOR | Factor::CONSTANT_ALPHA => Host::Constant,
        Factor::ONE_MINUS_CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_ALPHA => {
            Host::OneMinusConstant
        }
        Factor::SRC1_COLOR => Host::Src1,
        Factor::ONE_MINUS_SRC1_COLOR => Host::OneMinusSrc1,
        Factor::SRC1_ALPHA => Host::Src1Alpha,
        Factor::ONE_MINUS_SRC1_ALPHA => Host::OneMinusSrc1Alpha,
        _ => Host::Zero,
    };
    wgpu::BlendComponent {
        src_factor: factor(equation.source),
        dst_factor: factor(equation.destination),
        operation: match equation.operation {
            vk::BlendOp::SUBTRACT => wgpu::BlendOperation::Subtract,
            vk::BlendOp::REVERSE_SUBTRACT => wgpu::BlendOperation::ReverseSubtract,
            vk::BlendOp::MIN => wgpu::BlendOperation::Min,
            vk::BlendOp::MAX => wgpu::BlendOperation::Max,
            _ => wgpu::BlendOperation::Add,
        },
    }
}
