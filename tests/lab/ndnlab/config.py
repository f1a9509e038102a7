"""The configuration files that the lab writes. NFD, NLSR and ndn-router all read them."""

from collections.abc import Mapping
from pathlib import Path

from ndnlab.settings import LOG, ON_REFERENCE

NFD_CONF = """\
log
{{
  default_level {log}
}}
tables
{{
  cs_max_packets {cs}
  {tables}
  strategy_choice
  {{
    /               /localhost/nfd/strategy/best-route
    /localhost      /localhost/nfd/strategy/multicast
    /localhost/nfd  /localhost/nfd/strategy/best-route
  }}
}}
face_system
{{
  unix
  {{
    path {socket}
  }}
  tcp
  {{
    listen yes
    port 6363
  }}
  udp
  {{
    listen yes
    port 6363
    mcast {mcast}
    {udp}
  }}
  ether
  {{
    listen yes
    mcast {mcast}
  }}
}}
authorizations
{{
  authorize
  {{
    certfile {certfile}
    privileges
    {{
      faces
      fib
      cs
      strategy-choice
    }}
  }}
}}
rib
{{
  localhost_security
  {{
    trust-anchor
    {{
      type any
    }}
  }}
  {rib}
}}
{extra}
"""
NFD_DEFAULTS = dict(log=LOG, cs=65536, tables="", udp="", mcast="no", certfile="any", rib="", extra="")
TRUST_ANY = "trust-anchor\n{\n type any\n}\n"
ANY_ANNOUNCEMENT = "prefix_announcement_validation\n{\n trust-anchor\n{\n type any\n}\n}\n"
OPEN_GATEWAY = f"localhop_security\n{{\n{TRUST_ANY}}}\n"
ONE_WORKER = dict(extra="" if ON_REFERENCE else "dataplane { workers 1 }")  # more would need more load

NLSR_CONF = """\
general
{{
  network /ndn
  site /{label}-site
  router /%C1.Router/{label}
  sync-protocol {sync}
  state-dir {home}/state
}}
neighbors
{{
  hello-interval {hello}
  adj-lsa-build-interval {build}
{neighbors}}}
hyperbolic
{{
  state {hyperbolic}
  radius {radius}
  angle {angle}
}}
fib
{{
  max-faces-per-prefix {max_faces}
  routing-calc-interval {calculate}
}}
advertising
{{
{advertising}}}
{security}
"""
NEIGHBOR = "  neighbor\n  {{\n    name {}\n    face-uri {}\n    link-cost {}\n{}  }}\n"
INSECURE = f"security\n{{\nvalidator\n{{\n{TRUST_ANY}}}\nprefix-update-validator\n{{\n{TRUST_ANY}}}\n}}\n"

# Routing timers, in seconds.
Timers = Mapping[str, float]
STOCK: Timers = dict(hello=60, build=10, calculate=15)  # those of NLSR's sample configuration
QUICK: Timers = dict(hello=30, build=5, calculate=0)  # the shortest that NLSR accepts
FAST_HELLOS: Timers = dict(hello=1, build=5, calculate=0)  # with the Hello interval of etc/routing.conf
BRISK: Timers = dict(hello=1, build=0, calculate=0)  # and with no wait before an LSA is built


def nfd_conf(unix_socket: Path, **settings: object) -> str:
    """`settings` override NFD_DEFAULTS."""
    return NFD_CONF.format(socket=unix_socket, **NFD_DEFAULTS | settings)
