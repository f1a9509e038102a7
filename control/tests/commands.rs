//! The commands under `/localhost/nlsr` and `/localhost/ndn-router`, given to one control plane.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Once;

use ndn_config::FullConfig;
use ndn_control::{ControlPlane, Effect, Store, status};
use ndn_forwarder::strategy::Registry;
use ndn_management::protocol::{ControlParameters, ControlResponse, Field};
use ndn_packet::{InterestBuilder, Name, Now, Packet};
use serde_json::{Value, json};

const CONFIG: &str = "
    general { network /ndn  site /site  router /a }
    advertising { /configured 1 }
    security { trust-anchor any }
";

/// Clones share their files, as two runs of the daemon share a disk.
#[derive(Clone, Default)]
struct MemoryStore(Rc<RefCell<BTreeMap<PathBuf, String>>>);

impl Store for MemoryStore {
    fn read(&mut self, path: &Path) -> io::Result<Option<String>> {
        Ok(self.0.borrow().get(path).cloned())
    }

    fn write(&mut self, path: &Path, text: &str, _: bool) -> io::Result<()> {
        self.0.borrow_mut().insert(path.into(), text.into());
        Ok(())
    }
}

thread_local!(static LOG: RefCell<Vec<u8>> = RefCell::default());

/// Keeps each test's log apart, since each test has a thread of its own.
struct ThreadLog;

impl io::Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn named(uri: &str) -> ControlParameters {
    ControlParameters::named(&name(uri))
}

fn start(store: &MemoryStore) -> ControlPlane {
    static SUBSCRIBE: Once = Once::new();
    SUBSCRIBE.call_once(|| {
        let subscriber = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
        subscriber.with_ansi(false).with_writer(|| ThreadLog).init();
    });
    let config = FullConfig::parse(CONFIG, "router.conf".as_ref(), &Registry::default()).unwrap();
    let mut plane = ControlPlane::new(Vec::new(), Box::new(store.clone()), 1, Now::default());
    plane.configure_fully(&config, config.core.trust.load_without_keys().unwrap(), Now::default());
    plane.advance(Now::default());
    plane
}

/// Gives a command, and returns the status code of the response if there is one.
fn command(plane: &mut ControlPlane, path: &str, parameters: &ControlParameters) -> Option<u64> {
    let name = name(&format!("/localhost/{path}")).with_generic(parameters.encode());
    let interest = InterestBuilder::new(name.view(), 0).encode();
    plane.handle_packet(None, &Packet::decode(&interest).unwrap(), Now::default());
    plane.advance(Now::default());
    plane.base.output.frames.drain(..).find_map(|frame| {
        let packet = Packet::decode(&frame).unwrap();
        let data = packet.as_data().filter(|data| data.name() == name.view())?;
        Some(ControlResponse::decode(data.content()).unwrap().code)
    })
}

fn view(plane: &ControlPlane, path: &str) -> Value {
    status::by_path(plane, name(path).view(), Now::default()).unwrap()
}

#[test]
fn a_neighbor_can_be_added_changed_and_removed() {
    let mut plane = start(&MemoryStore::default());
    let with_uri = |router| named(router).with_text(Field::Uri, "udp4://192.0.2.1:6363");
    assert_eq!(command(&mut plane, "nlsr/neighbor/set", &named("/b")), Some(400));
    assert_eq!(command(&mut plane, "nlsr/neighbor/set", &with_uri("/ndn/site/a")), Some(400));
    assert_eq!(command(&mut plane, "nlsr/neighbor/set", &with_uri("/b")), Some(200));
    assert_eq!(command(&mut plane, "nlsr/neighbor/set", &with_uri("/c")), Some(400));

    let new_cost = named("/b").with(Field::Cost, 7);
    assert_eq!(command(&mut plane, "nlsr/neighbor/set", &new_cost), Some(200));
    let neighbors = view(&plane, "/neighbors");
    assert_eq!(neighbors[0]["uri"], "udp4://192.0.2.1:6363");
    assert_eq!(neighbors[0]["cost"], 7.0);

    assert_eq!(command(&mut plane, "nlsr/neighbor/remove", &named("/b")), Some(200));
    assert_eq!(command(&mut plane, "nlsr/neighbor/remove", &named("/b")), Some(404));
    assert_eq!(view(&plane, "/neighbors"), json!([]));
}

#[test]
fn only_saved_prefix_updates_outlast_a_restart() {
    let store = MemoryStore::default();
    let mut plane = start(&store);
    let saved = |prefix| named(prefix).with(Field::Flags, 1);
    let advertise = "nlsr/prefix-update/advertise";
    assert_eq!(command(&mut plane, advertise, &named("/unsaved")), Some(200));
    assert_eq!(command(&mut plane, advertise, &named("/unsaved")), Some(204));
    assert_eq!(command(&mut plane, advertise, &saved("/saved")), Some(205));
    assert_eq!(command(&mut plane, "nlsr/rib/register", &saved("/child-inherit")), Some(200));
    let withdraw = "nlsr/prefix-update/withdraw";
    assert_eq!(command(&mut plane, withdraw, &saved("/configured")), Some(205));

    let restarted = start(&store);
    let advertisements = restarted.routing().unwrap().nlsr.advertisements();
    let prefixes: Vec<_> = advertisements.map(|(prefix, ..)| prefix.to_string()).collect();
    assert_eq!(prefixes, ["/saved"]);
}

#[test]
fn a_reload_is_left_for_the_driver_to_answer() {
    let mut plane = start(&MemoryStore::default());
    let none = ControlParameters::default();
    assert_eq!(command(&mut plane, "ndn-router/config/reload", &none), None);
    assert!(matches!(plane.base.effects.last(), Some(Effect::Reload(_))));
    assert_eq!(command(&mut plane, "ndn-router/config/unknown", &none), Some(501));
}

#[test]
fn a_command_is_logged_with_its_name_and_its_outcome() {
    let mut plane = start(&MemoryStore::default());
    command(&mut plane, "nlsr/neighbor/remove", &named("/b"));
    let log = String::from_utf8(LOG.take()).unwrap();
    let line = log.lines().find(|line| line.contains("DEBUG ndn_control::operator:")).unwrap();
    for field in ["module=/localhost/nlsr/neighbor", "verb=\"remove\"", "name=/b", "code=404"] {
        assert!(line.contains(field), "{field} is not in: {line}");
    }
}
