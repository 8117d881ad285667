//! Sampler YCbCr conversion, by the software sampler.
//!
//! The texture has luma in the red of its first level, and Cb and Cr in its second.

use super::{Channel, Swizzle};
use ash::vk::{self, SamplerYcbcrModelConversion as Model};

/// The factors of Cr, luma, Cb and 1 in one channel of a result.
type Row = [f32; 4];

const ONE: Row = [0.0, 0.0, 0.0, 1.0];

/// A `VkSamplerYcbcrConversion`, in few bytes since every texture's key has room for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct YcbcrConversion {
    /// The place in a [`Row`] that each channel comes from. Zero has none.
    sources: [u8; 4],
    /// A `VkSamplerYcbcrModelConversion`.
    model: u8,
    narrow_range: bool,
    /// Along each axis, chroma is sampled with the even luma samples, and not between two.
    cosited: [bool; 2],
    filters_chroma: bool,
}

impl YcbcrConversion {
    pub fn new(info: &vk::SamplerYcbcrConversionCreateInfo) -> Self {
        use vk::ColorComponentFlags as Channels;
        let swizzle = Swizzle::new(info.components, Channels::R | Channels::G | Channels::B);
        Self {
            sources: swizzle.0.map(|channel| match channel {
                Channel::Stored(index) => index,
                Channel::One => 3,
                Channel::Zero => u8::MAX,
            }),
            model: info.ycbcr_model.as_raw() as u8,
            narrow_range: info.ycbcr_range == vk::SamplerYcbcrRange::ITU_NARROW,
            cosited: [info.x_chroma_offset, info.y_chroma_offset]
                .map(|offset| offset == vk::ChromaLocation::COSITED_EVEN),
            filters_chroma: info.chroma_filter == vk::Filter::LINEAR,
        }
    }

    /// Statements that return a sample of the texture whose functions start with `name`.
    pub(super) fn sample(self, name: &str) -> String {
        let [x, y] = self.cosited.map(|cosited| if cosited { 0.5 } else { 0.0 });
        let factors = Vec::from_iter(self.rows().as_flattened().iter().map(|it| format!("{it:?}")));
        format!(
            "let luma = {name}_filter(state, request, 0, vow_is_linear(state, detail.lod)).r;\n\
             var shifted = request;\n\
             shifted.place.position += vec3({x:?}, {y:?}, 0.0) / vec3<f32>(extent);\n\
             let chroma = {name}_filter(state, shifted, 1, {});\n\
             return vec4(chroma.g, luma, chroma.r, 1.0) * mat4x4<f32>({});",
            self.filters_chroma,
            factors.join(", ")
        )
    }

    /// The swizzle, the range and the colour model, taken together.
    fn rows(self) -> [Row; 4] {
        let model = Model::from_raw(self.model.into());
        let [red, green, blue, alpha] =
            self.sources.map(|source| [0, 1, 2, 3].map(|at| f32::from(at == source)));
        if model == Model::RGB_IDENTITY {
            return [red, green, blue, alpha];
        }
        let (black, luma_codes, chroma_codes) =
            if self.narrow_range { (16.0, 219.0, 224.0) } else { (0.0, 255.0, 255.0) };
        let expand = |row, zero: f32, codes| sum(&[(255.0 / codes, row), (-zero / codes, ONE)]);
        let luma = expand(green, black, luma_codes);
        let [cr, cb] = [red, blue].map(|row| expand(row, 128.0, chroma_codes));
        // The shares of red and of blue in luma.
        let (kr, kb) = match model {
            Model::YCBCR_601 => (0.299, 0.114),
            Model::YCBCR_709 => (0.2126, 0.0722),
            Model::YCBCR_2020 => (0.2627, 0.0593),
            _ => return [cr, luma, cb, alpha],
        };
        let [red, blue] =
            [(kr, cr), (kb, cb)].map(|(k, row)| sum(&[(1.0, luma), (2.0 - 2.0 * k, row)]));
        let kg = 1.0 - kr - kb;
        [red, sum(&[(1.0 / kg, luma), (-kr / kg, red), (-kb / kg, blue)]), blue, alpha]
    }
}

fn sum(terms: &[(f32, Row)]) -> Row {
    std::array::from_fn(|at| terms.iter().map(|(factor, row)| factor * row[at]).sum())
}
