"""WebSocket clients (RFC 6455), with and without TLS, and the files that `wss` needs."""

import base64
import datetime
import os
import socket
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ndnlab import ndn
from ndnlab.hosts import Host
from ndnlab.ndn import PATIENCE
from ndnlab.peers import open_socket

PORTS = dict(ws=9696, wss=9697)
WS = "face_system { websocket { } }\n"
WSS = "face_system { wss { certificate fullchain.pem  private_key privkey.pem } }\n"
TEXT, BINARY, CLOSE, PING = 1, 2, 8, 9


def tls_files(host: Host, days: float = 90) -> x509.Certificate:
    """Write the files that WSS names, with a certificate that ends in `days`. Only root may read the key."""
    key, end = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC) + datetime.timedelta(days)
    subject = x509.Name.from_rfc4514_string("CN=router.example")
    start = end - datetime.timedelta(abs(days) + 1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), start, end)
    names = x509.SubjectAlternativeName([x509.DNSName("router.example")])
    certificate = builder.add_extension(names, critical=False).sign(key, hashes.SHA256())
    pem, key_file = serialization.Encoding.PEM, host.home / "privkey.pem"
    key_file.touch(0o600)
    key_file.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    (host.home / "fullchain.pem").write_bytes(certificate.public_bytes(pem))
    return certificate


def connected(host: Host, port: int = PORTS["ws"], address: str = "127.0.0.1") -> socket.socket:
    sock = open_socket(host, socket.SOCK_STREAM, socket.AF_INET6 if ":" in address else socket.AF_INET)
    sock.connect((address, port))
    return sock


def secured(host: Host, port: int = PORTS["wss"], address: str = "127.0.0.1") -> ssl.SSLSocket:
    """A TLS connection that takes any certificate. Reading fails if it ends with no close_notify."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    sock = context.wrap_socket(connected(host, port, address), suppress_ragged_eofs=False)
    return host.lab.cleanup.enter_context(sock)


def get(sock: socket.socket, *headers: str) -> int | None:
    """The status code of the reply to a GET, or None if the connection just closes."""
    sock.sendall("\r\n".join(["GET /ws/ HTTP/1.1", "Host: router.example", *headers, "", ""]).encode())
    head = b""
    while not head.endswith(b"\r\n\r\n") and (byte := sock.recv(1)):
        head += byte
    return int(head.split()[1]) if head else None


def message(payload: bytes, opcode: int = BINARY) -> bytes:
    """A client's frame, whose mask changes nothing."""
    size = len(payload)
    if size < 126:
        length = bytes([0x80 | size])
    else:
        length = b"\xfe" + size.to_bytes(2) if size < 1 << 16 else b"\xff" + size.to_bytes(8)
    return bytes([0x80 | opcode]) + length + bytes(4) + payload


class WebSocketFace(ndn.Face):
    """A client's end of a WebSocket, which it opens on `sock` with these header fields too."""

    def __init__(self, sock: socket.socket, *headers: str) -> None:
        super().__init__(sock)
        key = base64.b64encode(os.urandom(16)).decode()
        upgrade = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13"]
        assert get(sock, *upgrade, f"Sec-WebSocket-Key: {key}", *headers) == 101

    def send(self, wire: bytes) -> None:
        self.sock.sendall(message(wire))

    def read_frame(self, timeout: float) -> bytes | None:
        while received := self.read_message(timeout):
            if received[0] == BINARY:
                return received[1]
        return None

    def read_message(self, timeout: float = PATIENCE) -> tuple[int, bytes] | None:
        """The next opcode and payload, or None at the end of the connection or of the time."""
        self.sock.settimeout(max(timeout, 0.001))
        try:
            first = self.sock.recv(1)
        except TimeoutError:
            return None
        finally:
            self.sock.settimeout(PATIENCE)
        if not first:
            return None
        size = self._read(1)[0]
        return first[0] & 0x0F, self._read(int.from_bytes(self._read(2)) if size == 126 else size)

    def _read(self, size: int) -> bytes:
        received = b""
        while len(received) < size:
            more = self.sock.recv(size - len(received))
            assert more, "the connection ended inside a frame"
            received += more
        return received


def visit(host: Host, scheme: str = "ws", *headers: str, address: str = "127.0.0.1") -> WebSocketFace:
    """A client on `host` of the default port of `ws` or `wss`."""
    connect = secured if scheme == "wss" else connected
    return WebSocketFace(connect(host, PORTS[scheme], address), *headers)
