//! Workers' engines with no sockets: a consumer and a producer, each behind a UDP face.

use ndn_faces::Train;
use ndn_forwarder::{Forwarder, HopSetId, Settings, Update};
use ndn_packet::face::{Endpoint, FaceSpec, NextHop};
use ndn_packet::{
    DataBuilder, DigestSigner, FaceId, Instant, InterestBuilder, MAX_PACKET_SIZE, Name,
};
use ndn_router::dataplane::publication::Publisher;
use ndn_router::dataplane::{Bell, Engine, Exchange};

pub const BURST: usize = 64;
pub const CONSUMER: FaceId = FaceId(256);
pub const PRODUCER: FaceId = FaceId(257);
/// Where a name's prefix number and its own number lie, from its start.
const PREFIX_AT: usize = 9;
const NUMBER_AT: usize = 26;

pub fn endpoint(face: FaceId) -> Endpoint {
    Endpoint::Udp(([192, 0, 2, 1], face.0 as u16).into())
}

pub fn prefix(number: u32) -> Name {
    Name::from_words(["bench"]).with_generic(number.to_be_bytes())
}

/// The engines of one router, which routes `prefixes` prefixes to the producer.
pub fn router(
    workers: usize,
    settings: &Settings,
    prefixes: u32,
) -> (Vec<Engine>, Publisher<Vec<Update>>) {
    let bell =
        || Bell::new(mio::Waker::new(mio::Poll::new().unwrap().registry(), mio::Token(0)).unwrap());
    let (exchange, mut publisher) =
        (Exchange::new((0..workers).map(|_| bell()).collect(), bell()), Publisher::default());
    let engine =
        |(index, shard)| Engine::new(index, shard, publisher.reader(), exchange.clone(), 0);
    let mut engines: Vec<_> =
        Forwarder::shards(settings, workers, 1).into_iter().enumerate().map(engine).collect();
    let faces = [CONSUMER, PRODUCER]
        .map(|id| Update::Face(FaceSpec::new(id, endpoint(id), MAX_PACKET_SIZE, workers)));
    let hops = Update::HopSet(HopSetId(0), vec![NextHop { cost: 0, face: PRODUCER }]);
    let routes = (0..prefixes).map(|number| Update::Route(prefix(number), Some(HopSetId(0))));
    publisher.publish(faces.into_iter().chain([hops]).chain(routes).collect());
    engines.iter_mut().for_each(Engine::catch_up);
    (engines, publisher)
}

/// A burst of packets of one size, whose names of five components are rewritten in place.
pub struct Burst {
    bytes: Vec<u8>,
    size: usize,
    name_at: usize,
    from: FaceId,
}

impl Burst {
    fn of(from: FaceId, build: impl Fn(&Name) -> Vec<u8>) -> Self {
        let name = prefix(0).with_generic("video").with_generic("hd").with_generic([0; 8]);
        let wire = build(&name);
        let name_at = wire.windows(7).position(|bytes| bytes == b"\x08\x05bench").unwrap();
        Self { bytes: wire.repeat(BURST), size: wire.len(), name_at, from }
    }

    pub fn of_interests() -> Self {
        Self::of(CONSUMER, |name| {
            InterestBuilder::new(name.view(), 1)
                .lifetime(std::time::Duration::from_secs(60))
                .encode()
        })
    }

    pub fn of_data() -> Self {
        Self::of(PRODUCER, |name| {
            DataBuilder::new(name.view(), &[0; 100])
                .freshness(std::time::Duration::from_secs(10))
                .sign(&DigestSigner)
        })
    }

    /// Gives it the names of the burst `serial`, which fall under any of so many prefixes at random.
    pub fn number(&mut self, serial: u64, prefixes: u32) -> &Self {
        for (number, packet) in
            (serial * BURST as u64..).zip(self.bytes.chunks_exact_mut(self.size))
        {
            let prefix = (((number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32)
                * u64::from(prefixes))
                >> 32) as u32;
            packet[self.name_at + PREFIX_AT..][..4].copy_from_slice(&prefix.to_be_bytes());
            packet[self.name_at + NUMBER_AT..][..8].copy_from_slice(&number.to_be_bytes());
        }
        self
    }

    pub fn train(&self) -> Train<'_> {
        Train { from: endpoint(self.from), member: 0, bytes: &self.bytes, frame_size: self.size }
    }
}

/// One turn of a worker. Returns the number of packets that it sent to the consumer and the producer.
#[inline(never)]
pub fn turn<'a>(
    engine: &mut Engine,
    trains: impl IntoIterator<Item = Train<'a>, IntoIter: Clone>,
) -> [usize; 2] {
    engine.catch_up();
    engine.read_mail();
    engine.on_burst(trains.into_iter(), |_| {});
    engine.finish_turn();
    let outbox = engine.outbox();
    let sent = [CONSUMER, PRODUCER].map(|face| {
        outbox
            .queues()
            .iter()
            .filter(|queue| queue.face == face)
            .map(|queue| queue.sizes.len())
            .sum()
    });
    outbox.clear(Instant::ORIGIN, |_| 0);
    sent
}

/// A steady flow through one worker, in which Data comes `lag` bursts after its Interests.
pub struct Flow {
    pub engine: Engine,
    pub publisher: Publisher<Vec<Update>>,
    bursts: [Burst; 2],
    prefixes: u32,
    lag: u64,
    serial: u64,
}

impl Flow {
    /// It has run until the cache is full and turning over.
    pub fn warm(prefixes: u32, pending: usize) -> Self {
        let settings = Settings { pit_max_interests: 4_000_000, ..Settings::default() };
        let ((mut engines, publisher), lag) =
            (router(1, &settings, prefixes), (pending / BURST) as u64);
        let bursts = [Burst::of_interests(), Burst::of_data()];
        let mut flow =
            Self { engine: engines.remove(0), publisher, bursts, prefixes, lag, serial: lag };
        (0..lag).for_each(|serial| {
            _ = turn(&mut flow.engine, Some(flow.bursts[0].number(serial, prefixes).train()))
        });
        flow.run(2 * settings.cs_max_packets / BURST);
        flow
    }

    pub fn run(&mut self, bursts: usize) {
        (0..bursts).for_each(|_| self.exchange());
    }

    /// One burst of Interests and one of Data.
    pub fn exchange(&mut self) {
        let [interests, data] = &mut self.bursts;
        let asked =
            turn(&mut self.engine, Some(interests.number(self.serial, self.prefixes).train()));
        let answered = turn(
            &mut self.engine,
            Some(data.number(self.serial - self.lag, self.prefixes).train()),
        );
        assert_eq!((asked, answered), ([0, BURST], [BURST, 0]));
        self.serial += 1;
    }
}
