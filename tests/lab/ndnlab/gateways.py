"""Hosts and their gateways, set up as the manual says."""

from ndnlab.command_line import cli
from ndnlab.config import OPEN_GATEWAY
from ndnlab.exchanges import fetch, serve
from ndnlab.hosts import Host, Lab, Port
from ndnlab.ndn import PATIENCE, Face
from ndnlab.waiting import wait_until

LAPTOP = "/site/laptop"  # the host's identity
ADVERTISING_GATEWAY = OPEN_GATEWAY + "readvertise_nlsr yes\n"
SIGNED_GATEWAY = "localhop_security { trust-anchor root.cert }\n"
BRISK_PROPAGATION = "timeout 500  refresh_interval 1"


def laptop(lab: Lab) -> Host:
    """A host with a self-signed key, which only an open gateway takes."""
    host = lab.host("laptop")
    cli(host, "key", "generate", LAPTOP)
    return host


def certify_laptop(host: Host, gateway: Host, days: int = 365) -> None:
    """Give `host` a new key, certified by the /site key that `gateway` holds."""
    (gateway.home / "request.cert").write_text(cli(host, "key", "generate", LAPTOP).stdout)
    certificate = cli(gateway, "key", "certify", "request.cert", "--issuer", "/site", "--days", days).stdout
    (host.home / "laptop.cert").write_text(certificate)
    cli(host, "key", "import", "laptop.cert")


def certified_laptop(lab: Lab, gateway: Host, days: int = 365) -> Host:
    """A host that `gateway` trusts once it is started with SIGNED_GATEWAY."""
    host = lab.host("laptop")
    cli(gateway, "key", "root", "/site")
    certify_laptop(host, gateway, days)
    return host


def attach(host: Host, *gateways: Port, timers: str = BRISK_PROPAGATION) -> Face:
    """Start a host with a face to each gateway's port, of which the first is the cheapest; its one application."""
    faces = "".join(
        f"face {{ face-uri udp://{port.ip}  routes {{ /localhop/nfd 0  / {cost} }} }}\n"
        for cost, port in enumerate(gateways)
    )
    host.start(rib=f"auto_prefix_propagate {{ {timers} }}", extra=f"faces {{ {faces} }}")
    return serve(host, f"{LAPTOP}/app")


def await_registration(gateway: Host, seconds: float = 15) -> None:
    wait_until(lambda: LAPTOP in gateway.fib(), seconds, "the host has not registered")


def dual_homed(lab: Lab, timers: str = BRISK_PROPAGATION) -> tuple[Host, Host, Port]:
    """A host at two gateways that both serve /news: the host, the first gateway, and the host's port to that one."""
    host, first, second = laptop(lab), lab.host("first"), lab.host("second")
    (to_first, own), (to_second, _) = lab.link(first, host), lab.link(second, host)
    for gateway in first, second:
        serve(gateway.start(rib=OPEN_GATEWAY), "/news")
    attach(host, to_first, to_second, timers=timers)
    await_registration(first)
    await_registration(second)
    assert fetch(host, "/news", PATIENCE) == "first"
    return host, first, own


def complaint(host: Host) -> str:
    """What `doctor` says if it finds a problem, or else nothing."""
    done = cli(host, "doctor", check=False)
    return done.stdout if done.returncode == 1 else ""
