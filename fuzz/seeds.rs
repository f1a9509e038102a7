//! Writes well-formed inputs for every target into `corpus/`.

use std::cell::RefCell;
use std::fs;
use std::io::Read;
use std::rc::Rc;
use std::time::Duration;

// It is built with coverage like the targets, and so needs their runtime.
use libfuzzer_sys as _;
use ndn_management::protocol::{ControlParameters, ControlResponse, Field};
use ndn_packet::*;
use ndn_router::sim::{Network, Options, Topology};
use ndn_router_fuzz::packing::{PACKED_MTU, PackingEnd, SECRET};
use ndn_router_fuzz::{STRATEGIES, UNIX_MS, step, steps};
use ndn_security::{Algorithm, Certificate, CertifiedKey, SigningKey, ValidityPeriod};

const TOPOLOGY: &str = "[nodes]\nr0: _ radius=1 angle=1,2\nr1: _ radius=2 angle=2,1\nr2: _ radius=3 angle=0,0\n\
    [links]\nr0:r1 delay=5ms loss=0\nr1:r2 delay=1000us\nr0:r2\n";
const SCRIPT: &str =
    "1 down r0 r1\n2 cut r0 r1\n3 up r0 r1\n4 kill hub\n5 skew r0 -4\n6 advertise r1 /p\n7 mark x";
const RULES: &str = r#"rib { localhop_security {
 rule { id "x" for interest filter { type name name /a relation is-prefix-of }
  checker { type customized sig-type rsa-sha256 key-locator { type name hyper-relation {
   k-regex ^(<>*)<KEY><>{1,3}$ k-expand \\1 h-relation equal p-regex ^(<>*)$ p-expand \\1 } } } }
 trust-anchor { type dir dir keys refresh 1h } } }"#;

fn save(target: &str, bytes: impl AsRef<[u8]>) {
    let (bytes, folder) =
        (bytes.as_ref(), format!("{}/corpus/{target}", env!("CARGO_MANIFEST_DIR")));
    let file: String = sha256(bytes)[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(format!("{folder}/{file}"), bytes))
        .unwrap();
}

fn routing_traffic(protocol: &str) -> Vec<Vec<u8>> {
    let settings = format!(
        "general {{ sync-protocol {protocol}  flooding no }} hyperbolic {{ state dry-run }}"
    );
    let options = Options {
        settings: ndn_router::config::info::parse(&settings, "".as_ref()).unwrap(),
        ..Options::default()
    };
    let mut network =
        Network::new(Topology::parse_with_remarks(TOPOLOGY, "".as_ref()).unwrap().0, &options)
            .unwrap();
    let frames = Rc::<RefCell<Vec<_>>>::default();
    let kept = frames.clone();
    network.tap = Some(Box::new(move |_, to, frame| {
        kept.borrow_mut().extend((to == 0).then(|| frame.clone()));
        true
    }));
    network.start_all();
    network.run_for(Duration::from_secs(1));
    frames.take()
}

fn seed_routing() {
    for (choice, protocol) in (0..).zip(["psync", "chronosync", "svs"]) {
        let (frames, mut lsas) = (routing_traffic(protocol), Vec::new());
        for run in frames.chunks(4) {
            save(
                "sync",
                [vec![choice], run.iter().flat_map(|frame| step(0, frame)).collect()].concat(),
            );
        }
        for packet in frames.iter().map(|frame| Packet::decode(frame).unwrap()) {
            let (control, packed) = match packet.body {
                Body::Data(data) => (3, data.content()),
                Body::Interest(interest) => (
                    2,
                    interest
                        .application_parameters()
                        .or(packet.name().get(5).map(|part| part.value))
                        .unwrap(),
                ),
            };
            let mut plain = Vec::new();
            _ = flate2::read::ZlibDecoder::new(packed).read_to_end(&mut plain);
            _ = bzip2::read::BzDecoder::new(packed).read_to_end(&mut plain);
            save(
                "sync",
                [vec![choice], step(control, if plain.is_empty() { packed } else { &plain })]
                    .concat(),
            );
            save("tlv", packet.wire());
            lsas.extend(ndn_routing::lsa::Lsa::decode(packed).iter().flat_map(|_| step(0, packed)));
        }
        save("lsa", lsas);
    }
}

fn seed_forwarding() {
    for strategy in STRATEGIES {
        let name = Name::from_words([strategy, "x"]);
        let (hint, longer) = ([name.view()], name.clone().with_generic("y"));
        let interest = InterestBuilder {
            forwarding_hint: &hint,
            hop_limit: Some(3),
            ..InterestBuilder::discovery(name.view(), 1)
        }
        .encode();
        let data = DataBuilder::new(longer.view(), b"content")
            .freshness(Duration::from_secs(1))
            .sign(&DigestSigner);
        let nack = LpPacket::whole(
            LpHeaders { nack: Some(NackReason::Duplicate), ..LpHeaders::with_token(b"t") },
            &interest,
        )
        .encode();
        let fragments =
            (0u16..).zip(data.chunks(data.len().div_ceil(2))).flat_map(|(index, payload)| {
                let mut fields = LpFields::new(EncodedHeaders::default(), payload);
                fields.sequence = Some(index.into());
                fields.fragment_index = index;
                fields.fragment_count = 2;
                fields.tx_sequence = Some(index.into());
                let mut frame = Vec::new();
                fields.encode_into(1, || u64::MAX - 2, &mut frame);
                step(2, &frame)
            });
        let again = InterestBuilder::discovery(name.view(), 2).encode();
        let input = [
            step(32, &interest),
            step(7, &again),
            step(1, &nack),
            fragments.collect(),
            step(1, &again),
        ]
        .concat();
        ["pipeline", "ndnlp"].iter().for_each(|target| save(target, &input));
        let parameters =
            ControlParameters::named(&name).with(Field::Cost, 1).with_name(Field::Strategy, &name);
        [interest, nack, parameters.encode(), ControlResponse::ok(parameters).encode()]
            .iter()
            .for_each(|wire| save("tlv", wire));
    }
}

/// Offers, then the frames that a burst of small and large packets is packed into, and then the copies
/// that follow when no Ack comes, of which the last are wrapped.
fn seed_packing() {
    for mode in 0..4u8 {
        let mut input = Vec::new();
        let mut end = PackingEnd::new(mode & 1 == 1, 1 + usize::from(mode >> 1));
        for offer in [packed::Offer::Request, packed::Offer::Reply(PACKED_MTU as u16)] {
            let mut frame = Vec::new();
            packed::ExtendedOffer::new(offer, Some(SECRET)).encode_into(0, &mut frame);
            end.receive(&frame, Instant::ORIGIN);
            input.extend(step(0, &frame));
        }
        for size in [1, 30, 1400, 5] {
            let name = Name::from_words(["packed", &size.to_string()]);
            let data = DataBuilder::new(name.view(), &vec![7; size]).sign(&DigestSigner);
            end.send(RawPacket::bare(&data), Instant::ORIGIN);
        }
        let frames = end.flush(Instant::ORIGIN);
        assert!(frames.iter().any(|frame| frame[0] == packed::FRAME_TYPE));
        assert_eq!(frames.iter().any(|frame| packed::Lane::of(frame).is_some()), mode > 1);
        let burst = frames.iter().flat_map(|frame| step(1, frame)).collect();
        save("packed", [vec![mode], input.clone(), burst].concat());
        let mut copies = Vec::new();
        for second in 1..=3 {
            let now = Instant::ORIGIN.after_millis(1000 * second);
            for (_, offer) in steps(&input) {
                end.receive(offer, now);
            }
            copies = end.flush(now).iter().flat_map(|frame| step(1, frame)).collect();
        }
        save("packed", [vec![mode], input, copies].concat());
    }
}

/// A link with traffic that works, and then goes on working, loses large frames, or loses all. The far
/// end's own request comes last.
fn seed_liveness() {
    /// 25 ms pass, and an Interest is forwarded.
    const BUSY: u8 = 5 << 3 | 4;
    for (fault, size) in [(0, 0), (1, 300), (2, 0)] {
        let mut request = Vec::new();
        Echo::new(EchoKind::Request, [1; 16]).encode_into(size, &mut request);
        let faulty = [step(BUSY | fault, &[]), step(BUSY | (fault & 2), &[])].concat();
        let steps = [step(BUSY, &[]).repeat(8), faulty.repeat(100), step(3, &request)];
        save("liveness", steps.concat());
    }
}

fn seed_certificates() {
    for algorithm in [Algorithm::Ecdsa, Algorithm::Ed25519] {
        let [root, site, host] = ["/ndn", "/ndn/a", "/ndn/a/h"]
            .map(|uri| SigningKey::generate(&uri.parse().unwrap(), algorithm).unwrap());
        let validity = ValidityPeriod::starting(UNIX_MS, Duration::from_secs(9));
        let [anchor, second, first] =
            [(&root, &root), (&site, &root), (&host, &site)].map(|(key, issuer)| {
                Certificate::issue_by(
                    key.name.view(),
                    key.key.public_key(),
                    &CertifiedKey::new(issuer.clone(), None),
                    validity,
                    1,
                )
                .unwrap()
            });
        let command = InterestBuilder::new(host.name.view(), 1).sign(&host, UNIX_MS, 1);
        save(
            "certificate",
            [anchor.wire(), &command, first.wire(), second.wire()]
                .map(|wire| step(0, wire))
                .concat(),
        );
        save("certificate", anchor.to_base64());
    }
}

fn main() {
    seed_routing();
    seed_forwarding();
    seed_packing();
    seed_liveness();
    save("flooding", [step(0, &[]), step(1, &[])].concat());
    seed_certificates();
    save("tlv", "udp6://[fe80::1%2]:6363");
    save("pattern", "^([^<KEY><a.*>]+)<(x+)y>?(<>{1,3})$\n\\1<z>\\2\\3\n/n/xxy/v=1");
    save("topology", [TOPOLOGY, SCRIPT].join("\n===\n"));
    save("topology", "[nodes]\na: _ radius=1 angle=1\nb: _\n[links]\na:b delay=1s loss=1%");
    save("info", RULES);
    save("info", "ndn-router saved prefixes 1\nadvertise /a 1\nwithdraw /b\n");
    let routing = [include_str!("../etc/routing.conf"), "security { trust-anchor any }"].concat();
    for sample in [include_str!("../etc/ndn-router.conf"), &routing] {
        // Commented settings are switched on, and prose is left out.
        let lines = sample.lines().map(|line| line.trim_start_matches([' ', ';']));
        let is_setting = |line: &&str| {
            !line.contains("include")
                && line.split(" ;").next().unwrap().split_whitespace().count() < 5
        };
        save("info", lines.filter(is_setting).collect::<Vec<_>>().join("\n"));
    }
}
