"""Keys that the lab holds itself, so that it can sign commands, LSAs and certificates."""

import base64
import itertools
import os
import time

from ndnlab import ndn
from ndnlab.hosts import Host
from ndnlab.ndn import interest, name, tlv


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

    def certificate(self, called: bytes, public: bytes, locator: str) -> bytes:
        body = tlv(20, tlv(24, 2) + tlv(25, 3_600_000)) + tlv(21, public)
        return self.data(called, body, locator, tlv(253, tlv(254, "20200101T000000") + tlv(255, "20990101T000000")))


def _signature_info(locator: str) -> bytes:
    return tlv(27, 3) + tlv(28, tlv(ndn.NAME, name(locator)))


class Signer:
    """Signs commands. Its self-signed certificate is `label`.cert, beside the host's configuration."""

    def __init__(self, host: Host, label: str) -> None:
        self.key, self.key_name = Key(), f"/{label}/KEY/1"
        self.clock = itertools.count(time.time_ns() // 1_000_000)
        certificate = self.key.certificate(name(f"{self.key_name}/self/v=1"), self.key.public, self.key_name)
        (host.home / f"{label}.cert").write_bytes(base64.encodebytes(certificate))

    def tail(self, to: bytes) -> bytes:
        """The signature elements of an Interest."""
        info = tlv(44, _signature_info(self.key_name) + tlv(38, os.urandom(8)) + tlv(40, next(self.clock)))
        return info + tlv(46, self.key.sign(to + tlv(36) + info))

    def interest(self, to: bytes, tail: bytes | None = None) -> bytes:
        return interest(to, must_be_fresh=True, parameters=b"", tail=tail or self.tail(to))
