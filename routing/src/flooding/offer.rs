//! How two routers agree to flood: each makes an offer in the Hello Data that it signs.
//!
//! The offer is an application-defined element of the MetaInfo, which other routers ignore (NDN packet
//! format 0.3, "MetaInfo"). It names the sender's flooding prefix and sync protocol. Two routers that
//! differ in either go on with sync, so that `doctor` finds the mistake as it would beside NLSR.

use ndn_packet::tlv::{Element, Fields, types};
use ndn_packet::{Data, DataBuilder, NameRef, Signer};

use crate::names::Names;
use crate::settings::SyncProtocol;

const FLOODING_OFFER: u32 = 200;

#[derive(Debug)]
pub(crate) struct Offer(Vec<u8>);

impl Offer {
    pub(crate) fn new(names: &Names, sync_protocol: SyncProtocol) -> Self {
        Self(names.flooding.clone().with_generic(sync_protocol.label()).view().encode())
    }

    /// Makes a Data packet that carries the offer.
    pub(crate) fn sign(&self, name: NameRef<'_>, content: &[u8], signer: &dyn Signer) -> Vec<u8> {
        let offer = Element { kind: FLOODING_OFFER, value: &self.0 };
        DataBuilder::new(name, content).sign_with_meta_info(&[offer], signer)
    }

    /// Whether `data` makes the same offer, among any others.
    pub(crate) fn is_in(&self, data: &Data<'_>) -> bool {
        let fields = Fields::inside(types::DATA, data.wire());
        let meta_info = fields.and_then(|fields| fields.nested(types::META_INFO));
        meta_info.is_ok_and(|fields| fields.all(FLOODING_OFFER).any(|offer| offer.value == self.0))
    }
}
