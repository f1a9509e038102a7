//! LSAs, and the calculations that use them.

#![no_main]

use ndn_routing::lsa::{Lsa, NameLsaForm};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let lsas: Vec<_> =
        ndn_router_fuzz::steps(bytes).filter_map(|(_, wire)| Lsa::decode(wire).ok()).collect();
    let Some(own) = lsas.first() else { return };
    for lsa in &lsas {
        if let Ok(again) = Lsa::decode(&lsa.encode(NameLsaForm::WithCosts)) {
            assert_eq!((again.id(), again.contents), (lsa.id(), lsa.contents.clone()));
        }
        _ = lsa.coordinates().zip(own.coordinates()).map(|(one, other)| one.distance(other));
    }
    let neighbors: Vec<_> =
        own.adjacencies().iter().map(|link| (link.neighbor.view(), link.cost)).collect();
    ndn_routing::spf::ranked_paths(own.origin.view(), &neighbors, lsas.iter());
});
