use super::*;
use crate::Error;
use proptest::prelude::*;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// A number for each block of [`PADDING`] bytes.
type Blocks = Rc<RefCell<Vec<usize>>>;

/// The blocks in the largest host buffer.
const MAX_BLOCKS: u64 = 1024;

fn bytes(blocks: &Range<u64>) -> Range<u64> {
    blocks.start * PADDING..blocks.end * PADDING
}

fn host_buffer(size: u64) -> Result<Blocks> {
    match size / PADDING {
        count @ ..=MAX_BLOCKS => Ok(Rc::new(RefCell::new(vec![0; count as usize]))),
        _ => Err(Error::out_of_device_memory("too large")),
    }
}

fn run_moves(segments: &mut Segments<Blocks>) {
    for Move { from, to, size } in segments.take_moves() {
        let [source, destination, count] = [from.1, to.1, size].map(|it| (it / PADDING) as usize);
        to.0.borrow_mut()[destination..][..count]
            .copy_from_slice(&from.0.borrow()[source..][..count]);
    }
}

/// The length of `range` together with all of `others` that a chain of overlaps joins to it.
fn joined_length(mut range: Range<u64>, others: &[Range<u64>]) -> u64 {
    for other in others.iter().cycle().take(others.len().pow(2)) {
        if other.start < range.end && range.start < other.end {
            range = hull(range, other);
        }
    }
    length(&range)
}

proptest! {
    /// The queue may lag behind the binds, and write through earlier buffers meanwhile.
    #[test]
    fn buffers_see_one_memory_whatever_the_order_of_binds(
        size in prop::sample::select(vec![MAX_BLOCKS, 8192]),
        binds in prop::collection::vec((0..8192_u64, 1..900_u64, any::<[bool; 2]>()), 1..40),
    ) {
        let mut segments = Segments::new(size * PADDING, MAX_BLOCKS * PADDING);
        let mut model = vec![0; size as usize];
        let (mut bound, mut usable) = (Vec::new(), 0_usize);
        for (step, (start, count, [catches_up, destroys])) in binds.into_iter().enumerate() {
            if destroys && usable > 0 {
                segments.disclaim(bytes(&bound.remove(0)));
                usable -= 1;
            }
            let range = start % size..(start % size + count).min(size);
            let plan = segments.plan(bytes(&range)).with_buffers(host_buffer);
            prop_assert_eq!(plan.is_ok(), joined_length(range.clone(), &bound) <= MAX_BLOCKS);
            if let Ok(plan) = plan {
                segments.claim(plan);
                bound.push(range);
            }
            if catches_up || !segments.has_moves() {
                run_moves(&mut segments);
                usable = bound.len();
            }
            for (index, range) in bound[..usable].iter().enumerate() {
                let (buffer, at) = segments.locate(bytes(range)).unwrap();
                if let Some(place) = segments.placement(range.start * PADDING) {
                    prop_assert!(Rc::ptr_eq(place.buffer, buffer) && place.holds(&bytes(range)));
                    prop_assert_eq!(place.origin + at, range.start * PADDING);
                }
                let expected = &mut model[range.start as usize..range.end as usize];
                let held = &mut buffer.borrow_mut()[(at / PADDING) as usize..][..expected.len()];
                prop_assert!(held == expected);
                if (index + step) % 3 == 0 {
                    held.fill(step * 100 + index);
                    expected.fill(step * 100 + index);
                }
            }
        }
    }
}

#[test]
fn a_block_of_small_buffers_has_few_segments_and_little_waste() {
    const SIZE: u64 = 256 << 20;
    let (mut segments, paid) = (Segments::new(SIZE, SIZE), Cell::new(0));
    for start in (0..SIZE - 7680).step_by(7680) {
        let pay = |size| Ok(paid.replace(paid.get() + size));
        segments.claim(segments.plan(start..start + 7680).with_buffers(pay).unwrap());
    }
    assert!(segments.list.len() < 32 && !segments.has_moves());
    assert!(paid.get() < SIZE + SIZE / 100);
}
