//! Traffic, route churn and link flaps, round after round. `SOAK_ROUNDS` makes it longer.

use ndn_management::protocol::Parameters;
use ndn_router::client::Reply;
use ndn_router::launch::Launched;

use crate::rig::*;

fn descriptors(router: &Launched) -> usize {
    std::fs::read_dir(format!("/proc/{}/fd", router.id())).unwrap().count()
}

#[test]
fn memory_and_descriptors_stay_flat() {
    if !is_in_own_network() {
        return;
    }
    let rounds = std::env::var("SOAK_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
    let (cluster, mut early) = (
        ndn_router::cluster::Cluster::new(&["a", "b", "c"], &[(0, 2, 50), (2, 1, 50)]).unwrap(),
        None,
    );
    add_cable(1);
    let small = "tables { cs_max_packets 200 }\n";
    let routers = [
        start_on_ethernet(
            &cluster,
            0,
            "p1",
            &(ethernet_neighbor(&cluster, 1, "02:00:00:00:01:02", "p1") + small),
        ),
        start_on_ethernet(
            &cluster,
            1,
            "q1",
            &(ethernet_neighbor(&cluster, 0, "02:00:00:00:01:01", "q1") + small),
        ),
        start(&cluster, 2, small),
    ];
    routers[1].serve("/demo/b/news", 3000);
    until("both paths", || routers[0].view("explain/demo/b/news")["next_hops"][1].is_object());
    let idle = routers.each_ref().map(descriptors);
    for round in 0..rounds {
        let (mut operator, mut consumer) =
            (routers[1].client().unwrap(), routers[0].client().unwrap());
        for verb in ["nlsr/rib/register", "nfd/rib/register", "nlsr/rib/unregister"] {
            for number in 0..20 {
                operator
                    .must(
                        &format!("/localhost/{verb}"),
                        &Parameters::named(&name(&format!("/churn/{round}/{number}"))),
                    )
                    .unwrap();
            }
        }
        ip(["link set q1 down", "link set q1 up"][round % 2]);
        let fetched = (0..100)
            .filter(|_| matches!(consumer.ask(&new_interest("/demo/b/news")), Ok(Reply::Data(_))));
        assert!(fetched.count() >= 90);
        if round == rounds / 4 {
            early = Some(routers.each_ref().map(|router| router.memory("RssAnon")));
        }
    }
    until("descriptors to be closed", || {
        routers.iter().zip(idle).all(|(router, idle)| descriptors(router) <= idle)
    });
    let (early, late) = (early.unwrap(), routers.each_ref().map(|router| router.memory("RssAnon")));
    eprintln!("heap in kB after {} rounds: {early:?}; after {rounds}: {late:?}", rounds / 4);
    assert!(early.iter().zip(late).all(|(early, late)| late < early + 2500));
}
