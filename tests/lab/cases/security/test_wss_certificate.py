"""The certificate of `wss`: its forms, its dates and its renewal."""

import subprocess

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from ndnlab.command_line import cli
from ndnlab.marks import beyond_reference, needs
from ndnlab.problems import AS_NOBODY, HTTP, await_no_problem, await_problem, metrics
from ndnlab.waiting import wait_until
from ndnlab.websocket import WSS, secured, tls_files, visit

pytestmark = beyond_reference

EXPIRY = 'ndn_router_certificate_expiry_timestamp_seconds{certificate="wss"}'


def serves(router, certificate):
    return secured(router).getpeercert(binary_form=True) == certificate.public_bytes(Encoding.DER)


def strict_check(router):
    return cli(router, "check", "--strict", "nfd.conf", check=False)


@pytest.mark.parametrize(("days", "severity", "words"), [(13, "warning", "ends on"), (-1, "error", "ended on")])
def test_a_certificate_at_its_end_is_a_problem_until_it_is_renewed(lab, days, severity, words):
    router = lab.host("r")
    old = tls_files(router, days)
    router.start(extra=WSS + HTTP)
    assert await_problem(router, "certificate_expiry", words)["severity"] == severity
    assert metrics(router)[EXPIRY] == old.not_valid_after_utc.timestamp()
    assert strict_check(router).returncode == 1 and words in strict_check(router).stderr
    new = tls_files(router, 15)
    await_no_problem(router)
    assert serves(router, new) and metrics(router)[EXPIRY] == new.not_valid_after_utc.timestamp()
    assert strict_check(router).returncode == 0


@pytest.mark.parametrize("hidden", ["privkey.pem", "fullchain.pem"])
def test_a_renewed_certificate_that_the_user_cannot_read_is_a_problem(lab, hidden):
    router = lab.host("r")
    lab.folder.chmod(0o755)
    old = tls_files(router)
    (router.home / hidden).chmod(0o600)
    router.start(extra=WSS + AS_NOBODY)
    assert strict_check(router).returncode == 1 and hidden in strict_check(router).stderr
    new = tls_files(router)
    await_problem(router, "wss_files", f"has been replaced, but cannot read .*{hidden}")
    cli(router, "reload")
    assert serves(router, old)
    router.run("chown", "nobody", *router.home.glob("*.pem"))
    wait_until(lambda: serves(router, new), 10, "the old certificate is served")
    await_no_problem(router)


NEW_KEY = "openssl ecparam -genkey -noout -out privkey.pem -name"
SELF_SIGNED = "openssl req -x509 -key privkey.pem -subj /CN=r -out fullchain.pem"
FORMS = {
    "version_1": f"{NEW_KEY} P-256; openssl req -new -key privkey.pem -subj /CN=r "
    "| openssl x509 -req -signkey privkey.pem -out fullchain.pem",
    "p521": f"{NEW_KEY} P-521; {SELF_SIGNED}",
    "no_public_part": f"{NEW_KEY} P-256; {SELF_SIGNED}; openssl ec -in privkey.pem -no_public -out k; mv k privkey.pem",
    "ends_after_2049": f"{NEW_KEY} P-256; {SELF_SIGNED} -days 36500",
}


@needs("openssl")
@pytest.mark.parametrize("form", FORMS)
def test_what_openssl_makes_is_served(lab, form):
    router = lab.host("r")
    subprocess.run(["sh", "-ec", FORMS[form]], cwd=router.home, check=True, capture_output=True)
    visit(router.start(extra=WSS), "wss")
    await_no_problem(router)


def test_a_certificate_for_another_key_is_refused(lab):
    router = lab.host("r")
    other = tls_files(router)
    tls_files(router)
    (router.home / "fullchain.pem").write_bytes(other.public_bytes(Encoding.PEM))
    router.write_conf(extra=WSS)
    assert "is for another key" in cli(router, "check", "nfd.conf", check=False).stderr
