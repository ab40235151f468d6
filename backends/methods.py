"""The methods, the features that each honours, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from plantc.backends.engine import TARGETS
from plantc.backends.formulations import cluster, precedence
from plantc.backends.formulations.base import Formulation, Options
from plantc.backends.program import Target
from plantc.compiler.demand import demands
from plantc.compiler.features import Feature, features_used
from plantc.compiler.plant import Plant
from plantc.grammar.diagnostics import (
    Diagnostic,
    UnsupportedError,
    listing,
)

BACKENDS = ("auto", *TARGETS)


@dataclass(frozen=True)
class Method:
    name: str
    features: frozenset[Feature]
    formulate: Callable[[Plant, Options, Target], Formulation]
    suits: Callable[[Plant, Options, Target], bool] = lambda *_: True
    """Whether it is a good default for a plant that it can express."""


METHODS = {
    method.name: method
    for method in (
        Method("cluster", frozenset(), cluster.formulate, cluster.suits),
        Method("precedence", frozenset({Feature.UNEVEN_STEPS}), precedence.formulate),
    )
}
"""In order of preference."""


def in_turn(plant: Plant, name: str | None, options: Options) -> list[Method]:
    """The methods to try. Clusters find schedules sooner, even where they prove nothing."""
    chosen, quick = choose(plant, name, options), METHODS["cluster"]
    if name or chosen is quick or not quick.features.issuperset(features_used(plant)):
        return [chosen]
    is_compact = all(demand.has_one_release for demand in demands(plant).values())
    return [quick, chosen] if is_compact else [chosen]


def choose(plant: Plant, name: str | None, options: Options) -> Method:
    """The named method or else the best one. Raises if it would have to ignore a feature."""
    used = features_used(plant)
    able = [method for method in METHODS.values() if method.features.issuperset(used)]
    if name is None and able:
        suited = (method for method in able if method.suits(plant, options, TARGETS["pyomo"]))
        return next(suited, able[-1])
    if name is not None and METHODS[name] in able:
        return METHODS[name]
    candidates = [METHODS[name]] if name else list(METHODS.values())
    honoured = max((method.features for method in candidates), key=lambda f: len(f & set(used)))
    who = f"the method `{name}` cannot express" if name else "no method can express"
    hint = "no method in this version of plantc can; `check` and `verify` do cover it"
    if able:
        hint = f"use {listing((f'`--method {method.name}`' for method in able), 'or')}"
    raise UnsupportedError(
        Diagnostic("error", f"{who} {feature.value}", span, hint)
        for feature, span in used.items()
        if feature not in honoured
    )
