"""The shipped alert rules and dashboard, as Prometheus evaluates them."""

import json
import subprocess
import time
from pathlib import Path

import pytest

from ndnlab.command_line import DAY, listing, signed
from ndnlab.marks import beyond_reference, needs
from ndnlab.ndn import name, tlv
from ndnlab.network import edit, running
from ndnlab.problems import HTTP, metrics, problems
from ndnlab.signing import Identity, Key

pytestmark = beyond_reference

ETC = Path(__file__).parents[4] / "etc"
EXPIRY = "ndn_router_certificate_expiry_timestamp_seconds"
NOW = 2 * 3600  # of promtool's clock


def promtool_agrees(folder, series, expectations):
    """`series` has constant values, and `expectations` is {query: the value of its one sample}."""
    test = dict(
        interval="1m",
        input_series=[dict(series=labels, values=f"{value}+0x{NOW // 60}") for labels, value in series.items()],
        promql_expr_test=[
            dict(expr=query, eval_time=f"{NOW}s", exp_samples=[dict(labels="{}", value=value)])
            for query, value in expectations.items()
        ],
    )
    file = folder / "test.yml"
    file.write_text(json.dumps(dict(rule_files=[str(ETC / "prometheus-alerts.yml")], tests=[test])))
    done = subprocess.run(["promtool", "test", "rules", file], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def firing(alert):
    return f'count(ALERTS{{alertname="{alert}", alertstate="firing"}}) or vector(0)'


def panel(title):
    panels = json.loads((ETC / "grafana-dashboard.json").read_text())["panels"]
    return next(found for found in panels if found["title"] == title)["targets"][0]["expr"].replace("$instance", ".*")


# {(router, certificate): days left}, then the number of alerts and the days that the dashboard shows.
CERTIFICATES = {
    "old_root_beside_a_valid_one": ({("a", "/ndn/KEY/1"): -2000, ("a", "/ndn/KEY/2"): 300}, 0, 300),
    "root_that_has_a_successor": ({("a", "/ndn/KEY/1"): 5, ("a", "/ndn/KEY/2"): 300}, 0, 300),
    "last_valid_root": ({("a", "/ndn/KEY/1"): -2000, ("a", "/ndn/KEY/2"): 5}, 1, 5),
    "only_ended_roots": ({("a", "/ndn/KEY/1"): -2000, ("a", "/ndn/KEY/2"): -1}, 1, -1),
    "router_that_lacks_the_successor": ({("a", "/ndn/KEY/1"): 5, ("b", "/ndn/KEY/2"): 300}, 1, 5),
    "site_under_a_valid_root": ({("a", "/ndn/site/KEY/1"): 5, ("a", "/ndn/KEY/2"): 300}, 1, 5),
    "wss": ({("a", "wss"): 5, ("a", "/ndn/KEY/2"): 300}, 1, 5),
}


@needs("promtool")
@pytest.mark.parametrize("case", CERTIFICATES)
def test_only_the_last_certificate_of_an_identity_raises_the_alert(tmp_path, case):
    certificates, alerts, days_shown = CERTIFICATES[case]
    series = {
        f'{EXPIRY}{{instance="{router}", certificate="{called}"}}': NOW + days * DAY
        for (router, called), days in certificates.items()
    }
    expected = {firing("NdnCertificateEnding"): alerts, panel("Next certificate ends in"): days_shown * DAY}
    promtool_agrees(tmp_path, series, expected)


def test_anchors_that_have_ended_beside_a_valid_one_are_no_problem_and_have_no_metric(lab):
    net = signed(lab)
    a = net["a"]
    for file, identity in ("old.cert", "/ndn"), ("other.cert", "/other"):
        Identity(identity, not_after="20210101T000000").save(a, file)
    edit(a, "#include", HTTP + "security { trust-anchor old.cert  trust-anchor other.cert }\n#include")
    running(net)
    ends = [value for series, value in metrics(a).items() if series.startswith(EXPIRY)]
    assert min(ends) > time.time() + 14 * DAY and not problems(a, "certificate_expiry")
    assert sum(found.get("retired", False) for found in listing(a, "status")["routing"]["certificates"]) == 2


def test_an_anchor_whose_successor_begins_too_late_is_a_problem(lab):
    net = signed(lab)
    a = net["a"]
    for file, first_day, last_day in ("ending.cert", -1, 5), ("next.cert", 30, 300):
        start, end = (
            time.strftime("%Y%m%dT%H%M%S", time.gmtime(time.time() + day * DAY)) for day in (first_day, last_day)
        )
        key, key_name = Key(), f"/other/KEY/{file}"
        body, validity = tlv(20, tlv(24, 2) + tlv(25, 1000)) + tlv(21, key.public), tlv(254, start) + tlv(255, end)
        (a.home / file).write_bytes(key.data(name(f"{key_name}/self/v=1"), body, key_name, tlv(253, validity)))
    edit(a, "#include", "security { trust-anchor ending.cert  trust-anchor next.cert }\n#include")
    net.start("a")
    assert [found["subject"] for found in problems(a, "certificate_expiry")] == ["/other/KEY/ending.cert/self/v=1"]
