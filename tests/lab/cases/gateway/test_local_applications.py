"""A router that advertises what its own applications register."""

import pytest

from ndnlab import ndn
from ndnlab.command_line import cli, listing
from ndnlab.config import ANY_ANNOUNCEMENT, BRISK
from ndnlab.exchanges import fetch, serve
from ndnlab.gateways import ADVERTISING_GATEWAY, complaint
from ndnlab.management import CLIENT, LOCAL_NLSR, LOCALHOP, STATIC, announcement
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, edit, running
from ndnlab.topology import PAIR
from ndnlab.waiting import eventually, wait_until

pytestmark = beyond_reference

LISTED = "readvertise_local /apps\n"


def pair(lab, rib=LISTED):
    return running(Network(lab, PAIR, timers=BRISK, nfd=dict(rib=rib)))


def test_a_listed_prefix_is_advertised_while_its_application_runs(lab):
    net = pair(lab)
    a = net["a"]
    a.app("/unlisted")
    a.peer("/apps/remote")
    a.route("/apps/static", a.app("/unlisted").id, origin=STATIC)
    first, second = serve(a, "/apps/one"), serve(a, "/apps/one")
    net.await_route("b", "/apps/one", {"a": 10})
    assert fetch(net["b"], "/apps/one", ndn.PATIENCE) == "a"
    assert not {"/unlisted", "/apps/remote", "/apps/static"} & net.routes("b").keys()
    a.admin.must("faces/destroy", face_id=first.id)
    assert listing(a, "status")["advertised_local_prefixes"] == 1
    a.admin.must("faces/destroy", face_id=second.id)
    net.await_route("b", "/apps/one", {})


def test_an_announcement_is_advertised_and_scoped_prefixes_are_not(lab):
    net = pair(lab, ANY_ANNOUNCEMENT + "readvertise_local /\n")
    app = net["a"].app("/localhost/app", "/localhop/app")
    app.ask(ndn.digest_signed_interest("/localhost/nfd/rib/announce", parameters=announcement("/announced")))
    net.await_route("b", "/announced", {"a": 2058})
    assert listing(net["a"], "status")["advertised_local_prefixes"] == 1
    app.sock.close()
    net.await_route("b", "/announced", {})


def test_it_is_off_by_default_and_a_reload_turns_it_on_and_off(lab):
    net = pair(lab, "; here\n")
    net["a"].app("/apps/one")
    cli(net["a"], "advertise", "/later")
    net.await_route("b", "/later", {"a": 10})
    assert "/apps/one" not in net.routes("b")
    for old, new, hops in ("; here\n", LISTED, {"a": 10}), (LISTED, "", {}):
        edit(net["a"], old, new, "nfd.conf")
        cli(net["a"], "reload")
        net.await_route("b", "/apps/one", hops)


def test_an_application_does_not_disturb_others_who_advertise_its_prefix(lab):
    net = pair(lab, ADVERTISING_GATEWAY + LISTED)
    cli(net["a"], "advertise", "/apps/operator", "--cost", 5)
    net["a"].peer().must("rib/register", top=LOCALHOP, name="/apps/host", origin=CLIENT, cost=15)
    app = net["a"].app("/apps/operator", "/apps/host")
    for prefix in "/apps/operator", "/apps/host":
        net.await_route("b", prefix, {"a": 10})
    app.sock.close()
    net.await_route("b", "/apps/operator", {"a": 15})
    net.await_route("b", "/apps/host", {"a": 25})


def test_prefixes_beyond_the_applications_share_are_reported_and_wait_for_room(lab):
    a = pair(lab)["a"]
    greedy = a.app(*(f"/apps/{index}/{'x' * 2000}" for index in range(520)))
    a.app(f"/apps/late/{'x' * 2000}")
    assert "share of the Name LSA is full" in complaint(a)
    greedy.sock.close()
    eventually(lambda: listing(a, "status")["advertised_local_prefixes"], 1)
    assert "Name LSA" not in complaint(a)


def test_without_routing_the_prefixes_are_reported_until_an_nlsr_takes_them(lab):
    router = lab.host("r").start(rib=LISTED)
    router.app("/apps/one")
    wait_until(lambda: "no routing runs here" in complaint(router), ndn.PATIENCE, "doctor finds no problem")
    nlsr = router.app()
    nlsr.send(ndn.digest_signed_interest(ndn.name("/localhost/nfd/rib/register") + registering(LOCAL_NLSR)))
    while (command := nlsr.receive(ndn.PATIENCE)).kind != "interest":
        pass
    assert command.name.startswith(ndn.name(f"{LOCAL_NLSR}/rib/register")) and ndn.name("/apps/one") in command.name
    assert not complaint(router)


def registering(prefix):
    return ndn.tlv(8, ndn.control_parameters(name=prefix))


@pytest.mark.parametrize(
    ("prefix", "words"), [("/localhop/a", "can have no effect"), ("/apps", "has no effect unless routing")]
)
def test_check_names_a_setting_that_has_no_effect(lab, prefix, words):
    host = lab.host("r")
    done = cli(host, "check", "--strict", "--config", host.write_conf(rib=f"readvertise_local {prefix}"), check=False)
    assert done.returncode != 0 and words in done.stdout + done.stderr
