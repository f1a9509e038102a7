"""The systemd unit, the package, and starting at boot."""

import re
import time

import pytest

from ndnlab.marks import beyond_reference, outside_file
from ndnlab.processes import launch
from ndnlab.settings import PROJECT

pytestmark = beyond_reference


@pytest.mark.parametrize(
    "setting",
    [
        "face_system { udp { address 10.9.0.1 } }",
        "http { listen 10.9.0.1:9363 }",
        "face_system { tcp { address 10.9.0.1 } }",
    ],
    ids=["udp", "http", "tcp"],
)
def test_the_service_survives_a_listening_address_that_comes_late_in_boot(lab, setting):
    router = lab.host("r")
    launch(router, extra=setting)
    time.sleep(1.5)  # systemd gives up after five starts, 100 ms apart
    router.ip("addr add 10.9.0.1/32 dev lo")
    router.await_start()


def unit(key):
    """The words that the systemd unit gives a setting."""
    file = PROJECT / "etc/ndn-router.service"
    return " ".join(re.findall(rf"^{key}=(.*)", file.read_text(), re.M)).split()


def test_the_unit_starts_only_when_the_units_that_it_replaces_have_stopped():
    assert set(unit("Conflicts")) <= set(unit("After") + unit("Before"))


def test_the_unit_may_write_to_the_state_folder_of_nlsrs_sample_file():
    folder = re.search(r"^\s*state-dir\s+(\S+)", outside_file("configs/nlsr-sample.conf").read_text(), re.M)[1]
    writable = [f"/var/lib/{name}" for name in unit("StateDirectory")] + unit("ReadWritePaths")
    assert unit("ProtectSystem") != ["strict"] or folder in [path.lstrip("-+") for path in writable]


def test_the_package_depends_on_the_programs_that_its_unit_runs():
    depends = re.search(r"^Depends:.*", (PROJECT / "packaging/build-deb").read_text(), re.M)[0]
    assert "procps" in depends or not any(word.endswith("bin/kill") for word in unit("ExecReload"))
