//! Blending into a normalised format whose host format is wider, and so neither rounds nor
//! saturates as it should.
//!
//! Such attachments are rounded when the host pass ends. The pass must end early if a blend would
//! otherwise read a value out of range, or take a fraction for one bit of alpha. Other blends may
//! meet extra precision, which keeps them between the results that rounding each one down and up
//! would give, and Vulkan allows either.

use crate::format::{Format, Numeric};
use crate::state::{AttachmentBlend, BlendEquation, MAX_COLOR_ATTACHMENTS};
use ash::vk::{self, BlendFactor as Factor, BlendOp, ColorComponentFlags as Channels};

/// How blending may leave a value that was in range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Overflow {
    #[default]
    None,
    /// It only adds, so saturating once at the end gives the same.
    Rising,
    /// The same for subtracting.
    Falling,
    Any,
}

/// What blending does to one attachment.
#[derive(Clone, Copy, Debug, Default)]
struct BlendEffect {
    /// Of colour and of alpha.
    overflow: [Overflow; 2],
    /// Whether a factor comes from the attachment's colour, and from its alpha.
    is_factor: [bool; 2],
    /// It may leave a fraction in one bit of alpha.
    splits_alpha: bool,
}

/// What blended draws do to the attachments that need rounding.
#[derive(Clone, Copy, Debug, Default)]
pub struct Blending {
    effects: [Option<BlendEffect>; MAX_COLOR_ATTACHMENTS],
    /// What the blend constants must be clamped to, if the host would not.
    constant_range: Option<(f32, f32)>,
}

impl Blending {
    /// `None` if no such attachment is blended.
    pub fn new(
        formats: &[Option<Format>; MAX_COLOR_ATTACHMENTS],
        blends: &[AttachmentBlend; MAX_COLOR_ATTACHMENTS],
    ) -> Option<Self> {
        let effects = std::array::from_fn(|slot| BlendEffect::new(formats[slot]?, &blends[slot]));
        let takes_constants = |blend: &AttachmentBlend| {
            let mut factors = [blend.color, blend.alpha].into_iter().flat_map(factors);
            let constants = Factor::CONSTANT_COLOR..=Factor::ONE_MINUS_CONSTANT_ALPHA;
            blend.enable && factors.any(|factor| constants.contains(&factor))
        };
        // The host has one set of constants, so where formats disagree the widest range wins.
        let constant_range = (formats.iter().zip(blends))
            .filter_map(|(format, blend)| format.filter(|_| takes_constants(blend)))
            .map(|format| match format.layout().numeric {
                Numeric::Unorm | Numeric::Srgb => (0.0, 1.0),
                Numeric::Snorm => (-1.0, 1.0),
                _ => (f32::NEG_INFINITY, f32::INFINITY),
            })
            .max_by(|a: &(f32, f32), b| b.0.total_cmp(&a.0));
        effects.iter().any(Option::is_some).then_some(Self { effects, constant_range })
    }

    pub fn clamp_constants(&self, constants: [f32; 4]) -> [f32; 4] {
        let Some((least, most)) = self.constant_range else { return constants };
        constants.map(|constant| constant.clamp(least, most))
    }

    /// Whether attachments must be rounded between these draws and `next`.
    pub fn disturbs(&self, next: &Self) -> bool {
        let mut pairs =
            self.effects.iter().zip(&next.effects).filter_map(|(first, next)| first.zip(*next));
        pairs.any(|(first, next)| first.disturbs(next))
    }

    fn add(&mut self, next: &Self) {
        for (effect, next) in self.effects.iter_mut().zip(next.effects) {
            let Some(next) = next else { continue };
            let effect = effect.get_or_insert_default();
            effect.splits_alpha |= next.splits_alpha;
            for (overflow, next) in effect.overflow.iter_mut().zip(next.overflow) {
                *overflow = match (*overflow, next) {
                    (Overflow::None, only) | (only, Overflow::None) => only,
                    (first, next) if first == next => first,
                    _ => Overflow::Any,
                };
            }
        }
    }
}

/// What a pass has blended since it was last encoded.
#[derive(Default)]
pub struct Unrounded {
    pub blending: Blending,
    /// The least and the greatest corner of all the scissors.
    corners: Option<[[u32; 2]; 2]>,
}

impl Unrounded {
    pub fn add(&mut self, blending: &Blending, [x, y, width, height]: [u32; 4]) {
        self.blending.add(blending);
        let [[left, top], [right, bottom]] = self.corners.unwrap_or([[x, y]; 2]);
        let greatest = [right.max(x + width), bottom.max(y + height)];
        self.corners = Some([[left.min(x), top.min(y)], greatest]);
    }

    /// Each colour slot that needs rounding, and where.
    pub fn areas(&self) -> impl Iterator<Item = (usize, vk::Rect2D)> {
        let [[left, top], [right, bottom]] = self.corners.unwrap_or_default();
        let area = vk::Rect2D {
            offset: vk::Offset2D { x: left as i32, y: top as i32 },
            extent: vk::Extent2D { width: right - left, height: bottom - top },
        };
        let slots = self.blending.effects.iter().enumerate();
        slots.filter_map(move |(slot, effect)| effect.map(|_| (slot, area)))
    }
}

impl BlendEffect {
    fn new(format: Format, blend: &AttachmentBlend) -> Option<Self> {
        let written = blend.write_mask & format.channels;
        if !blend.enable || blend.writes_disabled || written.is_empty() {
            return None;
        }
        let largest_codes = format.coarser_codes()?;
        let parts = [(blend.color, !Channels::A), (blend.alpha, Channels::A)]
            .map(|(equation, channels)| written.intersects(channels).then_some(equation));
        let overflow = |part: usize| match (parts[part], format.output_range()) {
            (Some(equation), Some(_)) => overflow(equation, format.layout().numeric, part == 1),
            _ => Overflow::None,
        };
        let [color, alpha] = parts.map(|part| part.map_or([Factor::ZERO; 2], factors));
        Some(Self {
            overflow: [0, 1].map(overflow),
            is_factor: [
                color.into_iter().any(reads_color),
                color.into_iter().any(reads_alpha)
                    || alpha.into_iter().any(|factor| reads_color(factor) || reads_alpha(factor)),
            ],
            splits_alpha: parts[1].is_some() && largest_codes[3] == 1,
        })
    }

    fn disturbs(self, next: Self) -> bool {
        let meets_overflow = |part: usize| match self.overflow[part] {
            Overflow::None => false,
            Overflow::Any => true,
            direction => next.overflow[part] != direction || next.is_factor[part],
        };
        meets_overflow(0) || meets_overflow(1) || self.splits_alpha && next.is_factor[1]
    }
}

/// The factors that an equation uses.
fn factors(equation: BlendEquation) -> [Factor; 2] {
    match equation.operation {
        BlendOp::MIN | BlendOp::MAX => [Factor::ONE; 2],
        _ => [equation.source, equation.destination],
    }
}

fn reads_color(factor: Factor) -> bool {
    matches!(factor, Factor::DST_COLOR | Factor::ONE_MINUS_DST_COLOR)
}

fn reads_alpha(factor: Factor) -> bool {
    matches!(factor, Factor::DST_ALPHA | Factor::ONE_MINUS_DST_ALPHA | Factor::SRC_ALPHA_SATURATE)
}

/// Each factor with the one that is one minus it.
const COMPLEMENTS: [[Factor; 2]; 8] = [
    [Factor::SRC_COLOR, Factor::ONE_MINUS_SRC_COLOR],
    [Factor::DST_COLOR, Factor::ONE_MINUS_DST_COLOR],
    [Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA],
    [Factor::DST_ALPHA, Factor::ONE_MINUS_DST_ALPHA],
    [Factor::CONSTANT_COLOR, Factor::ONE_MINUS_CONSTANT_COLOR],
    [Factor::CONSTANT_ALPHA, Factor::ONE_MINUS_CONSTANT_ALPHA],
    [Factor::SRC1_COLOR, Factor::ONE_MINUS_SRC1_COLOR],
    [Factor::SRC1_ALPHA, Factor::ONE_MINUS_SRC1_ALPHA],
];

fn overflow(equation: BlendEquation, numeric: Numeric, is_alpha: bool) -> Overflow {
    let BlendEquation { source, destination, operation } = equation;
    let is_mean =
        COMPLEMENTS.iter().any(|&it| it == [source, destination] || it == [destination, source]);
    // The source makes up its own weight, as in `s + d * (1 - s)`.
    let is_screen = source == Factor::ONE
        && (destination == Factor::ONE_MINUS_SRC_COLOR
            || is_alpha && destination == Factor::ONE_MINUS_SRC_ALPHA);
    match operation {
        BlendOp::MIN | BlendOp::MAX => Overflow::None,
        BlendOp::ADD if is_mean || [source, destination].contains(&Factor::ZERO) => Overflow::None,
        _ if numeric == Numeric::Snorm => Overflow::Any,
        BlendOp::ADD if is_screen => Overflow::None,
        BlendOp::ADD if destination == Factor::ONE => Overflow::Rising,
        BlendOp::REVERSE_SUBTRACT if destination == Factor::ONE => Overflow::Falling,
        _ => Overflow::Any,
    }
}
