//! Finds a few of a failing stream's steps that still fail.

/// Each trial plays the stream on both devices.
const MOST_TRIALS: usize = 150;

/// Drops ever shorter stretches of `steps`, as long as what is left `fails`.
pub fn shrink<T: Clone>(mut steps: Vec<T>, mut fails: impl FnMut(&[T]) -> bool) -> Vec<T> {
    let (mut length, mut trials) = (steps.len().div_ceil(2), 0..MOST_TRIALS);
    while length > 0 {
        let mut start = 0;
        while start < steps.len() && trials.next().is_some() {
            let rest = [&steps[..start], &steps[steps.len().min(start + length)..]].concat();
            if fails(&rest) {
                steps = rest;
            } else {
                start += length;
            }
        }
        length /= 2;
    }
    steps
}

#[test]
fn only_the_steps_that_a_failure_needs_are_left() {
    let fails = |steps: &[u32]| [3, 64, 65, 120].iter().all(|needed| steps.contains(needed));
    assert_eq!(shrink(Vec::from_iter(0..130), fails), [3, 64, 65, 120]);
}
