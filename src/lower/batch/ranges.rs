//! A set of offsets that is cheap to add to.

use std::ops::Range;

#[derive(Default)]
pub struct Ranges(Vec<Range<u64>>);

impl Ranges {
    pub fn insert(&mut self, range: Range<u64>) {
        if !range.is_empty() && !self.0.last_mut().is_some_and(|last| absorb(last, &range)) {
            self.0.push(range);
        }
    }

    /// The set as sorted ranges that do not touch.
    pub fn merged(&mut self) -> &[Range<u64>] {
        self.0.sort_unstable_by_key(|range| range.start);
        self.0.dedup_by(|next, kept| absorb(kept, next));
        &self.0
    }

    /// Whether it has any offset of `range`. It must have been [merged](Self::merged).
    pub fn meets(&self, range: &Range<u64>) -> bool {
        let next = self.0.partition_point(|it| it.end <= range.start);
        self.0.get(next).is_some_and(|it| it.start < range.end)
    }
}

/// Extends `range` by `other`, if they touch.
fn absorb(range: &mut Range<u64>, other: &Range<u64>) -> bool {
    let touch = other.start <= range.end && range.start <= other.end;
    if touch {
        *range = range.start.min(other.start)..range.end.max(other.end);
    }
    touch
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_merge_when_they_touch() {
        let mut ranges = Ranges::default();
        [8..10, 0..2, 20..30, 2..4, 5..5, 9..12, 22..23].into_iter().for_each(|r| ranges.insert(r));
        assert_eq!(ranges.merged(), [0..4, 8..12, 20..30]);
    }
}
