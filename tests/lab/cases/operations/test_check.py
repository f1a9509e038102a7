"""`check` objects to files that would not do what was meant."""

import re
import shutil

import pytest

from ndnlab.command_line import DAY, authority, cli, enrol, mentions, signed
from ndnlab.config import INSECURE
from ndnlab.marks import beyond_reference
from ndnlab.network import Network, edit
from ndnlab.processes import shift_clock
from ndnlab.topology import PAIR

pytestmark = beyond_reference

ROUTING = "general { network /ndn  site /a  router /%C1.Router/a  state-dir . }\nsecurity { trust-anchor any }\n"
MISREAD = {  # the text, and what a remark on it would mention
    "slash_comment_becomes_the_default_route": ("advertising {\n /video 0 //films\n}", "//|comment"),
    "hash_comment_joins_the_name": ("advertising {\n /video#films\n}", "#|comment"),
    "prefix_with_two_costs": ("advertising {\n /video 1\n /video 50\n}", "video"),
    "face_with_two_mtus": (
        "faces { face { face-uri udp://127.0.0.2  mtu 1200 }\nface { face-uri udp://127.0.0.2  mtu 8000 } }",
        "mtu|face",
    ),
    "two_state_folders": ("general { seq-dir elsewhere }", "seq-dir"),
    "include_in_capitals": ("#INCLUDE missing.conf", "include|missing"),
    "angle_in_degrees": ("hyperbolic { state on  radius 12  angle 170 }", "angle"),
    "grant_without_privileges": ("authorizations { authorize { certfile any } }", "privileges"),
    "validator_without_an_anchor": ("rib { localhop_security { } }", "anchor"),
}
CANNOT_START = {
    "unknown_user": ("general { user no-such-user }", "user"),
    "absent_cpu": ("dataplane { cpus 1000 }", "cpu"),
    "one_port_twice": ("face_system { tcp { port 6363 } websocket { port 6363 } }", "6363|port"),
}


def assert_check_objects(host, file, words):
    """It refuses the file, or remarks on it."""
    done = cli(host, "check", file, check=False)
    remarks = re.sub(r"(?m)^ok\b.*", "", done.stdout) + done.stderr
    assert done.returncode == 1 or mentions(remarks, words), f"check says only: {done.stdout}{done.stderr}"


@pytest.mark.parametrize(
    "root_days, days, shift",
    [(3650, 30, 60 * DAY), (30, 3650, 60 * DAY), (3650, 3650, -DAY)],
    ids=["chain_expired", "anchor_expired", "not_yet_valid"],
)
def test_check_objects_to_certificates_that_are_out_of_date(lab, root_days, days, shift):
    a = Network(lab, PAIR)["a"]
    enrol(a, authority(lab, days=root_days), "--days", days)
    edit(a, INSECURE, "#include security.conf\n")
    cli(a, "check", "nlsr.conf")
    shift_clock(a, shift)
    assert_check_objects(a, "nlsr.conf", "expire|valid")


def test_check_objects_to_an_anchor_that_the_routers_chain_does_not_reach(lab):
    a = signed(lab)["a"]
    shutil.copy(authority(lab, "other").home / "root.cert", a.home)
    assert_check_objects(a, "nlsr.conf", "anchor|chain")


def test_check_objects_to_a_private_key_that_does_not_match_its_certificate(lab):
    a = signed(lab)["a"]
    cli(a, "key", "generate", "/other", "--keychain", "other")
    for file in list((a.home / ".ndn").rglob("*.privkey")):
        shutil.copyfile(next((a.home / "other").rglob("*.privkey")), file)
    assert_check_objects(a, "nlsr.conf", "key|signature")


@pytest.mark.parametrize("case", MISREAD | CANNOT_START)
def test_check_objects_to_a_setting_that_cannot_be_meant(lab, case):
    host, (text, words) = lab.host("r"), (MISREAD | CANNOT_START)[case]
    (host.home / "r.conf").write_text(ROUTING)
    cli(host, "check", "r.conf")
    (host.home / "r.conf").write_text(f"{ROUTING}{text}\n")
    assert_check_objects(host, "r.conf", words)
