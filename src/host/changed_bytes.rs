//! Stores only the bytes that differ between two copies.
//!
//! Another thread may be writing the bytes around them, so these are never read and written back.

#![allow(unsafe_code)]

/// Writes each byte of `new` that differs from `old` to the same place after `destination`, and
/// then makes `old` equal to `new`.
///
/// # Safety
///
/// `destination` must be valid for writes of `new.len()` bytes, and overlap neither slice.
pub(super) unsafe fn store(destination: *mut u8, old: &mut [u8], new: &[u8]) {
    assert_eq!(old.len(), new.len());
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512bw") {
        // SAFETY: the processor has the feature, and the caller answers for the rest.
        return unsafe { store_masked(destination, old, new) };
    }
    // SAFETY: the caller answers for it.
    unsafe { store_portably(destination, old, new) }
}

/// # Safety
///
/// As for [`store`], with slices of one length.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw")]
unsafe fn store_masked(mut destination: *mut u8, old: &mut [u8], new: &[u8]) {
    use std::arch::x86_64::{__m512i, _mm512_cmpneq_epi8_mask, _mm512_mask_storeu_epi8};
    let ((olds, old_rest), (news, new_rest)) = (old.as_chunks_mut::<64>(), new.as_chunks::<64>());
    for (old, new) in olds.iter_mut().zip(news) {
        // SAFETY: any 64 bytes are a vector.
        let [then, now]: [__m512i; 2] = unsafe { std::mem::transmute([*old, *new]) };
        let changed = _mm512_cmpneq_epi8_mask(then, now);
        if changed != 0 {
            // SAFETY: `destination` keeps step with `new`, so these bytes are within its length.
            unsafe { _mm512_mask_storeu_epi8(destination.cast(), changed, now) };
            *old = *new;
        }
        destination = destination.wrapping_add(64);
    }
    // SAFETY: as above.
    unsafe { store_singly(destination, old_rest, new_rest) }
}

/// # Safety
///
/// As for [`store`], with slices of one length.
unsafe fn store_portably(mut destination: *mut u8, old: &mut [u8], new: &[u8]) {
    // Chunks of a fixed size are compared and copied as vectors.
    const CHUNK: usize = 32;
    let (olds, old_rest) = old.as_chunks_mut::<CHUNK>();
    let (news, new_rest) = new.as_chunks::<CHUNK>();
    for (old, new) in olds.iter_mut().zip(news) {
        // Unlike `all`, this has no early exit to keep it from being vectorised.
        if old.iter().zip(new).fold(true, |all_differ, (old, new)| all_differ & (old != new)) {
            // SAFETY: `destination` keeps step with `new`, and does not overlap it.
            unsafe { destination.copy_from_nonoverlapping(new.as_ptr(), CHUNK) };
            *old = *new;
        } else if old != new {
            // SAFETY: as above.
            unsafe { store_singly(destination, old, new) }
        }
        destination = destination.wrapping_add(CHUNK);
    }
    // SAFETY: as above.
    unsafe { store_singly(destination, old_rest, new_rest) }
}

/// # Safety
///
/// As for [`store`], with slices of one length.
#[inline(always)]
unsafe fn store_singly(destination: *mut u8, old: &mut [u8], new: &[u8]) {
    let mut discarded = 0;
    for (index, (old, new)) in old.iter().zip(new).enumerate() {
        // Choosing the address is much faster than a branch that cannot be predicted.
        let changed = destination.wrapping_add(index);
        let target = std::hint::select_unpredictable(old != new, changed, &raw mut discarded);
        // SAFETY: the target is a local, or a byte of `destination` within `new`'s length.
        unsafe { target.write(*new) }
    }
    old.copy_from_slice(new);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_changed_bytes_are_stored() {
        const UNTOUCHED: u8 = 0xee;
        // Runs with no change, with every byte changed and with some, and a ragged end.
        let changes = |index: usize| (64..160).contains(&index) || index > 200 && index % 3 == 1;
        let new = Vec::from_iter((0..333).map(|index| if changes(index) { 7 } else { 0 }));
        let expected =
            Vec::from_iter(new.iter().map(|&new| if new == 0 { UNTOUCHED } else { new }));
        for store in [store, store_portably] {
            let (mut old, mut destination) = (vec![0; new.len()], vec![UNTOUCHED; new.len()]);
            // SAFETY: the three vectors are distinct and of one length.
            unsafe { store(destination.as_mut_ptr(), &mut old, &new) };
            assert_eq!(destination, expected);
            assert_eq!(old, new);
        }
    }
}
