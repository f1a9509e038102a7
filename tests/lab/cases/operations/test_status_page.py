"""The status page, in a browser."""

import json
import subprocess

import pytest

from ndnlab.command_line import mentions
from ndnlab.marks import beyond_reference, needs_chromium
from ndnlab.network import Network
from ndnlab.topology import Topology, site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference

LEAVES = "[...document.querySelectorAll('body *')].filter(e => !e.children.length && e.getClientRects().length)"


def on_page(host, expression, width=390, height=800):
    """The value of a script on the status page, once that shows the router."""
    command = f"exec chromium --headless --no-sandbox --remote-debugging-pipe --user-data-dir={host.home}/browser"
    browser = subprocess.Popen(
        ["ip", "netns", "exec", host.netns, "sh", "-c", f"{command} 3<&0 4>&1 >/dev/null"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    )
    host.lab.processes.append(browser)
    tab = {}

    def call(method, **parameters):
        browser.stdin.write(json.dumps(dict(id=1, method=method, params=parameters, **tab)).encode() + b"\0")
        while "id" not in (reply := json.loads(b"".join(iter(lambda: browser.stdout.read(1) or b"\0", b"\0")))):
            pass
        return reply.get("result", {})

    def value(script):
        return call("Runtime.evaluate", expression=script, returnByValue=True).get("result", {}).get("value")

    tab = call("Target.attachToTarget", flatten=True, **call("Target.createTarget", url="about:blank"))
    call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
    call("Page.navigate", url="http://127.0.0.1:9363/")
    wait_until(lambda: value(f"document.body.textContent.includes('{host.label}-site')"), 20, "the page stayed empty")
    return value(expression)


@pytest.fixture
def page_host(lab):
    net = Network(lab, Topology.of("a-b:1 a-absent:1"), nfd=dict(extra="http { }")).start("a", "b")
    net.await_route("a", site("b"), {"b": 1})
    return net["a"]


@needs_chromium
def test_page_says_on_its_first_screen_that_something_is_wrong(page_host):
    text = on_page(
        page_host,
        f"{LEAVES}.filter(e => e.getBoundingClientRect().top < 700 && e.textContent).map(e => e.textContent).join(' ')",
        1280,
        700,
    )
    assert mentions(text, "down|degraded|problem|warning|attention|unhealthy|trouble"), text


@needs_chromium
def test_page_has_a_filter(page_host):
    assert on_page(page_host, "document.querySelectorAll('input').length")


@needs_chromium
def test_page_fits_a_phone(page_host):
    beyond = on_page(page_host, f"{LEAVES}.filter(e => e.getBoundingClientRect().right > 391).map(e => e.textContent)")
    assert beyond == []
