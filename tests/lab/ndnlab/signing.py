"""Keys that the lab holds itself, so that it can sign commands, LSAs and certificates."""

import base64
import os
import time
from typing import Any

from ndnlab import ndn
from ndnlab.hosts import Host
from ndnlab.management import CLIENT, LOCALHOP
from ndnlab.ndn import interest, name, tlv

FAR_FUTURE = "20990101T000000"
# The `rib` section of a gateway that trusts the key which `anchor` makes.
ANCHORED_GATEWAY = "localhop_security { trust-anchor root.cert }\nreadvertise_nlsr yes\n"
ANNOUNCEMENTS = "prefix_announcement_validation { trust-anchor root.cert }\n"


class Key:
    """An ECDSA key on P-256."""

    def __init__(self) -> None:
        # Imported here, so that benchmarks that sign nothing run on a bare Python.
        from cryptography.hazmat.primitives import hashes, serialization
        from cryptography.hazmat.primitives.asymmetric import ec

        self._private, self._algorithm = ec.generate_private_key(ec.SECP256R1()), ec.ECDSA(hashes.SHA256())
        self.public = self._private.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )

    def sign(self, message: bytes) -> bytes:
        return self._private.sign(message, self._algorithm)

    def data(self, called: bytes, body: bytes, locator: str, validity: bytes = b"") -> bytes:
        """`body` is the MetaInfo and the Content."""
        signed = tlv(ndn.NAME, called) + body + tlv(22, _signature_info(locator) + validity)
        return tlv(ndn.DATA, signed + tlv(23, self.sign(signed)))

    def certificate(self, called: bytes, public: bytes, locator: str, not_after: str = FAR_FUTURE) -> bytes:
        body = tlv(20, tlv(24, 2) + tlv(25, 3_600_000)) + tlv(21, public)
        return self.data(called, body, locator, tlv(253, tlv(254, "20200101T000000") + tlv(255, not_after)))


def _signature_info(locator: str) -> bytes:
    return tlv(27, 3) + tlv(28, tlv(ndn.NAME, name(locator)))


class Identity:
    """A key with a certificate, which it signs itself unless it has an issuer."""

    def __init__(self, identity: str, issuer: "Identity | None" = None, not_after: str = FAR_FUTURE) -> None:
        self.key, self.key_name = Key(), f"{identity}/KEY/{os.urandom(4).hex()}"
        self.issuer, self._signed_ms = issuer, 0
        signer, called = issuer or self, name(f"{self.key_name}/{'NA' if issuer else 'self'}/v=1")
        self.certificate = signer.key.certificate(called, self.key.public, signer.key_name, not_after)

    def save(self, host: Host, file: str) -> None:
        """Put the certificate beside the host's configuration."""
        (host.home / file).write_bytes(base64.encodebytes(self.certificate))

    def tail(self, to: bytes, parameters: bytes = b"") -> bytes:
        """The signature elements of an Interest."""
        self._signed_ms = max(self._signed_ms + 1, time.time_ns() // 1_000_000)
        info = tlv(44, _signature_info(self.key_name) + tlv(38, os.urandom(8)) + tlv(40, self._signed_ms))
        return info + tlv(46, self.key.sign(to + tlv(36, parameters) + info))

    def interest(self, to: bytes, tail: bytes | None = None, parameters: bytes = b"") -> bytes:
        return interest(to, must_be_fresh=True, parameters=parameters, tail=tail or self.tail(to, parameters))

    def command(self, face: ndn.Face, to: bytes, parameters: bytes = b"") -> ndn.Response | None:
        """Send a command, and serve the certificates of this key's chain until it is answered."""
        face.send(self.interest(to, parameters=parameters))
        while packet := face.receive(ndn.PATIENCE):
            if packet.kind == "data" and packet.name.startswith(to):
                return ndn.control_response(packet.content)
            if packet.kind == "interest" and (certificate := self._certificate_for(packet.name)):
                face.answer(packet, certificate)
        return None

    def register(self, face: ndn.Face, prefix: ndn.Name, **parameters: Any) -> int | None:
        """Register at a gateway; the status code."""
        response = self.command(face, registration(prefix, **parameters))
        return response.code if response else None

    def _certificate_for(self, asked: bytes) -> bytes | None:
        if asked.startswith(name(self.key_name)):
            return self.certificate
        return self.issuer._certificate_for(asked) if self.issuer else None


class Signer(Identity):
    """Signs commands. Its self-signed certificate is `label`.cert, beside the host's configuration."""

    def __init__(self, host: Host, label: str) -> None:
        super().__init__(f"/{label}")
        self.save(host, f"{label}.cert")


def anchor(*hosts: Host) -> Identity:
    """A new root key of /ndn, whose certificate is root.cert on each of `hosts`."""
    root = Identity("/ndn")
    for host in hosts:
        root.save(host, "root.cert")
    return root


def registration(prefix: ndn.Name, verb: str = "register", **parameters: Any) -> bytes:
    """The name of a host's command to its gateway."""
    block = ndn.control_parameters(name=prefix, **{"origin": CLIENT, **parameters})
    return name(f"{LOCALHOP}/rib/{verb}") + tlv(8, block)


def announcing(signer: Identity, prefix: str, age: int = 0) -> bytes:
    """A prefix announcement for ten minutes, signed `age` seconds ago."""
    called = name(f"{prefix}/32=PA/v={(int(time.time()) - age) * 1000}/seg=0")
    return signer.key.data(called, tlv(20, tlv(24, 5)) + tlv(21, tlv(109, 600_000)), signer.key_name)


def announce(sender: Identity, face: ndn.Face, announcement: bytes) -> int | None:
    """Give a gateway an announcement; the status code."""
    response = sender.command(face, name(f"{LOCALHOP}/rib/announce"), announcement)
    return response.code if response else None
