//! Starting, reloading, and dying.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use ndn_management::protocol::{Field, Parameters};
use ndn_router::cluster::Cluster;
use ndn_router::launch::{Launched, loopback_faces};
use nix::sys::signal::Signal;

use crate::rig::*;

#[test]
fn a_second_instance_and_a_port_in_use_are_named_and_a_stale_socket_is_replaced() {
    let (router, port, home) = forwarder("");
    expect_failure(home.path(), "run --config router.conf", 1, "another forwarder is using it");
    fs::write(
        home.path().join("other.conf"),
        loopback_faces(port).replace("router.sock", "other.sock"),
    )
    .unwrap();
    expect_failure(
        home.path(),
        "run --config other.conf",
        1,
        &format!("cannot listen on udp4://127.0.0.1:{port}"),
    );
    drop(router);
    assert!(home.path().join("router.sock").exists());
    Launched::start(program(), home.path(), &loopback_faces(port)).unwrap();
}

#[test]
fn a_reload_loses_no_packet_and_a_bad_file_leaves_the_old_settings() {
    let ([a, b], cluster) = pair("");
    let (home, file) = (cluster.home(0), cluster.home(0).join("router.conf"));
    let good = fs::read_to_string(&file).unwrap();
    std::thread::scope(|scope| {
        let traffic = scope.spawn(|| (0..300).all(|_| a.fetches("/demo/b/news")));
        while !traffic.is_finished() {
            let more = format!(
                "tables {{ cs_max_packets {} }}\nadvertising {{ /added }}",
                fastrand::u16(..)
            );
            fs::write(home.join("new"), good.clone() + &more)
                .and_then(|()| fs::rename(home.join("new"), &file))
                .unwrap();
            a.signal(Signal::SIGHUP).unwrap();
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(traffic.join().unwrap());
    });
    until("the new prefix", || b.view("explain/added")["entry"] == "/added");
    let capacity = a.view("cs")["capacity"].take();
    fs::write(&file, good + "tables { cs_max_packets lots }").unwrap();
    expect_failure(&home, "reload", 1, "the old configuration stays");
    assert!(a.view("cs")["capacity"] == capacity && a.fetches("/demo/b/news"));
}

#[test]
fn what_was_saved_survives_a_kill_at_any_moment_and_a_full_disk() {
    let (cluster, mut saved) = (Cluster::new(&["a"], &[]).unwrap(), Vec::new());
    let (home, open) =
        (cluster.home(0), "security { prefix-update-validator { trust-anchor any } }");
    for round in 0..8 {
        let router = start(&cluster, 0, open);
        let mut client = router.client().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let prefixes = (0..).map(|number| name(&format!("/saved/{round}/{number}")));
                saved.extend(prefixes.take_while(|prefix| {
                    client
                        .must(
                            "/localhost/nlsr/prefix-update/advertise",
                            &Parameters::named(prefix).with(Field::Flags, 1),
                        )
                        .is_ok()
                }));
            });
            std::thread::sleep(Duration::from_millis(7 * round));
            router.signal(Signal::SIGKILL).unwrap();
        });
    }
    let fill_disk = |file: &str| {
        _ = fs::remove_file(home.join(file));
        std::os::unix::fs::symlink("/dev/full", home.join(file)).unwrap();
    };
    ["saved-prefixes.new", "nlsrSeqNo.new"].into_iter().for_each(fill_disk);
    let router = start(&cluster, 0, open);
    expect_failure(&home, "advertise /late --save", 1, "done, but not saved");
    drop(router);
    let router = start(&cluster, 0, open);
    let advertised = router.view("lsdb").to_string();
    assert!(
        saved.iter().all(|prefix| advertised.contains(&format!("\"{prefix}\"")))
            && !advertised.contains("/late")
    );
}

#[test]
fn systemd_hears_of_readiness_life_and_the_end_and_the_log_suits_its_journal() {
    let home = tempfile::tempdir().unwrap();
    let (path, mut command) = (home.path().join("notify"), program());
    let systemd = UnixDatagram::bind(&path).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    command.env("NOTIFY_SOCKET", path).env("WATCHDOG_USEC", "300000").env("JOURNAL_STREAM", "1:1");
    let router = Launched::start(command, home.path(), &loopback_faces(0)).unwrap();
    let mut heard = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        systemd
            .recv(&mut buffer)
            .map(|size| String::from_utf8_lossy(&buffer[..size]).trim().to_owned())
            .unwrap()
    });
    assert_eq!(heard.by_ref().take(3).collect::<Vec<_>>(), ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    assert!(router.log().starts_with("<6>ndn-router"));
    router.signal(Signal::SIGTERM).unwrap();
    assert!(heard.any(|word| word == "STOPPING=1"));
}

#[test]
fn the_threads_of_an_idle_router_go_to_sleep_for_good() {
    let (router, ..) = &forwarder("");
    let accounts = || {
        let threads = fs::read_dir(format!("/proc/{}/task", router.id())).unwrap();
        let status: String = threads
            .map(|thread| fs::read_to_string(thread.unwrap().path().join("status")).unwrap())
            .collect();
        status
            .lines()
            .filter(|line| line.contains("ctxt_switches") || line.starts_with("State"))
            .collect::<String>()
    };
    until("a second with no wake-up", || {
        let before = accounts();
        std::thread::sleep(Duration::from_secs(1));
        accounts() == before && !before.contains("running")
    });
}
