//! Texels that were read back, and assertions on them.

use std::fmt::Debug;

pub type Rgba = [u8; 4];

pub const CLEAR: Rgba = [0, 0, 0, 0];
pub const BLACK: Rgba = [0, 0, 0, 255];
pub const WHITE: Rgba = [255, 255, 255, 255];
pub const RED: Rgba = [255, 0, 0, 255];
pub const GREEN: Rgba = [0, 255, 0, 255];
pub const BLUE: Rgba = [0, 0, 255, 255];

/// Rows of texels, from the top.
#[derive(Debug, PartialEq)]
pub struct Pixels<T> {
    pub width: u32,
    pub texels: Vec<T>,
}

impl<T: Copy + PartialEq + Debug> Pixels<T> {
    pub fn at(&self, x: u32, y: u32) -> T {
        assert!(x < self.width);
        self.texels[(y * self.width + x) as usize]
    }

    pub fn count(&self, value: T) -> usize {
        self.texels.iter().filter(|&&texel| texel == value).count()
    }

    /// A string for each row, with `#` where the texel is `value` and `.` elsewhere.
    pub fn mask(&self, value: T) -> Vec<String> {
        let mark = |&texel: &T| if texel == value { '#' } else { '.' };
        self.texels.chunks(self.width as usize).map(|row| row.iter().map(mark).collect()).collect()
    }

    #[track_caller]
    pub fn assert_all(&self, expected: T) {
        self.assert_each(|_, _| expected);
    }

    /// Compares every texel with `expected(x, y)`.
    #[track_caller]
    pub fn assert_each(&self, expected: impl Fn(u32, u32) -> T) {
        self.assert_by(expected, |a, b| a == b);
    }

    #[track_caller]
    fn assert_by(&self, expected: impl Fn(u32, u32) -> T, agree: impl Fn(T, T) -> bool) {
        let wrong: Vec<String> = (0..)
            .zip(&self.texels)
            .map(|(index, &texel)| (index % self.width, index / self.width, texel))
            .filter(|&(x, y, texel)| !agree(texel, expected(x, y)))
            .map(|(x, y, texel)| format!("({x}, {y}) is {texel:?}, not {:?}", expected(x, y)))
            .collect();
        assert!(
            wrong.is_empty(),
            "{} of {} texels differ:\n{}",
            wrong.len(),
            self.texels.len(),
            wrong[..wrong.len().min(8)].join("\n")
        );
    }
}

impl Pixels<Rgba> {
    /// Like [`Self::assert_each`], but lets each channel be off by `tolerance`.
    #[track_caller]
    pub fn assert_near(&self, tolerance: u8, expected: impl Fn(u32, u32) -> Rgba) {
        self.assert_by(expected, |a, b| a.iter().zip(b).all(|(a, b)| a.abs_diff(b) <= tolerance));
    }
}
