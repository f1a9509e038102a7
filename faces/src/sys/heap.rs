//! How much of the heap is in use.

use super::memory::HugePages;

impl HugePages {
    /// The bytes that this process has allocated and not freed, modulo 4 GiB, or `None` unless the C
    /// library is glibc. Unlike resident memory, it does not grow as a buffer's pages are first touched.
    pub fn bytes_in_use() -> Option<usize> {
        #[cfg(target_env = "gnu")]
        {
            // SAFETY: it takes no argument, and locks each arena while it reads that.
            let heap = unsafe { libc::mallinfo() };
            Some(heap.uordblks.wrapping_add(heap.hblkhd) as u32 as usize)
        }
        #[cfg(not(target_env = "gnu"))]
        None
    }
}
