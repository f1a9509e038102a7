"""The fixtures that cases share, and the checks that come before any case."""

import os
from pathlib import Path

import pytest

from ndnlab.hosts import Lab
from ndnlab.marks import require_both_routers
from ndnlab.network import Network
from ndnlab.prerequisites import Unmet, require_lab, require_router, require_valid_settings
from ndnlab.settings import UNDER_TEST

# Routing runs on the control thread, so the number of workers matters only in these folders.
WORKER_FOLDERS = [Path(__file__).with_name(subject) for subject in ("forwarding", "faces", "management")]


def pytest_configure(config):
    try:
        require_valid_settings()
        if os.geteuid() == 0 and not (config.option.help or config.option.collectonly):
            require_lab()
            require_router(UNDER_TEST)
    except Unmet as unmet:
        raise pytest.UsageError(unmet) from None


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent in WORKER_FOLDERS:
            item.add_marker("workers")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    if os.geteuid() != 0:
        pytest.skip("the lab needs root, to make network namespaces")


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


@pytest.fixture
def router(lab):
    """One running router with default settings and no routing protocol."""
    return lab.host("r").start()


@pytest.fixture
def cacheless(lab):
    """A router where only a pending Interest can bring Data to a consumer."""
    return lab.host("r").start(cs=0)


@pytest.fixture(params=["alone", "mixed"])
def network(request, lab):
    """Makes a network of the router under test alone, and one in which every second router is NFD + NLSR."""
    mixed = request.param == "mixed"
    if mixed:
        require_both_routers()
    return lambda topology, **options: Network(lab, topology, mixed=mixed, **options)
