//! Noto Sans Mono in three styles, laid out as one atlas of coverage bytes.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

/// `FONT_WIDTH` in paint.frag.
const ATLAS_WIDTH: usize = 2048;
const ROW_HEIGHT: usize = 32;

#[derive(Clone, Copy)]
pub enum Style {
    Title,
    Heading,
    Body,
}

impl Style {
    const ALL: [Self; 3] = [Self::Title, Self::Heading, Self::Body];

    fn face(self) -> (FontWeight, RasterHeight) {
        match self {
            Self::Title => (FontWeight::Bold, RasterHeight::Size32),
            Self::Heading => (FontWeight::Bold, RasterHeight::Size20),
            Self::Body => (FontWeight::Regular, RasterHeight::Size16),
        }
    }

    /// The width and the height of every glyph.
    pub fn cell(self) -> [usize; 2] {
        let (weight, height) = self.face();
        [get_raster_width(weight, height), height.val()]
    }

    /// Where a glyph starts in the atlas. Anything but printable ASCII is a question mark.
    pub fn origin(self, character: char) -> [usize; 2] {
        let character = if (' '..='~').contains(&character) { character } else { '?' };
        [(character as usize - ' ' as usize) * self.cell()[0], self as usize * ROW_HEIGHT]
    }
}

pub fn atlas() -> Vec<u8> {
    let mut atlas = vec![0; ATLAS_WIDTH * ROW_HEIGHT * Style::ALL.len()];
    for style in Style::ALL {
        let (weight, height) = style.face();
        for character in ' '..='~' {
            let Some(glyph) = get_raster(character, weight, height) else { continue };
            let [left, top] = style.origin(character);
            for (y, row) in (top..).zip(glyph.rows()) {
                atlas[y * ATLAS_WIDTH + left..][..row.len()].copy_from_slice(row);
            }
        }
    }
    atlas
}
