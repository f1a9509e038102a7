"""What the environment tells the lab.

ROUTER       the ndn-router binary under test, or `reference` for the nfd and nlsr on PATH
MORE_CONF    one more configuration file for every ndn-router
LOG          the routers' log level
KEEP         if set, each host's log and configuration are kept
LAB_FILES    a folder of other people's files, such as configs/nlsr-sample.conf
TRUST_RULES  an nlsr.conf whose `security` section signed networks use
"""

import os
import shutil
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[3]
DATA_FOLDER = PROJECT / "tests/lab/data"
RELEASE_BUILD = str(PROJECT / "target/release/ndn-router")
LAST_RELEASE = PROJECT / "target/release-e8e9ed9/ndn-router"  # .ci/compare-with-release builds it
REFERENCE = "reference"


def _path(variable: str) -> Path | None:
    return Path(os.path.abspath(value)) if (value := os.environ.get(variable)) else None


UNDER_TEST = os.environ.get("ROUTER") or RELEASE_BUILD
PROGRAM = os.path.abspath(UNDER_TEST)
ON_REFERENCE = UNDER_TEST == REFERENCE
HAVE_REFERENCE = bool(shutil.which("nfd") and shutil.which("nlsr"))
MORE_CONF = _path("MORE_CONF")
LOG = os.environ.get("LOG") or "INFO"
KEEP = bool(os.environ.get("KEEP"))
LAB_FILES = _path("LAB_FILES")
TRUST_RULES = _path("TRUST_RULES")
