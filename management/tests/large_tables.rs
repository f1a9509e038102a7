//! Work on many routes is spread over turns, so that other work gets turns between them.

use std::sync::Arc;

use ndn_forwarder::Update;
use ndn_management::protocol::{ControlParameters, ControlResponse, Field};
use ndn_management::rib::{Route, origin};
use ndn_management::{Manager, Module, Output, Trust};
use ndn_packet::segment::SegmentFetcher;
use ndn_packet::tlv::Fields;
use ndn_packet::{
    Data, DigestSigner, FaceId, Instant, InterestBuilder, LpHeaders, Name, Now, Packet,
};
use ndn_security::Policy;

const NOW: Now = Now { instant: Instant::ORIGIN, unix_ms: 0 };
const ROUTES: usize = 10_000;

/// A manager with `ROUTES` routes through one face, and another face that gives it commands.
struct Rig {
    manager: Manager,
    routed: FaceId,
    operator: FaceId,
}

/// What one call of `advance` gave.
struct Turn {
    fib_changes: usize,
    replies: Vec<Vec<u8>>,
}

impl Rig {
    fn new(expiry: Option<Instant>) -> Self {
        let out = &mut Output::default();
        let mut manager = Manager::new(vec![Arc::default()], 1, NOW, out);
        let mut trust = Trust::default();
        trust.modules.insert(Module::Rib, Policy::any());
        manager.set_trust(trust, NOW, out);
        let [routed, operator] = [(); 2].map(|()| {
            manager.faces.accept(None, Default::default(), true, NOW.instant, out).unwrap()
        });
        for number in 0..ROUTES {
            let prefix = Name::from_words(["many", &number.to_string()]);
            manager.rib.add(&prefix, Route { expiry, ..Route::new(routed, origin::STATIC, 0) });
        }
        let mut rig = Self { manager, routed, operator };
        rig.finish(NOW);
        rig
    }

    /// Returns the replies that come at once.
    fn send(&mut self, interest: &[u8]) -> Vec<Vec<u8>> {
        let headers = LpHeaders { incoming_face: Some(self.operator), ..LpHeaders::default() };
        let mut out = Output::default();
        self.manager.handle_packet(
            &Packet::with_headers(headers, interest).unwrap(),
            NOW,
            &mut out,
        );
        data_in(&out)
    }

    fn register(&mut self, prefix: &str) {
        let parameters = ControlParameters::named(&prefix.parse().unwrap()).with(Field::Cost, 1);
        let name = Module::Rib.prefix().with_generic("register").with_generic(parameters.encode());
        self.send(&InterestBuilder::new(name.view(), 1).sign(&DigestSigner, NOW.unix_ms, 2));
    }

    fn turn(&mut self, now: Now) -> Turn {
        let mut out = Output::default();
        self.manager.advance(now, &mut out);
        let changes = out.updates.iter().filter(|update| matches!(update, Update::Route(..)));
        Turn { fib_changes: changes.count(), replies: data_in(&out) }
    }

    /// Gives the manager turns for as long as it asks for them.
    fn finish(&mut self, now: Now) -> Vec<Turn> {
        let mut turns = vec![self.turn(now)];
        while self.manager.poll_timeout().is_some_and(|due| due <= now.instant) {
            turns.push(self.turn(now));
        }
        turns
    }
}

fn data_in(out: &Output) -> Vec<Vec<u8>> {
    let packets = out.frames.iter().map(|frame| Packet::decode(frame).unwrap());
    packets.map(|packet| packet.as_data().unwrap().wire().to_vec()).collect()
}

fn prefix_in(reply: &[u8]) -> String {
    let response = ControlResponse::decode(Data::decode(reply).unwrap().content()).unwrap();
    response.body.unwrap().name(Field::Name).unwrap().to_string()
}

#[track_caller]
fn assert_spread(turns: &[Turn], fib_changes: usize) {
    assert_eq!(turns.iter().map(|turn| turn.fib_changes).sum::<usize>(), fib_changes);
    assert!(turns.iter().all(|turn| turn.fib_changes < ROUTES / 2));
}

#[test]
fn a_route_that_many_inherit_is_answered_when_they_all_have_it_and_others_do_not_wait() {
    let mut rig = Rig::new(None);
    rig.register("/many");
    let mut turns = vec![rig.turn(NOW)];
    rig.register("/other");
    turns.extend(rig.finish(NOW));
    assert_spread(&turns, ROUTES + 2);
    let answered = |turn: &Turn| Vec::from_iter(turn.replies.iter().map(|reply| prefix_in(reply)));
    assert_eq!(Vec::from_iter(turns.iter().map(answered)), [&[][..], &["/other"], &["/many"]]);

    rig.register("/many");
    let refresh = rig.finish(NOW);
    assert_eq!(Vec::from_iter(refresh.iter().map(answered)), [["/many"]]);
}

#[test]
fn the_routes_of_a_face_that_has_gone_are_removed_in_slices() {
    let mut rig = Rig::new(None);
    rig.manager.faces.closed(rig.routed, String::new(), NOW.instant, &mut Output::default());
    assert_spread(&rig.finish(NOW), ROUTES);
    assert_eq!(rig.manager.rib.route_count_of(rig.routed), 0);
}

#[test]
fn routes_that_expire_together_are_removed_in_slices() {
    let expiry = NOW.instant.after_millis(1);
    let mut rig = Rig::new(Some(expiry));
    assert_spread(&rig.finish(Now { instant: expiry, ..NOW }), ROUTES);
}

#[test]
fn a_listing_that_takes_several_turns_has_each_prefix_once() {
    for dataset in ["rib", "fib"] {
        let mut rig = Rig::new(None);
        let name = Name::from_words(["localhost", "nfd", dataset, "list"]);
        for nonce in 0..2 {
            assert!(rig.send(&InterestBuilder::discovery(name.view(), nonce).encode()).is_empty());
        }
        let replies: Vec<_> = rig.finish(NOW).into_iter().flat_map(|turn| turn.replies).collect();
        let [first] = &replies[..] else { panic!("{} replies", replies.len()) };
        let mut fetcher = SegmentFetcher::start(&Data::decode(first).unwrap(), 1000).unwrap();
        let content = loop {
            if let Some(whole) = fetcher.finish() {
                break whole.content();
            }
            for segment in fetcher.next_requests() {
                let reply = rig.send(&InterestBuilder::new(segment.view(), 1).encode());
                fetcher.add(&Data::decode(&reply[0]).unwrap()).unwrap();
            }
        };
        // RibEntry and FibEntry have the same type.
        let entries = Fields::decode(&content).unwrap();
        let entries = entries.all(ndn_management::protocol::types::FIB_ENTRY);
        let listed = entries.map(|entry| Fields::decode(entry.value).unwrap().name().unwrap());
        assert!(listed.eq(rig.manager.rib.fib().map(|(prefix, _)| prefix.view())));
    }
}
