"""Changes to the lab's own configuration that last for one case."""

import pytest

from ndnlab import config


def edit_nfd_conf(monkeypatch: pytest.MonkeyPatch, old: str, new: str) -> None:
    """Change the template, for a setting that has no field in it."""
    assert old in config.NFD_CONF
    monkeypatch.setattr(config, "NFD_CONF", config.NFD_CONF.replace(old, new, 1))
