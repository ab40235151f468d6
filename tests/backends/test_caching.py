"""Compiled kernels are kept on disk for as long as all that they are made from stays the same."""

import errno
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching, config

DECORATORS = "plantc.backends.native.compilation.decorators"
SOURCES = {
    "__init__": "",
    "loop": f"from {DECORATORS} import kernel\nfrom . import outer\n"
    "@kernel\ndef total(x):\n    return outer.scaled(x)\n",
    "outer": f"from {DECORATORS} import part\nfrom .inner import shifted\n"
    "from .numbers import FACTOR\n@part\ndef scaled(x):\n    return FACTOR * shifted(x)\n",
    "inner": f"from {DECORATORS} import inlined\n@inlined\ndef shifted(x):\n    return x + 1\n",
    "numbers": "FACTOR = 10\n",
    "report": "TITLE = 'Totals'\n",
}


class Install:
    """A package with one tiny kernel."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def run(self):
        """Imports the package afresh. Returns the kernel's answer, and where its code came from."""
        importlib.invalidate_caches()
        try:
            total = importlib.import_module("tiny.loop").total
            return total(1), "compiled" if total.stats.cache_misses else "loaded"
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
                del sys.modules[name]


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return Install(tmp_path / "tiny")


def make_read_only(folder, monkeypatch):
    """Permissions would not stop a test that runs as root."""
    ensure = caching._CacheLocator.ensure_cache_path

    def refuse(locator):
        if locator.get_cache_path().startswith(str(folder)):
            raise OSError(errno.EROFS, "Read-only file system")
        ensure(locator)

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    monkeypatch.setattr(os, "access", lambda path, _: not str(path).startswith(str(folder)))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("inner", "x + 1", "x + 2", (30, "compiled")),
        ("numbers", "10", "50", (100, "compiled")),
        ("report", "Totals", "Sums", (20, "loaded")),
    ],
)
def test_a_kernel_is_compiled_again_when_what_it_draws_on_changes(
    install, name, old, new, expected
):
    assert install.run() == (20, "compiled")
    install.edit(name, old, new)
    assert install.run() == expected
    assert len(list(install.folder.rglob("*.nbi"))) == 1


def test_a_warmed_install_that_is_read_only_compiles_nothing(install, tmp_path, monkeypatch):
    install.run()
    make_read_only(tmp_path, monkeypatch)
    assert install.run() == (20, "loaded")
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "empty"))
    assert install.run() == (20, "loaded")


def test_numbas_variable_moves_the_cache(install, tmp_path, monkeypatch):
    install.run()
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "named"))
    assert [install.run(), install.run()] == [(20, "compiled"), (20, "loaded")]
    assert list((tmp_path / "named").rglob("*.nbi"))


def test_a_cold_install_that_is_read_only_uses_the_users_cache(install, monkeypatch):
    make_read_only(install.folder, monkeypatch)
    assert [install.run(), install.run()] == [(20, "compiled"), (20, "loaded")]


def test_a_kernel_runs_where_nothing_can_be_written(install, tmp_path, monkeypatch):
    make_read_only(tmp_path, monkeypatch)
    assert [install.run(), install.run()] == [(20, "compiled"), (20, "compiled")]


def test_warming_up_reaches_every_search():
    script = """
from plantc.backends.native.compilation import warm_up as warming
from plantc.backends.native.cycles.annealing import anneal as cycles
from plantc.backends.native.search.annealing.kernels import _run as general
from plantc.backends.native.job_shops.tabu import search as shops
from plantc.backends.native.just_in_time.annealing import anneal as timely
from plantc.backends.native.sequencing import block_moves, permutations, reinsertion

list(warming.warm_up())
sequencing = block_moves.anneal, permutations.search, reinsertion.search
print(*(len(search.signatures) for search in (cycles, general, shops, timely, *sequencing)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1 1 1 1 1 1 1\n", done.stderr
