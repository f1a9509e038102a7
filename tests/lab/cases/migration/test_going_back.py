"""A neighbour that goes back from ndn-router to NFD."""

import time

import pytest

from ndnlab.exchanges import drain, serve
from ndnlab.management import RELIABILITY
from ndnlab.marks import needs_reference
from ndnlab.ndn import interest
from ndnlab.settings import REFERENCE, UNDER_TEST
from ndnlab.waiting import wait_until


@needs_reference
@pytest.mark.parametrize("link", ["udp", "ether"])
def test_a_busy_trunk_goes_on_working_when_its_far_end_goes_back_to_nfd(lab, link):
    ports = near, far = lab.link(lab.host("r"), lab.host("far"))

    def start(own, other, *program):
        uris = (f"udp4://{other.ip}:6363",) if link == "udp" else (f"ether://[{other.mac}]", f"dev://{own.device}")
        return own.host.start(*program).connect(*uris, mtu=1450, **RELIABILITY)

    near.host.route("/a", start(*ports))
    consumer = near.host.app()

    def a_burst_crosses():
        batch = f"/a/{time.time_ns()}"
        consumer.send(b"".join(interest(f"{batch}/{i}") for i in range(50)))
        return sum(reply.kind == "data" and reply.uri.startswith(batch) for reply in drain(consumer)) == 50

    for program in UNDER_TEST, REFERENCE:
        far.host.stop()
        start(far, near, program)
        serve(far.host, "/a")
        for _ in range(5):
            wait_until(a_burst_crosses, 3, f"a burst does not cross to {program}")
