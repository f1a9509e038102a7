//! A view of frames that lie back to back.

use crate::link::FrameQueue;

/// About what the kernel charges for a frame beside its buffer.
const FRAME_OVERHEAD: usize = 768;

/// About what the kernel charges a socket for `count` frames of `bytes` in all. It rounds their
/// buffers up.
#[inline]
pub(super) fn charge(bytes: usize, count: usize) -> usize {
    bytes + bytes / 2 + count * FRAME_OVERHEAD
}

/// Frames that are yet to be sent. Taking some shortens the view.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frames<'a> {
    pub bytes: &'a [u8],
    pub sizes: &'a [u16],
}

impl<'a> Frames<'a> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.sizes.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.sizes.is_empty()
    }

    /// See [`charge`].
    #[inline]
    pub(crate) fn charge(&self) -> usize {
        charge(self.bytes.len(), self.len())
    }

    /// Removes the first `count` frames, or all if there are fewer, and returns them.
    #[inline]
    pub(crate) fn take_front(&mut self, count: usize) -> Self {
        let (sizes, later_sizes) = self.sizes.split_at(count.min(self.sizes.len()));
        let length: usize = sizes.iter().copied().map(usize::from).sum();
        let (bytes, later_bytes) = self.bytes.split_at(length.min(self.bytes.len()));
        *self = Self { bytes: later_bytes, sizes: later_sizes };
        Self { bytes, sizes }
    }

    /// Removes the frames that were sent when `offered`, which are its first, left `refused`.
    #[inline]
    pub(crate) fn take_through(&mut self, offered: Self, refused: Self) -> Self {
        let (sizes, later_sizes) = self.sizes.split_at(offered.len() - refused.len());
        let (bytes, later_bytes) = self.bytes.split_at(offered.bytes.len() - refused.bytes.len());
        *self = Self { bytes: later_bytes, sizes: later_sizes };
        Self { bytes, sizes }
    }

    /// The first `count` frames, or all if there are fewer.
    #[inline]
    pub(crate) fn front(mut self, count: usize) -> Self {
        self.take_front(count)
    }

    /// Removes the first frame, and returns it.
    #[inline]
    pub(crate) fn pop_front(&mut self) -> Option<&'a [u8]> {
        if self.is_empty() { None } else { Some(self.take_front(1).bytes) }
    }
}

impl<'a> From<&'a FrameQueue> for Frames<'a> {
    #[inline]
    fn from(queue: &'a FrameQueue) -> Self {
        Self { bytes: &queue.bytes, sizes: &queue.sizes }
    }
}
