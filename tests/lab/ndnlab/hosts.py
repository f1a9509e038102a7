"""Hosts in private network namespaces, and the veth links between them. No host has a way out of the lab."""

import contextlib
import ctypes
import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ndnlab import ndn
from ndnlab.config import nfd_conf
from ndnlab.ndn import number
from ndnlab.settings import KEEP, MORE_CONF, REFERENCE, UNDER_TEST
from ndnlab.waiting import wait_until

PERSISTENT, ON_DEMAND, PERMANENT = 0, 1, 2
Process = subprocess.Popen[bytes]

_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


@dataclass
class Port:
    host: "Host"
    device: str
    ip: str
    mac: str


class Host:
    program: str  # the router that was last started
    admin: ndn.StreamFace  # a local application, for commands and datasets

    def __init__(self, lab: "Lab", label: str) -> None:
        self.lab, self.label = lab, label
        self.netns = f"ndnlab-{os.getpid()}-{next(_serial)}"
        self.home = lab.folder / label
        self.home.mkdir()
        self.socket = self.home / "nfd.sock"
        self.daemons: list[Process] = []
        self.env = {**os.environ, "HOME": str(self.home), "NDN_CLIENT_TRANSPORT": f"unix://{self.socket}"}
        subprocess.run(["ip", "netns", "add", self.netns], check=True)
        self.ip("link set lo up")

    def ip(self, words: str) -> None:
        subprocess.run(["ip", "-n", self.netns, *words.split()], check=True)

    @contextlib.contextmanager
    def inside(self) -> Iterator[None]:
        """Sockets opened in this block belong to the host."""
        with open("/proc/thread-self/ns/net") as outside, open(f"/run/netns/{self.netns}") as own:
            assert _libc.setns(own.fileno(), 0) == 0, os.strerror(ctypes.get_errno())
            try:
                yield
            finally:
                _libc.setns(outside.fileno(), 0)

    def open_socket(self, kind: int, family: int = socket.AF_INET) -> socket.socket:
        """A blocking socket on this host, which closes with the lab."""
        with self.inside():
            return self.lab.cleanup.enter_context(socket.socket(family, kind))

    def run(self, *command: object, check: bool = True, **options: Any) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            ["ip", "netns", "exec", self.netns, *map(str, command)],
            env=self.env,
            capture_output=True,
            text=True,
            timeout=120,
            **options,
        )
        assert not check or done.returncode == 0, f"{command}: {done.stderr or done.stdout}"
        return done

    def spawn(self, *command: object, **options: Any) -> Process:
        with open(self.home / "log", "a") as log:
            options = {"env": self.env, "stdout": log, "stderr": log, **options}
            process = subprocess.Popen(["ip", "netns", "exec", self.netns, *map(str, command)], **options)
        self.lab.processes.append(process)
        return process

    def start(
        self,
        program: str = UNDER_TEST,
        nlsr_conf: Path | None = None,
        neighbor_faces: Iterable[tuple[str, str | None]] = (),
        **settings: object,
    ) -> Self:
        """Start a router. `neighbor_faces` are (remote, local) URIs, which only NFD must be told."""
        self.program, conf = program, self.write_conf(**settings)
        if program == REFERENCE:
            self.daemons = [self.spawn("nfd", "--config", conf)]
        else:
            more = [word for file in (nlsr_conf, MORE_CONF) if file for word in ("--config", file)]
            self.daemons = [self.spawn(os.path.abspath(program), "run", "--config", conf, *more)]
        self.await_start()
        if program == REFERENCE and nlsr_conf:
            for remote, local in neighbor_faces:
                self.connect(remote, local)
            self._start_nlsr(nlsr_conf)
        return self

    def _start_nlsr(self, conf: Path) -> None:
        """Start NLSR, and keep NFD from answering it until its first commands are in the past.

        NLSR stamps those commands a millisecond apart, so on a fast machine the stamps run ahead of the
        clock. Its routes to its neighbours are stamped by another signer as soon as NFD has listed the faces.
        NFD would refuse them as replays, and NLSR would give up and never send a Hello.
        """

        def connections() -> int:
            return Path(f"/proc/{self.daemons[0].pid}/net/unix").read_text().count(str(self.socket))

        with self.paused():
            before = connections()
            self.daemons.append(self.spawn("nlsr", "-f", conf))
            wait_until(lambda: connections() > before, 15, lambda: f"NLSR did not start:\n{self.log()}", 0.01)
            time.sleep(0.1)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """The router gets no CPU in this block."""
        self.daemons[0].send_signal(signal.SIGSTOP)
        time.sleep(0.2)
        try:
            yield
        finally:
            self.daemons[0].send_signal(signal.SIGCONT)

    def write_conf(self, **settings: object) -> Path:
        conf = self.home / "nfd.conf"
        conf.write_text(nfd_conf(self.socket, **settings))
        return conf

    def await_start(self) -> None:
        wait_until(self._answers, 15, lambda: f"{self.label} did not start:\n{self.log()}", 0.01)

    def _answers(self) -> bool:
        assert self.daemons[0].poll() is None, f"{self.label} exited:\n{self.log()}"
        try:
            self.admin = self.app()
        except OSError:
            return False
        return self.admin.command("rib/unregister", name="/lab/probe", face_id=1, timeout=0.2) is not None

    def stop(self) -> None:
        """Kill the router, with no chance to clean up."""
        for process in self.daemons:
            process.kill()
            process.wait()
        self.daemons = []

    def stop_cleanly(self) -> None:
        """Send SIGTERM to an ndn-router, and wait until it has gone. It first lets its transit traffic move."""
        self.daemons[0].terminate()
        self.daemons.pop().wait(30)

    def log(self) -> str:
        return (self.home / "log").read_text(errors="replace")[-3000:]

    def connect(self, remote: str, local: str | None = None, **parameters: Any) -> int:
        """Have the router open a permanent face; its id."""
        parameters |= {"local_uri": local} if local else {}
        response = self.admin.command("faces/create", uri=remote, persistency=PERMANENT, **parameters)
        assert response and response.code in (200, 409), f"{remote}: {response}"
        if response.code == 409:
            self.admin.must("faces/update", face_id=response.body["face_id"], persistency=PERMANENT)
        return int(response.body["face_id"])

    def route(self, prefix: ndn.Name, face_id: int, **parameters: Any) -> None:
        self.admin.must("rib/register", name=prefix, face_id=face_id, **parameters)

    def app(self, *prefixes: ndn.Name) -> ndn.StreamFace:
        """A local application on the Unix socket, serving `prefixes`."""
        sock = self.lab.cleanup.enter_context(socket.socket(socket.AF_UNIX))
        sock.connect(str(self.socket))
        face = ndn.StreamFace(sock)
        face.lagging = self.program == REFERENCE
        for prefix in prefixes:
            face.id = face.must("rib/register", name=prefix)["face_id"]
        return face

    def peer(self, *prefixes: ndn.Name, cost: int = 0, **parameters: Any) -> ndn.Face:
        """A remote node on a UDP face, with a route towards it for each of `prefixes`."""
        sock = self.open_socket(socket.SOCK_DGRAM)
        sock.bind(("127.0.0.1", 0))
        sock.connect(("127.0.0.1", 6363))
        face = ndn.Face(sock)
        face.id = self.connect(f"udp4://127.0.0.1:{sock.getsockname()[1]}", **parameters)
        for prefix in prefixes:
            self.route(prefix, face.id, cost=cost)
        return face

    def faces(self) -> dict[int, str]:
        """{face id: remote URI}"""
        listed = (ndn.fields(value) for _, value in self.admin.dataset("faces/list"))
        return {number(face[105]): face[114].decode() for face in listed}

    def fib(self) -> dict[str, dict[int, int]]:
        """{prefix: {face id: cost}}"""
        table = {}
        for _, entry in self.admin.dataset("fib/list"):
            (_, prefix), *records = ndn.elements(entry)
            hops = (ndn.fields(value) for _, value in records)
            table[ndn.uri(prefix)] = {number(hop[105]): number(hop[106]) for hop in hops}
        return table


class Lab(contextlib.AbstractContextManager["Lab"]):
    """Owns hosts, processes and sockets, and removes them at the end. A router that has exited is a failure."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="ndnlab-"))
        self.hosts: list[Host] = []
        self.processes: list[Process] = []
        self.links = 0
        self.cleanup = contextlib.ExitStack()

    def host(self, label: str) -> Host:
        self.hosts.append(Host(self, label))
        return self.hosts[-1]

    def link(self, one: Host, other: Host, mtu: int = 1500) -> list[Port]:
        """A veth pair between two hosts; its two ports."""
        self.links += 1
        high, low = divmod(self.links, 256)
        ports = [
            Port(
                host,
                f"v{self.links}{'ab'[end]}",
                f"10.{77 + high}.{low}.{end + 1}",
                f"02:00:00:{high:02x}:{low:02x}:{end + 1:02x}",
            )
            for end, host in enumerate((one, other))
        ]
        one.ip(f"link add {ports[0].device} type veth peer name {ports[1].device} netns {other.netns}")
        for port in ports:
            port.host.ip(f"addr add {port.ip}/24 dev {port.device}")
            port.host.ip(f"link set {port.device} address {port.mac} mtu {mtu} up")
        return ports

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        died = [host for host in self.hosts if any(d.poll() is not None for d in host.daemons)]
        report = "".join(f"\n{host.label} exited:\n{host.log()}" for host in died)
        self.cleanup.close()
        for process in self.processes:
            process.kill()
            process.wait()
        for host in self.hosts:
            subprocess.run(["ip", "netns", "del", host.netns])
        if KEEP:
            print("logs and configs are in", self.folder)
        else:
            shutil.rmtree(self.folder)
        assert failure or not died, report
