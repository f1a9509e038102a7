"""Commands and datasets of NFD's management protocol."""

from typing import Any

from ndnlab import ndn
from ndnlab.hosts import Host
from ndnlab.ndn import PATIENCE, name, number, tlv
from ndnlab.waiting import wait_until

STRATEGY = "/localhost/nfd/strategy"
LOCAL_FIELDS: dict[str, Any] = dict(flags=1, mask=1)
RELIABILITY: dict[str, Any] = dict(flags=2, mask=2)
CHILD_INHERIT, CAPTURE = 1, 2
APP, CLIENT, NLSR, ANNOUNCED, STATIC = 0, 65, 128, 129, 255  # the origins of routes
LOCALHOP, LOCAL_NLSR = "/localhop/nfd", "/localhost/nlsr"
REMOTE = "udp4://127.0.0.1:7000"  # a peer that need not exist


# FaceStatus fields, in wire order.
FACE_STATUS = dict(
    face_id=105,
    uri=114,
    local_uri=129,
    expiration=109,
    local=132,
    persistency=133,
    link_type=134,
    mtu=137,
    in_interests=144,
    in_data=145,
    in_nacks=151,
    out_interests=146,
    out_data=147,
    out_nacks=152,
    in_bytes=148,
    out_bytes=149,
    flags=108,
)


def choose(router: Host, prefix: str, strategy: str) -> dict[str, Any]:
    return router.admin.must("strategy-choice/set", name=prefix, strategy=f"{STRATEGY}/{strategy}")


def strategies(router: Host) -> dict[str, str]:
    listed = (ndn.fields(value) for _, value in router.admin.dataset("strategy-choice/list"))
    return {ndn.uri(entry[ndn.NAME]): ndn.uri(ndn.fields(entry[107])[ndn.NAME]) for entry in listed}


def face_status(wire: bytes) -> dict[str, Any]:
    found = ndn.fields(wire)
    return {
        key: found[kind].decode() if key.endswith("uri") else number(found[kind])
        for key, kind in FACE_STATUS.items()
        if kind in found
    }


def statuses(router: Host, path: ndn.Name = "faces/list") -> dict[int, dict[str, Any]]:
    """{face id: FaceStatus}"""
    listed = (face_status(value) for _, value in router.admin.dataset(path))
    return {status["face_id"]: status for status in listed}


def find_face(router: Host, uri: str, seconds: float = PATIENCE) -> dict[str, Any]:
    """The FaceStatus of the face towards `uri`, once it is listed."""
    return wait_until(
        lambda: next((status for status in statuses(router).values() if status["uri"] == uri), None),
        seconds,
        f"no face towards {uri}",
    )


def rib(router: Host) -> dict[str, dict[tuple[int, ...], tuple[int, ...]]]:
    """{prefix: {(face id, origin): (cost, flags)}}"""
    table = {}
    for _, entry in router.admin.dataset("rib/list"):
        (_, prefix), *records = ndn.elements(entry)
        routes = ([number(value) for _, value in ndn.elements(record)] for _, record in records)
        table[ndn.uri(prefix)] = {tuple(route[:2]): tuple(route[2:4]) for route in routes}
    return table


def announcement(prefix: str, expiration: int = 60_000) -> bytes:
    """A prefix announcement object."""
    return ndn.digest_signed_data(f"{prefix}/32=PA/v=1/seg=0", tlv(20, tlv(24, 5)) + tlv(21, tlv(109, expiration)))


def code(router: Host, verb: str, **parameters: Any) -> int | None:
    response = router.admin.command(verb, **parameters)
    return response.code if response else None


def command_name(verb: str, prefix: str, more: bytes = b"") -> bytes:
    return name(f"/localhost/nfd/{verb}") + tlv(8, tlv(104, tlv(ndn.NAME, name(prefix)) + more))


def status_code(face: ndn.Face, wire: bytes) -> int:
    reply = face.ask(wire, PATIENCE)
    assert reply and reply.kind == "data", reply
    return ndn.control_response(reply.content).code


def advertise(host: Host, prefix: str) -> None:
    """Have routing advertise a prefix, as a gateway's forwarder does."""
    response = host.admin.command("rib/register", top=LOCAL_NLSR, name=prefix, origin=CLIENT, cost=0)
    assert response and response.code < 300, response
