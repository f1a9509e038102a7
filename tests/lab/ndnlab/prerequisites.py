"""What the lab needs before it can start, with a message for whatever is missing."""

import os
import re
import shutil
import subprocess

from ndnlab.settings import LAB_FILES, MORE_CONF, REFERENCE, RELEASE_BUILD, TRUST_RULES


class Unmet(Exception):
    """A prerequisite is not met. The text says which, and what to do."""


def require_root() -> None:
    if os.geteuid() != 0:
        raise Unmet("the lab needs root, to make network namespaces")


def require_tools(*tools: str) -> None:
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        raise Unmet(f"not on PATH: {', '.join(missing)}")


def require_router(program: str, routing: bool = True) -> None:
    """`program` is the path of an ndn-router, or `reference`, which needs nlsr only for `routing`."""
    if program == REFERENCE:
        require_tools("nfd", *["nlsr"] * routing)
    elif not (os.path.isfile(program) and os.access(program, os.X_OK)):
        advice = "; build it with `cargo build --release`" if program == RELEASE_BUILD else ""
        raise Unmet(f"there is no program {program}{advice}")


def require_valid_settings() -> None:
    for variable, file in ("MORE_CONF", MORE_CONF), ("TRUST_RULES", TRUST_RULES):
        if file and not file.is_file():
            raise Unmet(f"{variable} names {file}, which is not a file")
    if TRUST_RULES and not re.search(r"^security$", TRUST_RULES.read_text(), re.M):
        raise Unmet(f"TRUST_RULES names {TRUST_RULES}, which has no line `security`")
    if LAB_FILES and not LAB_FILES.is_dir():
        raise Unmet(f"LAB_FILES names {LAB_FILES}, which is not a folder")


def require_lab() -> None:
    require_valid_settings()
    require_root()
    require_tools("ip", "unshare")
    probe = subprocess.run(["unshare", "--net", "true"], capture_output=True, text=True)
    if probe.returncode != 0:
        raise Unmet(f"the lab needs the right to make network namespaces: {probe.stderr.strip()}")
