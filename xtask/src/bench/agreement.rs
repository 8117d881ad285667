//! Whether two drivers made the same thing of a scene.

/// 4% of a channel's range.
const TOLERANCE: u8 = 10;
const MAX_DIFFERING_PERCENT: f64 = 0.2;

/// What a scene leaves to compare.
#[derive(Clone, Copy)]
pub enum Output {
    /// RGBA pixels, which rounding and rasterisation may change a little.
    Image,
    Exact,
    Nothing,
}

impl Output {
    /// Describes the difference, as an error if it is too large.
    pub fn compare(self, reference: &[u8], other: &[u8]) -> Result<String, String> {
        match self {
            Self::Nothing => Ok("not compared".to_owned()),
            _ if reference.iter().all(|&byte| byte == 0) => {
                Err("the host's output is blank".to_owned())
            }
            _ if reference == other => Ok("identical".to_owned()),
            Self::Image if reference.len() == other.len() => {
                let differs = |(a, b): &(&[u8], &[u8])| {
                    a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > TOLERANCE)
                };
                let differing = reference.chunks(4).zip(other.chunks(4)).filter(differs).count();
                let percent = 400.0 * differing as f64 / reference.len() as f64;
                let text = format!("{percent:.2}% of pixels differ");
                if percent < MAX_DIFFERING_PERCENT { Ok(text) } else { Err(text) }
            }
            Self::Image | Self::Exact => Err("differs from the host's".to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn images_may_differ_a_little_and_buffers_not_at_all() {
        let reference = [100; 4000];
        let mut other = [110; 4000];
        other[0] = 0;
        assert_eq!(
            Output::Image.compare(&reference, &other),
            Ok("0.10% of pixels differ".to_owned())
        );
        assert!(Output::Exact.compare(&reference, &other).is_err());
        other[7] = 111;
        assert_eq!(
            Output::Image.compare(&reference, &other),
            Err("0.20% of pixels differ".to_owned())
        );
        assert!(Output::Image.compare(&reference, &reference[4..]).is_err());
        assert!(Output::Image.compare(&[0; 4], &[0; 4]).is_err());
    }
}
