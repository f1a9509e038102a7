"""ControlParameters and ControlResponse, of NFD's management protocol."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ndnlab.ndn.encoding import fields, name, number, tlv, uri
from ndnlab.ndn.packets import NAME

# ControlParameters fields, in wire order.
PARAMETERS = dict(
    name=7,
    face_id=105,
    uri=114,
    local_uri=129,
    origin=111,
    cost=106,
    capacity=131,
    count=132,
    flags=108,
    mask=112,
    strategy=107,
    expiration=109,
    persistency=133,
    marking_interval=135,
    congestion_threshold=136,
    mtu=137,
)


@dataclass
class Response:
    code: int
    text: str
    body: dict[str, Any]


def control_parameters(**parameters: Any) -> bytes:
    def encode(key: str) -> Any:
        value = parameters[key]
        return name(value) if key == "name" else tlv(NAME, name(value)) if key == "strategy" else value

    return tlv(104, b"".join(tlv(kind, encode(key)) for key, kind in PARAMETERS.items() if key in parameters))


def control_response(content: bytes) -> Response:
    readers: dict[str, Callable[[bytes], str | int]] = {
        "name": uri,
        "strategy": lambda value: uri(fields(value)[NAME]),
        "uri": bytes.decode,
        "local_uri": bytes.decode,
    }
    outer = fields(fields(content)[101])
    inner = fields(outer.get(104, b""))
    body = {key: readers.get(key, number)(inner[kind]) for key, kind in PARAMETERS.items() if kind in inner}
    return Response(number(outer[102]), outer.get(103, b"").decode(), body)
