//! The messages of flooding, and the differences between LSAs. Two routers talk, and the input replaces
//! what one of them says. The first byte of each step chooses what is replaced.

#![no_main]

use std::sync::Arc;

use ndn_packet::{Data, DataBuilder, DigestSigner, FaceId, InterestBuilder, Name, Now, Packet};
use ndn_routing::{Action, NeighborSettings, Nlsr, Settings, Source};

const FACE: FaceId = FaceId(256);
/// So many prefixes make a Name LSA too large to be flooded whole.
const PREFIXES: usize = 70;
const TURNS_PER_STEP: usize = 8;

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn router(own: &str, neighbor: &str) -> Nlsr {
    let now = Now::default();
    let settings = Settings::new(name("/ndn"), name(own));
    let mut nlsr = Nlsr::new(settings, Default::default(), Arc::new(DigestSigner), 1, now);
    let neighbor = NeighborSettings { name: name(neighbor), uri: String::new(), cost: 1.0 };
    nlsr.set_neighbor(neighbor.clone(), now);
    nlsr.set_neighbor_faces(&neighbor.name, Ok(vec![FACE]), now);
    nlsr
}

/// Lets `from` work, and gives `to` what `alter` makes of each frame that it sends.
fn turn(from: &mut Nlsr, to: &mut Nlsr, now: Now, alter: impl Fn(&Packet<'_>) -> Option<Vec<u8>>) {
    from.handle_timeout(now);
    while let Some(action) = from.poll_action() {
        match action {
            Action::Send { frame, .. } => {
                let frame = alter(&Packet::decode(&frame).unwrap()).unwrap_or(frame);
                if let Ok(packet) = Packet::decode(&frame) {
                    to.handle_packet(FACE, &packet, now);
                }
            }
            Action::Verify { face, data } => {
                from.handle_validation_result(face, &Data::decode(&data).unwrap(), Ok(()), now);
            }
            _ => {}
        }
    }
}

/// Puts `bytes` after the first `kept` bytes of a message, or else of a difference.
fn altered(packet: &Packet<'_>, is_message: bool, kept: usize, bytes: &[u8]) -> Option<Vec<u8>> {
    let spliced = |honest: &[u8]| [&honest[..kept.min(honest.len())], bytes].concat();
    if is_message {
        let parameters = spliced(packet.as_interest()?.application_parameters()?);
        let builder = InterestBuilder::new(packet.name().without_last(1), 1);
        return Some(InterestBuilder { parameters: Some(&parameters), ..builder }.encode());
    }
    let data = packet.as_data()?;
    data.name().components().find(|component| component.value == b"from")?;
    let content = spliced(data.content());
    let builder = DataBuilder { final_segment: Some(0), ..DataBuilder::new(data.name(), &content) };
    Some(builder.sign(&DigestSigner))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut now = Now::default();
    let mut a = router("/a", "/ndn/b");
    let mut b = router("/b", "/ndn/a");
    let honest = [(0, &[][..]); 2].into_iter().map(|step| (step, true));
    let steps = honest.chain(ndn_router_fuzz::steps(bytes).take(4).map(|step| (step, false)));
    for (count, ((control, bytes), is_honest)) in steps.enumerate() {
        for host in 0..PREFIXES + count {
            b.advertise(&name(&format!("/ndn/b/host/{host}")), Source::Operator, Some(0), now)
                .unwrap();
        }
        for _ in 0..TURNS_PER_STEP {
            now.instant = now.instant.after_millis(40);
            turn(&mut a, &mut b, now, |_| None);
            turn(&mut b, &mut a, now, |packet| {
                altered(packet, control % 2 == 0, usize::from(control / 2), bytes)
                    .filter(|_| !is_honest)
            });
        }
    }
});
