//! The rules of `docs/liveness.md`, each over many seeded links.

mod path;

use std::time::Duration;

use ndn_packet::LinkHealth::{Good, LosesLargeFrames, Lossy, Silent, Unchecked};
use ndn_packet::{FaceId, Instant, LivenessSettings};

use super::adjacencies::Adjacencies;
use super::shared::{Command, Note};
use super::token::TokenKey;
use path::{FarEnd, Path, Traffic};

const MILLISECOND: Duration = Duration::from_millis(1);
const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
const SMALL_DATA: Traffic = Traffic::Answered(100);

/// Runs `test` on links that have been `prepare`d and found good, each with its own seed.
fn on_good_links(prepare: impl Fn(&mut Path, &mut fastrand::Rng), test: impl Fn(&mut Path)) {
    for seed in 0..8 {
        let mut path = Path::new(seed);
        prepare(&mut path, &mut fastrand::Rng::with_seed(seed));
        path.settle();
        test(&mut path);
    }
}

fn any_round_trip(path: &mut Path, random: &mut fastrand::Rng) {
    path.round_trip = Duration::from_micros(100 << random.u32(..13));
}

fn any_traffic(path: &mut Path, random: &mut fastrand::Rng) {
    let kinds = [Traffic::None, SMALL_DATA, Traffic::Unanswered, Traffic::Sending(8000)];
    path.traffic = kinds[random.usize(..kinds.len())];
}

fn without_idle_echoes() -> LivenessSettings {
    let mut settings = LivenessSettings::default();
    settings.idle_interval = None;
    settings
}

#[test]
fn a_link_with_traffic_is_silent_a_round_trip_and_25_ms_after_the_first_lost_interest() {
    let prepare = |path: &mut Path, random: &mut fastrand::Rng| {
        any_round_trip(path, random);
        path.traffic = SMALL_DATA;
    };
    on_good_links(prepare, |path| {
        path.cut();
        // The next Interest may be 10 ms away.
        path.expect(path.round_trip + 36 * MILLISECOND, |health| health == Silent);
        assert_eq!(path.suspicions > 0, path.round_trip > 40 * MILLISECOND, "before agreeing");
    });
}

#[test]
fn an_idle_link_costs_one_request_a_second_and_is_silent_within_two() {
    on_good_links(any_round_trip, |path| {
        let before = path.requests;
        path.run_for(MINUTE);
        assert_eq!(path.requests - before, 60);
        path.cut();
        path.expect(2 * SECOND, |health| health == Silent);
    });
}

#[test]
fn with_no_idle_interval_an_idle_link_has_no_timer_but_traffic_still_finds_it_silent() {
    on_good_links(any_round_trip, |path| {
        path.session.configure(without_idle_echoes(), path.now);
        path.run_for(SECOND);
        assert_eq!(path.session.poll_timeout(path.now), None);
        path.cut();
        path.traffic = SMALL_DATA;
        path.expect(path.round_trip + 125 * MILLISECOND, |health| health == Silent);
    });
}

#[test]
fn an_outage_of_any_length_leaves_the_link_good() {
    on_good_links(any_traffic, |path| {
        for outage_ms in [10, 200, 900, 5000, 60_000] {
            path.cut();
            path.run_for(outage_ms * MILLISECOND);
            path.loss = 0.0;
            path.run_for(510 * MILLISECOND);
            assert_eq!(path.session.health(), Good);
            path.run_for(10 * SECOND);
            let changes = path.take_changes();
            assert!(changes.is_empty() || changes == [Silent, Good], "{changes:?}");
        }
    });
}

#[test]
fn delay_jitter_and_a_little_loss_raise_no_alarm() {
    let prepare = |path: &mut Path, random: &mut fastrand::Rng| {
        any_round_trip(path, random);
        any_traffic(path, random);
        path.jitter = path.round_trip.mul_f64(random.f64());
    };
    on_good_links(prepare, |path| {
        for loss in [0.01, 0.05, 0.1] {
            path.loss = loss;
            path.run_for(2 * MINUTE);
            assert_eq!(path.take_changes(), []);
        }
    });
}

#[test]
fn a_link_that_loses_half_is_reported_until_it_is_clean_though_its_traffic_leaves() {
    on_good_links(any_traffic, |path| {
        path.loss = 0.5;
        let is_idle = path.traffic == Traffic::None;
        path.expect(SECOND * if is_idle { 10 } else { 5 }, |health| matches!(health, Lossy { .. }));
        path.traffic = Traffic::None;
        path.session.configure(without_idle_echoes(), path.now);
        path.run_for(5 * MINUTE);
        assert!(!path.take_changes().contains(&Good));
        assert!(matches!(path.session.health(), Lossy { percent: 50..=100 }));
        path.loss = 0.0;
        path.expect(10 * SECOND, |health| health == Good);
    });
}

#[test]
fn a_link_that_loses_large_frames_is_reported_until_they_pass_though_its_traffic_leaves() {
    let prepare = |path: &mut Path, random: &mut fastrand::Rng| {
        path.traffic = Traffic::Sending(random.u16(1401..=8800));
    };
    on_good_links(prepare, |path| {
        path.largest_frame = 1400;
        path.expect(4 * SECOND, |health| health == LosesLargeFrames);
        path.traffic = Traffic::Sending(1400);
        path.run_for(MINUTE);
        path.traffic = Traffic::None;
        path.run_for(MINUTE);
        assert_eq!(path.take_changes(), []);
        path.largest_frame = u16::MAX;
        path.expect(3 * SECOND, |health| health == Good);
    });
}

#[test]
fn only_sizes_that_the_face_goes_on_sending_are_held_against_a_narrow_path() {
    let mut path = Path::new(0);
    path.largest_frame = 1400;
    path.settle();
    path.traffic = Traffic::Sending(8000);
    path.run_for(500 * MILLISECOND);
    path.traffic = Traffic::Sending(1400);
    path.run_for(MINUTE);
    assert_eq!(path.take_changes(), []);

    path.traffic = Traffic::Sending(8000);
    path.expect(4 * SECOND, |health| health == LosesLargeFrames);
    path.session.set_mtu(1400);
    assert_eq!(path.session.health(), Good);
}

#[test]
fn a_full_queue_that_delays_and_drops_echoes_raises_no_alarm() {
    on_good_links(
        |path, _| path.traffic = Traffic::Answered(8000),
        |path| {
            for _ in 0..300 {
                path.round_trip += 10 * MILLISECOND;
                path.run_for(10 * MILLISECOND);
            }
            path.loss = 0.3;
            path.run_for(MINUTE);
            assert_eq!(path.take_changes(), []);
        },
    );
}

#[test]
fn time_in_which_the_worker_did_not_run_is_not_held_against_the_link() {
    on_good_links(
        |path, _| path.traffic = Traffic::Unanswered,
        |path| {
            for pause_ms in [30, 300, 3000] {
                // The whole machine stops, and the far end resumes a little later.
                path.stalled_until = path.now + (pause_ms + 15) * MILLISECOND;
                path.run_for(12 * MILLISECOND);
                path.pause(pause_ms * MILLISECOND);
                path.run_for(MINUTE);
            }
            assert_eq!(path.take_changes(), []);
        },
    );
}

#[test]
fn a_far_end_that_keeps_stalling_soon_raises_no_more_alarms() {
    on_good_links(
        |path, _| path.traffic = SMALL_DATA,
        |path| {
            for _ in 0..30 {
                path.stalled_until = path.now + 100 * MILLISECOND;
                path.run_for(20 * SECOND);
            }
            let alarms = path.take_changes().iter().filter(|&&health| health == Silent).count();
            assert!((1..=2).contains(&alarms), "{alarms}");
        },
    );
}

#[test]
fn no_verdict_is_reached_while_replies_may_wait_unread_in_another_worker() {
    let mut path = Path::new(0);
    path.settle();
    let read_until = path.now;
    for step in 1..=5000 {
        let now = read_until.after_millis(step);
        path.session.on_note(Note::Unanswered { answers: 0 }, path.totals, now);
        path.session.handle_timeout(path.totals, read_until, now, |_, _| {});
    }
    assert_eq!(path.session.health(), Good);
    let now = read_until.after_millis(5001);
    path.session.handle_timeout(path.totals, now, now, |_, _| {});
    assert_eq!(path.session.health(), Silent);
}

#[test]
fn forged_frames_keep_a_dead_link_alive_for_only_a_second_more() {
    on_good_links(
        |path, _| path.traffic = SMALL_DATA,
        |path| {
            path.has_forger = true;
            path.cut();
            path.expect(1400 * MILLISECOND, |health| health == Silent);
            path.run_for(MINUTE);
            assert_eq!(path.take_changes(), []);
        },
    );
}

#[test]
fn a_far_end_that_never_answers_gets_six_offers_and_is_left_to_hellos() {
    let mut path = Path::new(0);
    path.far_end = FarEnd::Ignores;
    path.traffic = SMALL_DATA;
    for _ in 0..10 {
        path.run_for(MINUTE);
        path.session.on_command(Command::HelloAnswered, path.totals, path.now);
    }
    assert_eq!((path.requests, path.suspicions), (6, 0));
    path.cut();
    path.run_for(51 * MILLISECOND);
    assert_eq!((path.suspicions, path.take_changes()), (1, vec![]));

    path.loss = 0.0;
    path.far_end = FarEnd::Replies;
    path.session.on_note(Note::Requested, path.totals, path.now);
    path.expect(MILLISECOND, |health| health == Good);
}

#[test]
fn routing_hears_once_when_the_interests_of_a_stream_stop_on_an_unchecked_link() {
    let mut path = Path::new(0);
    path.far_end = FarEnd::Ignores;
    path.traffic = Traffic::Sending(100);
    path.run_for(MINUTE);
    assert_eq!(path.suspicions, 0);
    path.traffic = Traffic::None;
    path.run_for(100 * MILLISECOND);
    assert_eq!((path.suspicions, path.session.poll_timeout(path.now)), (1, None));
}

#[test]
fn a_silent_link_is_unchecked_once_hellos_cross_it_and_requests_still_go_unanswered() {
    let mut path = Path::new(0);
    path.settle();
    path.far_end = FarEnd::Ignores;
    path.expect(2 * SECOND, |health| health == Silent);
    // This Hello Data came before the silence.
    path.session.on_command(Command::HelloAnswered, path.totals, path.now);
    path.run_for(MINUTE);
    assert_eq!(path.take_changes(), []);

    path.receive_data(100);
    path.session.on_command(Command::HelloAnswered, path.totals, path.now);
    path.expect(510 * MILLISECOND, |health| health == Unchecked);
    path.run_for(2 * SECOND);
    assert_eq!(path.session.poll_timeout(path.now), None);
}

#[test]
fn a_refusal_ends_the_checks_with_no_alarm() {
    on_good_links(any_traffic, |path| {
        path.far_end = FarEnd::Refuses;
        path.run_for(2 * SECOND);
        let requests = path.requests;
        path.run_for(MINUTE);
        assert_eq!((path.requests, path.take_changes()), (requests, vec![Unchecked]));
    });
}

#[test]
fn a_token_is_valid_only_unchanged_and_with_its_own_key() {
    let mut random = fastrand::Rng::with_seed(0);
    for _ in 0..20 {
        let key = TokenKey::new(random.u64(..));
        let request = (FaceId(random.u32(..)), random.u32(..));
        let token = key.token(request.0, request.1);
        assert_eq!(key.verify(&token), Some(request));
        assert_eq!(TokenKey::new(random.u64(..)).verify(&token), None);
        for bit in 0..u128::BITS {
            assert_eq!(key.verify(&(u128::from_be_bytes(token) ^ 1 << bit).to_be_bytes()), None);
        }
    }
}

#[test]
fn sessions_hear_only_of_changes_in_the_list_of_links() {
    let mut adjacencies = Adjacencies::default();
    let mut update = |links: &[(u32, u64)]| {
        let mut commands = Vec::new();
        let links = links.iter().map(|&(face, time)| (FaceId(face), Instant::from_nanos(time)));
        adjacencies.update(links, |face, command| commands.push((face.0, command)));
        commands
    };
    assert_eq!(update(&[(2, 0), (1, 0)]), [(1, Command::Start), (2, Command::Start)]);
    assert_eq!(update(&[(1, 0), (2, 0)]), []);
    assert_eq!(update(&[(2, 7)]), [(1, Command::Stop), (2, Command::HelloAnswered)]);
}
