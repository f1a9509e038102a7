//! Starting, reloading, stopping and being killed.

use std::fs;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use ndn_management::protocol::{ControlParameters, Field};
use ndn_router::cluster::Cluster;
use ndn_router::launch::{RouterProcess, loopback_faces};
use nix::sys::signal::Signal;

use crate::rig::*;

#[test]
fn a_second_instance_and_a_port_in_use_are_named_and_a_stale_socket_is_replaced() {
    let Forwarder { process, udp_port: port, home } = Forwarder::start("");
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
    drop(process);
    assert!(home.path().join("router.sock").exists());
    RouterProcess::start(program(), home.path(), &loopback_faces(port)).unwrap();
}

#[test]
fn a_reload_loses_no_packet_and_a_bad_file_leaves_the_old_settings() {
    let ([a, b], cluster) = udp_pair("");
    let home = cluster.home(0);
    let file = home.join("router.conf");
    let good = fs::read_to_string(&file).unwrap();
    std::thread::scope(|scope| {
        let traffic = scope.spawn(|| {
            for _ in 0..300 {
                assert!(a.fetches("/demo/b/news"));
            }
        });
        while !traffic.is_finished() {
            let more = format!(
                "tables {{ cs_max_packets {} }}\nadvertising {{ /added }}",
                fastrand::u16(..)
            );
            // A rename never shows the router half a file.
            fs::write(home.join("new"), good.clone() + &more).unwrap();
            fs::rename(home.join("new"), &file).unwrap();
            a.signal(Signal::SIGHUP).unwrap();
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    wait_until("the new prefix", || b.view("explain/added")["entry"] == "/added");
    // The last signal's reload may still be under way, and the command's ends after it.
    run(&home, "reload");
    let capacity = number(&a.view("cs")["capacity"]);
    fs::write(&file, good + "tables { cs_max_packets lots }").unwrap();
    expect_failure(&home, "reload", 1, "the old configuration stays");
    assert_eq!(a.view("cs")["capacity"], capacity);
    assert!(a.fetches("/demo/b/news"));
}

#[test]
fn what_was_saved_survives_a_kill_at_any_moment_and_a_full_disk() {
    const SAVE_FLAG: u64 = 1;
    let cluster = Cluster::new(&["a"], &[]).unwrap();
    let home = cluster.home(0);
    let open = "security { prefix-update-validator { trust-anchor any } }";
    let mut saved = Vec::new();
    for round in 0..8 {
        let router = start(&cluster, 0, open);
        let mut client = router.client().unwrap();
        let mut save_another = || {
            let prefix = name(&format!("/saved/{round}/{}", saved.len()));
            let parameters = ControlParameters::named(&prefix).with(Field::Flags, SAVE_FLAG);
            client.require_success("/localhost/nlsr/prefix-update/advertise", &parameters)?;
            saved.push(prefix);
            anyhow::Ok(())
        };
        // Each round saves something, however soon the kill comes.
        save_another().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| while save_another().is_ok() {});
            std::thread::sleep(Duration::from_millis(7 * round));
            router.signal(Signal::SIGKILL).unwrap();
        });
    }

    // Writing either temporary file fails as it would on a full disk.
    for file in ["saved-prefixes.new", "nlsrSeqNo.new"] {
        _ = fs::remove_file(home.join(file));
        std::os::unix::fs::symlink("/dev/full", home.join(file)).unwrap();
    }
    let router = start(&cluster, 0, open);
    expect_failure(&home, "advertise /late --save", 1, "done, but not saved");
    drop(router);
    let router = start(&cluster, 0, open);
    let advertised = router.view("lsdb").to_string();
    for prefix in saved {
        assert!(advertised.contains(&format!("\"{prefix}\"")), "{prefix} is lost");
    }
    assert!(!advertised.contains("/late"));
}

#[test]
fn systemd_gets_ready_watchdog_and_stopping_and_the_log_has_journal_prefixes() {
    let home = tempfile::tempdir().unwrap();
    let path = home.path().join("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let mut command = program();
    command.env("NOTIFY_SOCKET", path).env("WATCHDOG_USEC", "300000").env("JOURNAL_STREAM", "1:1");
    let router = RouterProcess::start(command, home.path(), &loopback_faces(0)).unwrap();
    let mut messages = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        let size = systemd.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..size]).trim().to_owned()
    });
    assert_eq!(
        messages.by_ref().take(3).collect::<Vec<_>>(),
        ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
    );
    assert!(router.log().starts_with("<6>ndn-router"));
    router.signal(Signal::SIGTERM).unwrap();
    assert!(messages.any(|message| message == "STOPPING=1"));
}

#[test]
fn a_service_manager_at_an_abstract_address_gets_ready() {
    let home = tempfile::tempdir().unwrap();
    let name = home.path().to_str().unwrap();
    let address = std::os::unix::net::SocketAddr::from_abstract_name(name).unwrap();
    let systemd = UnixDatagram::bind_addr(&address).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let mut command = program();
    command.env("NOTIFY_SOCKET", format!("@{name}"));
    let _router = RouterProcess::start(command, home.path(), &loopback_faces(0)).unwrap();
    let mut buffer = [0; 64];
    let size = systemd.recv(&mut buffer).unwrap();
    assert_eq!(&buffer[..size], b"READY=1\n");
}

#[test]
fn the_threads_of_an_idle_router_go_to_sleep_for_good() {
    let router = Forwarder::start("");
    let thread_activity = || {
        let threads = fs::read_dir(format!("/proc/{}/task", router.id())).unwrap();
        let status: String = threads
            .map(|thread| fs::read_to_string(thread.unwrap().path().join("status")).unwrap())
            .collect();
        status
            .lines()
            .filter(|line| line.contains("ctxt_switches") || line.starts_with("State"))
            .collect::<String>()
    };
    wait_until("a second with no wake-up", || {
        let before = thread_activity();
        std::thread::sleep(Duration::from_secs(1));
        thread_activity() == before && !before.contains("running")
    });
}
