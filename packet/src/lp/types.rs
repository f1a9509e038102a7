//! The TLV-TYPE numbers of NDNLPv2, from its [TLV-TYPE Number Assignments].
//!
//! [TLV-TYPE Number Assignments]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2#TLV-TYPE-Number-Assignments

use crate::tlv::element_size;

pub(super) const FRAGMENT: u32 = 80;
pub(super) const SEQUENCE: u32 = 81;
pub(super) const FRAG_INDEX: u32 = 82;
pub(super) const FRAG_COUNT: u32 = 83;
pub(super) const PIT_TOKEN: u32 = 98;
pub(super) const LP_PACKET: u32 = 100;
pub(super) const NACK: u32 = 800;
pub(super) const NACK_REASON: u32 = 801;
pub(super) const INCOMING_FACE_ID: u32 = 812;
pub(super) const NEXT_HOP_FACE_ID: u32 = 816;
pub(super) const CACHE_POLICY: u32 = 820;
pub(super) const CACHE_POLICY_TYPE: u32 = 821;
pub(super) const CONGESTION_MARK: u32 = 832;
pub(super) const ACK: u32 = 836;
pub(super) const TX_SEQUENCE: u32 = 840;
pub(super) const NON_DISCOVERY: u32 = 844;
pub(super) const PREFIX_ANNOUNCEMENT: u32 = 848;
/// This router's own field. Its number is ignorable, so other implementations skip it.
pub(super) const PACKING_OFFER: u32 = 932;
/// This router's own field too, and ignorable.
pub(super) const ECHO: u32 = 936;

/// The size of the number in a Sequence, TxSequence or Ack, which has a fixed width.
pub(super) const SEQUENCE_SIZE: usize = size_of::<u64>();
/// The size of a whole Ack field, and of a whole TxSequence field.
pub(super) const ACK_FIELD_SIZE: usize = element_size(ACK, SEQUENCE_SIZE);

/// Whether a receiver may skip a header field that it does not know. Any other unknown field
/// invalidates the LpPacket. This takes the place of the packet format's rule on critical types.
///
/// See [NDNLPv2](https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2), section "NDNLP Packet
/// Format".
pub(super) const fn is_ignorable(tlv_type: u32) -> bool {
    matches!(tlv_type, 800..=959) && tlv_type & 0b11 == 0
}
