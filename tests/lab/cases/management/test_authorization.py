"""Signed commands, and who may give them."""

import hashlib
import os
import time

from ndnlab import ndn
from ndnlab.management import STRATEGY, command_name, status_code, strategies
from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest, name, tlv
from ndnlab.signing import Signer
from ndnlab.waiting import eventually

MULTICAST = tlv(107, tlv(ndn.NAME, name(f"{STRATEGY}/multicast")))


def test_core_commands_are_accepted_in_both_signed_interest_formats(router):
    assert status_code(router.admin, ndn.digest_signed_interest(command_name("rib/register", "/new"))) == 200
    time.sleep(0.1)  # for a later timestamp
    old = command_name("rib/register", "/old") + b"".join(
        tlv(8, part) for part in (ndn.uint(time.time_ns() // 1_000_000), os.urandom(8), tlv(22, tlv(27, 0)))
    )
    old += tlv(8, tlv(23, hashlib.sha256(old).digest()))
    assert status_code(router.admin, interest(old, must_be_fresh=True)) == 200
    eventually(lambda: {"/old", "/new"} <= router.fib().keys(), True)


def guarded(lab):
    """A router whose strategies only the operator may set, and whose cache a janitor may manage too."""
    host = lab.host("r")
    operator, janitor = Signer(host, "operator"), Signer(host, "janitor")
    grant = "{}\nprivileges\n{{\n{}\n}}\n}}\nauthorize\n{{\ncertfile ".format
    host.start(certfile=grant("any", "faces\nfib") + grant("janitor.cert", "cs") + "operator.cert")
    return host, operator, janitor


def test_full_a_certfile_grants_its_own_key_its_own_modules_and_other_keys_get_403(lab):
    router, operator, janitor = guarded(lab)
    stranger, namesake = Signer(router, "stranger"), Signer(lab.host("other"), "operator")
    choice, erase = command_name("strategy-choice/set", "/a", MULTICAST), command_name("cs/erase", "/a")
    for signer, codes in (stranger, [403, 403]), (namesake, [403, 403]), (janitor, [403, 200]):
        assert [status_code(router.admin, signer.interest(to)) for to in (choice, erase)] == codes
    assert "/a" not in strategies(router)
    assert [status_code(router.admin, operator.interest(to)) for to in (choice, erase)] == [200, 200]
    eventually(lambda: "/a" in strategies(router), True)


@beyond_reference
def test_full_a_digest_is_no_signature_where_a_certfile_is_required(lab):
    router, _, _ = guarded(lab)
    choice = command_name("strategy-choice/set", "/a", MULTICAST)
    assert status_code(router.admin, ndn.digest_signed_interest(choice)) == 403
    assert "/a" not in strategies(router)


def test_full_a_replayed_command_is_403(lab):
    router, operator, _ = guarded(lab)
    choice = command_name("strategy-choice/set", "/a", MULTICAST)
    signature = operator.tail(choice)
    assert status_code(router.admin, operator.interest(choice, signature)) == 200
    assert status_code(router.admin, operator.interest(command_name("strategy-choice/unset", "/a"))) == 200
    time.sleep(1.2)  # until the first response is stale
    assert status_code(router.admin, operator.interest(choice, signature)) == 403
    assert "/a" not in strategies(router)
