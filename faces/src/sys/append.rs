/// Appends `more` if that needs no allocation. `Vec::extend_from_slice` would be left as a call of
/// 25 instructions for each packet.
#[inline(always)]
pub fn append_if_it_fits(bytes: &mut Vec<u8>, more: &[u8]) -> bool {
    let Some(room) = bytes.spare_capacity_mut().get_mut(..more.len()) else { return false };
    room.write_copy_of_slice(more);
    // SAFETY: so many bytes of the spare capacity have just been written.
    unsafe { bytes.set_len(bytes.len() + more.len()) };
    true
}
