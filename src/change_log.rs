//! A bounded log, from which caches learn what has changed since they last looked.

use std::collections::VecDeque;

const MOST_KEPT: usize = 4096;

#[derive(Clone)]
pub struct ChangeLog<T> {
    latest: VecDeque<T>,
    version: u64,
}

impl<T> Default for ChangeLog<T> {
    fn default() -> Self {
        Self { latest: VecDeque::new(), version: 0 }
    }
}

impl<T> ChangeLog<T> {
    pub fn push(&mut self, change: T) {
        if self.latest.len() == MOST_KEPT {
            self.latest.pop_front();
        }
        self.latest.push_back(change);
        self.version += 1;
    }

    /// How many changes there have been.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// The changes after `version`, unless some of them are forgotten.
    pub fn since(&self, version: u64) -> Option<impl Iterator<Item = &T>> {
        let count = usize::try_from(self.version - version).ok()?;
        Some(self.latest.range(self.latest.len().checked_sub(count)?..))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_that_is_too_far_behind_is_told_so() {
        let mut log = ChangeLog::default();
        (0..=MOST_KEPT).for_each(|change| log.push(change));
        assert!(log.since(0).is_none());
        assert_eq!(log.since(1).unwrap().count(), MOST_KEPT);
        assert_eq!(Vec::from_iter(log.since(log.version() - 1).unwrap()), [&MOST_KEPT]);
    }
}
