"""The libraries and tools that people use with NFD."""

import os
import re
import sys

from ndnlab.exchanges import cache
from ndnlab.management import REMOTE, STRATEGY
from ndnlab.marks import needs, needs_python_ndn
from ndnlab.ndn import data, interest
from ndnlab.waiting import eventually, wait_until

PYTHON_NDN = """
import sys
from ndn import appv2, security
from ndn.transport.stream_face import UnixFace

app = appv2.NDNApp(face=UnixFace(sys.argv[1]))

async def main():
    def relay(name, _parameters, reply, _context):
        reply(app.make_data(name, bytes(content) + b" and back", security.DigestSha256Signer()))
    _, content, _ = await app.express("/source/x", appv2.pass_all, lifetime=20_000)
    app.attach_handler("/python", relay)
    assert await app.register("/python")

app.run_forever(main())
"""


@needs_python_ndn
def test_core_a_python_ndn_application_fetches_registers_and_serves(router):
    source = router.peer("/source")
    router.spawn(sys.executable, "-I", "-B", "-c", PYTHON_NDN, router.socket)
    source.answer(source.expect("interest", "/source/x", timeout=30), data("/source/x", "there"))
    eventually(lambda: "/python" in router.fib(), True)
    source.send(interest("/python/x"))
    assert source.expect("data", "/python/x").content == b"there and back"


@needs("nfdc")
def test_full_nfdc_prints_the_status_report_as_text_and_xml(router):
    peer = router.peer("/a", cost=7)
    text = router.run("nfdc", "status", "report").stdout
    for part in (
        "nInInterests=",
        "udp4://0.0.0.0:6363",
        f"faceid={peer.id} remote=udp4://127.0.0.1:",
        f"/a nexthops={{faceid={peer.id} (cost=7)}}",
        f"/a routes={{nexthop={peer.id} origin=app cost=7",
        "capacity=65536",
        f"prefix=/ strategy={STRATEGY}/best-route/v=5",
    ):
        assert part in text
    assert "<prefix>/a</prefix>" in router.run("nfdc", "status", "report", "xml").stdout


@needs("nfdc")
def test_full_nfdc_manages_faces_and_routes(router):
    def nfdc(words):
        return router.run("nfdc", *words.split()).stdout

    (face_id,) = re.findall(r"^face-created id=(\d+)", nfdc("face create udp://127.0.0.1:7000"))
    assert nfdc(f"face create {REMOTE} persistency permanent reliability on").startswith(f"face-updated id={face_id}")
    assert "non-local permanent point-to-point lp-reliability" in nfdc(f"face show {face_id}")
    assert nfdc(f"route add /a {REMOTE} cost 7 capture").startswith("route-add-accepted")
    eventually(
        lambda: nfdc("route list origin static"),
        f"prefix=/a nexthop={face_id} origin=static cost=7 flags=child-inherit|capture expires=never\n",
    )
    assert nfdc(f"route remove /a {face_id}").startswith("route-removed")
    eventually(lambda: "/a" in router.fib(), False)
    assert nfdc(f"face destroy {face_id}").startswith("face-destroyed")
    eventually(lambda: REMOTE in nfdc("face list"), False)


@needs("nfdc")
def test_full_nfdc_manages_strategies_and_the_cache(router):
    def nfdc(words):
        return router.run("nfdc", *words.split()).stdout

    cache(router, data("/b/1"), data("/b/2"))
    assert nfdc(f"strategy set /a {STRATEGY}/asf") == f"strategy-set prefix=/a strategy={STRATEGY}/asf/v=5\n"
    assert f"strategy={STRATEGY}/asf/v=5" in nfdc("strategy show /a/x")
    assert nfdc("strategy unset /a") == "strategy-unset prefix=/a\n"
    assert nfdc("cs erase /b").startswith("cs-erased prefix=/b count=2")
    assert nfdc("cs config capacity 500 serve off") == "cs-config-updated capacity=500 admit=on serve=off\n"
    assert {"capacity=500", "serve=off"} <= set(nfdc("cs info").split())


@needs("ndnping", "ndnpingserver")
def test_full_ndnping_is_answered_by_ndnpingserver(router):
    router.spawn("ndnpingserver", "/a")
    wait_until(lambda: "/a/ping" in router.fib(), 30, router.log)
    assert "20 packets transmitted, 20 received" in router.run("ndnping", "-c", 20, "-i", 10, "/a").stdout


@needs("ndnserve", "ndnget")
def test_full_ndnget_fetches_five_megabytes_from_ndnserve_across_a_link(lab):
    near, far = lab.link(lab.host("near").start(), lab.host("far").start())
    near.host.route("/file", near.host.connect(f"udp4://{far.ip}:6363"))
    (file := far.host.home / "file").write_text(text := os.urandom(2_500_000).hex())
    with open(file) as source:
        far.host.spawn("ndnserve", "/file", stdin=source)
    wait_until(lambda: "/file" in far.host.fib(), 30, far.host.log)
    fetched = near.host.run("ndnget", "-q", "/file").stdout
    assert (len(fetched), fetched == text) == (5_000_000, True)
