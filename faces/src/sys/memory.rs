//! Memory that is shared with the kernel, and huge pages for large tables.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use socket2::Socket;

/// A memory mapping, which is unmapped when this is dropped.
pub(crate) struct Region {
    start: NonNull<u8>,
    size: usize,
}

// SAFETY: the mapping belongs to no thread, and safe methods reach it only through atomics.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

impl Region {
    /// The memory that a socket offers at `offset`.
    pub(crate) fn of_socket(socket: &Socket, offset: u64, size: usize) -> io::Result<Self> {
        Self::map(socket.as_raw_fd(), libc::MAP_SHARED, offset, size)
    }

    /// Zeroed memory that belongs to no file.
    pub(crate) fn anonymous(size: usize) -> io::Result<Self> {
        Self::map(-1, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, 0, size)
    }

    fn map(descriptor: RawFd, flags: i32, offset: u64, size: usize) -> io::Result<Self> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the kernel picks the address, so no existing memory is affected.
        let start = unsafe {
            libc::mmap(std::ptr::null_mut(), size, access, flags, descriptor, offset as _)
        };
        match NonNull::new(start.cast()) {
            Some(mapped) if start != libc::MAP_FAILED => Ok(Self { start: mapped, size }),
            _ => Err(io::Error::last_os_error()),
        }
    }

    /// A pointer to the `T` at `offset`. It panics unless that is inside the region and aligned.
    #[inline]
    pub(crate) fn at<T>(&self, offset: usize) -> *mut T {
        assert!(offset + size_of::<T>() <= self.size && offset.is_multiple_of(align_of::<T>()));
        self.start.as_ptr().wrapping_add(offset).cast()
    }

    #[inline]
    pub(crate) fn word(&self, offset: usize) -> &AtomicU32 {
        // SAFETY: the word is aligned, mapped for as long as `self` lives, and only used atomically.
        unsafe { AtomicU32::from_ptr(self.at(offset)) }
    }

    #[inline]
    pub(crate) fn long_word(&self, offset: usize) -> &AtomicU64 {
        // SAFETY: as in `word`.
        unsafe { AtomicU64::from_ptr(self.at(offset)) }
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the range that `map` mapped, and every borrow of it has ended.
        unsafe { libc::munmap(self.start.as_ptr().cast(), self.size) };
    }
}

const PAGE_SIZE: usize = 4 << 10;
const HUGE_PAGE_SIZE: usize = 2 << 20;
static WANTS_HUGE_PAGES: AtomicBool = AtomicBool::new(false);

/// The system's allocator, which can also ask for transparent huge pages under blocks of 2 MiB or
/// more. Large tables then miss the TLB less. Install it with `#[global_allocator]`.
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct HugePages;

impl HugePages {
    /// Turns the request for huge pages on or off, for blocks that are allocated or grown
    /// afterwards in any thread. It starts off.
    pub fn set_wanted(is_wanted: bool) {
        WANTS_HUGE_PAGES.store(is_wanted, Relaxed);
    }

    #[inline]
    fn advise(block: *mut u8, size: usize) -> *mut u8 {
        if size >= HUGE_PAGE_SIZE && WANTS_HUGE_PAGES.load(Relaxed) && !block.is_null() {
            let lead = block.addr() % PAGE_SIZE;
            // SAFETY: this advice changes no content and no permission.
            unsafe {
                libc::madvise(block.wrapping_sub(lead).cast(), lead + size, libc::MADV_HUGEPAGE)
            };
        }
        block
    }
}

// SAFETY: every call goes to `System` unchanged, and its result comes back unchanged.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        Self::advise(unsafe { System.alloc(layout) }, layout.size())
    }

    /// Zeroed blocks are receive buffers, of which most pages are never touched.
    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        Self::advise(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
