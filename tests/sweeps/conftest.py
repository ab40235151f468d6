import pytest

from .rig import Hook, write_site


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Its makespan is 600 / rate + rinse."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return write_site(tmp_path)


@pytest.fixture
def hook(site, tmp_path_factory, monkeypatch):
    hook = Hook(tmp_path_factory.mktemp("hook"))
    monkeypatch.syspath_prepend(hook.folder)
    return hook
