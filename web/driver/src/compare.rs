//! `memcmp`, which is behind `==` on slices and finds the changes to mapped memory. Rust's own for
//! this target reads one byte at a time.

use std::ffi::{c_int, c_void};

/// Words that are compared with one branch, and as vectors where the module has those.
#[derive(Clone, Copy)]
struct Line([u64; 8]);

impl PartialEq for Line {
    #[cfg(target_feature = "simd128")]
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        use std::arch::wasm32::{v128, v128_any_true, v128_or, v128_xor};
        // SAFETY: any 16 bytes are a vector.
        let [a, b]: [[v128; 4]; 2] = unsafe { std::mem::transmute([self.0, other.0]) };
        let low = v128_or(v128_xor(a[0], b[0]), v128_xor(a[1], b[1]));
        !v128_any_true(v128_or(low, v128_or(v128_xor(a[2], b[2]), v128_xor(a[3], b[3]))))
    }

    #[cfg(not(target_feature = "simd128"))]
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).fold(0, |differing, (a, b)| differing | a ^ b) == 0
    }
}

/// # Safety
/// Both pointers are valid for `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn memcmp(a: *const c_void, b: *const c_void, size: usize) -> c_int {
    // SAFETY: each step stays within `size`.
    unsafe {
        let at = skip_equal::<Line>(a, b, 0, size);
        let at = skip_equal::<u64>(a, b, at, size);
        let at = skip_equal::<u32>(a, b, at, size);
        let at = skip_equal::<u8>(a, b, at, size);
        let byte = |side: *const c_void| c_int::from(side.cast::<u8>().add(at).read());
        if at == size { 0 } else { byte(a) - byte(b) }
    }
}

/// The offset from `at` on of the first word that differs, or that does not fit in `size`.
#[inline(always)]
unsafe fn skip_equal<Word: PartialEq>(
    a: *const c_void,
    b: *const c_void,
    mut at: usize,
    size: usize,
) -> usize {
    // SAFETY: the pointers are valid for `size` bytes, and any bytes make an integer.
    let word =
        |side: *const c_void, at| unsafe { side.byte_add(at).cast::<Word>().read_unaligned() };
    while size - at >= size_of::<Word>() && word(a, at) == word(b, at) {
        at += size_of::<Word>();
    }
    at
}
