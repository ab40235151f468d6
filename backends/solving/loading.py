"""Loads the engine of a backend. That imports its solver, which takes about a second."""

from __future__ import annotations

from importlib import import_module

from plantc.backends.program import Program
from plantc.backends.solving.engine import TARGETS, Engine, OpenEngine
from plantc.backends.solving.plugin_engine import PluginEngine


def engine_for(backend: str, program: Program) -> Engine:
    """The program, ready to solve on one of plantc's backends or on that of another package."""
    if backend in TARGETS:
        return open_engine(backend, program)
    return PluginEngine(backend, program)


def open_engine(backend: str, program: Program) -> OpenEngine:
    """The program on one of plantc's own backends, whose models a caller can extend."""
    engine: OpenEngine = import_module(f"plantc.backends.{backend}.solve").Engine(program)
    return engine
