//! Hints to the memory system. They change no result.

/// Starts to load the front of `items`, up to about a kilobyte, into the cache.
///
/// Without this, waiting for rows of synapses takes a third of the time of a large network.
#[inline(always)]
pub fn prefetch<T>(items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of_val(items).min(1024) + 63).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        #[expect(unsafe_code)]
        // SAFETY: every x86-64 processor has SSE, and a prefetch of any address neither reads nor faults.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().cast::<i8>().wrapping_add(offset));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = items;
}

/// Asks for huge pages behind the capacity of a large vector that is yet to be written.
///
/// Tables of synapses are read at random, and with small pages nearly every read also misses the TLB.
pub fn roomy<T>(vector: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = vector.as_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let bytes = (vector.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if bytes > 0 {
            #[expect(unsafe_code)]
            // SAFETY: the range lies within the vector's allocation, and this advice keeps its contents.
            unsafe {
                libc::madvise(start.add(skipped).cast_mut().cast(), bytes, libc::MADV_HUGEPAGE);
            }
        }
    }
    vector
}
