"""What a case may need, and how it skips without that."""

import importlib.metadata
import shutil
from pathlib import Path

import pytest

from ndnlab.settings import HAVE_REFERENCE, LAB_FILES, LAST_RELEASE, ON_REFERENCE


def needs(*tools: str) -> pytest.MarkDecorator:
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {', '.join(tools)} on PATH")


needs_ndnsec = needs("ndnsec")
needs_chromium = needs("chromium")
needs_reference = needs("nfd", "nlsr")
needs_python_ndn = pytest.mark.skipif(
    not list(importlib.metadata.distributions(name="python-ndn")), reason="needs the package python-ndn"
)
needs_last_release = pytest.mark.skipif(
    not LAST_RELEASE.is_file(), reason="needs the last release, which `.ci/compare-with-release program` builds"
)
beyond_reference = pytest.mark.skipif(ON_REFERENCE, reason="NFD + NLSR cannot do this")


def require_both_routers() -> None:
    if not HAVE_REFERENCE or ON_REFERENCE:
        pytest.skip("needs nfd and nlsr on PATH, beside an ndn-router under test")


def outside_file(path: str) -> Path:
    """A file of someone else's, which the project does not carry."""
    if not (LAB_FILES and (LAB_FILES / path).is_file()):
        pytest.skip(f"needs LAB_FILES to name a folder that has {path}")
    return LAB_FILES / path
