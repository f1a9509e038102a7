"""A revocation takes effect, or the router says why not."""

import time

import pytest

from ndnlab.command_line import cli, key_of, mentions, signed, warnings
from ndnlab.marks import beyond_reference
from ndnlab.network import edit, running
from ndnlab.topology import site
from ndnlab.waiting import wait_until

pytestmark = beyond_reference

REVOCATIONS = {
    "note_after_name": "{key} stolen on Monday\n",
    "slash_comment": "{key} // stolen\n",
    "trailing_comma": "{key},\n",
    "as_in_the_configuration": "revoked-key {key}\n",
    "appended_without_a_newline": "/ndn/old/KEY/%01{key}\n",
    "zero_width_space": "{key}\u200b\n",
}


def await_distrust_or_warning(net, seconds=6):
    wait_until(
        lambda: site("b") not in net.routes("a") or mentions(warnings(net["a"]), "revo[kc]"),
        seconds,
        "the key is still trusted, and nothing was said",
    )


def revoking(lab, file="revoked.txt"):
    net = signed(lab)
    (net["a"].home / file).parent.mkdir(exist_ok=True)
    (net["a"].home / file).touch()
    if file != "revoked.txt":
        (net["a"].home / "revoked.txt").symlink_to(file)
    edit(net["a"], "#include", "security { revoked-keys-file revoked.txt }\n#include")
    return running(net)


@pytest.mark.parametrize("form", REVOCATIONS)
def test_revocation_line_takes_effect_or_is_reported(lab, form):
    net = revoking(lab)
    (net["a"].home / "revoked.txt").write_text(REVOCATIONS[form].format(**key_of(net["b"])))
    await_distrust_or_warning(net)


def test_revocation_file_is_watched_through_a_link(lab):
    net = revoking(lab, "shared/list.txt")
    (net["a"].home / "revoked.txt").write_text(key_of(net["b"])["key"] + "\n")
    await_distrust_or_warning(net)


def test_revocation_is_not_undone_by_a_bad_line_beside_it(lab):
    net = revoking(lab)
    (net["a"].home / "revoked.txt").write_text(f"Stolen keys\n{key_of(net['b'])['key']}\n")
    wait_until(lambda: site("b") not in net.routes("a"), 6, "the key on the good line is still trusted")


def test_revocation_under_any_anchor_takes_effect_or_is_reported(lab):
    net = signed(lab)
    edit(net["a"], "#include", f"security {{ trust-anchor any  revoked-key {key_of(net['b'])['key']} }}\n#include")
    if cli(net["a"], "check", "nlsr.conf", check=False).returncode == 0:
        net.start()
        time.sleep(3)
        await_distrust_or_warning(net, 2)
