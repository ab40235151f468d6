"""Links the steps of a recipe into a tree of merging branches, and works out their shares."""

from __future__ import annotations

from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from plantc.compiler.lowering.names import Names
from plantc.compiler.lowering.properties.values import given_once, read_properties
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant import text
from plantc.compiler.plant.types import ONE, ZERO, Range, Step
from plantc.grammar.diagnostics import listing
from plantc.grammar.syntax import Clause, Name


def link_steps(
    recipe: Name, clause: Clause, wait: Range, scope: Scope
) -> list[tuple[Step, Clause]]:
    """Each step after its predecessors, as yet with no units, and the clause that declares it."""
    faults_before = scope.report.faults
    names = Names(scope.report, frozenset())
    clauses = {name.text: step for name, step in names.declare_all(clause.all("step"), "step")}
    if not clauses:
        hint = "add one, such as `step mix { on M1: time 2 }`"
        scope.report.error(f"recipe `{recipe.text}` has no steps", recipe.span, hint)
    predecessors = _predecessors(clauses, names)
    steps: dict[str, Step] = {}
    for name in _in_order(predecessors, clauses, scope):
        parts = given_once("step", clauses[name].clauses, scope)
        scope.place(parts, recipe.text, name)
        incoming_shares = []
        if scope.report.faults == faults_before:
            incoming_shares = [steps[other].share for other in predecessors[name] if other in steps]
        own_wait = lower_wait(parts["wait"], scope) if "wait" in parts else wait
        steps[name] = Step(
            name,
            clauses[name].names[0].span,
            process=recipe.text,
            share=_share(parts.get("share"), incoming_shares, scope),
            predecessors=predecessors[name],
            modes={},
            wait=own_wait.high,
            least_wait=own_wait.low,
            **read_properties("step", parts, scope, skip={"share"}),
        )
    if scope.report.faults == faults_before:
        _check_tree(recipe, steps, clauses, scope)
    return [(step, clauses[name]) for name, step in steps.items()]


def lower_wait(clause: Clause, scope: Scope) -> Range:
    """The least and the most of a `wait`. One number is the most."""
    if clause.first("no_limit"):
        return Range(scope.numbers.get(clause, ZERO), None)
    if len(clause.values) == 1:
        return Range(ZERO, scope.numbers.get(clause, None))
    return scope.numbers.range(clause, "wait")


def _predecessors(clauses: dict[str, Clause], names: Names) -> dict[str, tuple[str, ...]]:
    """For each step, those in its `from`, or else the step above it unless it starts a branch."""
    predecessors: dict[str, tuple[str, ...]] = {}
    above: tuple[str, ...] = ()
    for name, clause in clauses.items():
        if listed := clause.first("from"):
            predecessors[name] = tuple(names.use_each_once(listed.names, "step"))
        elif clause.first("share"):
            predecessors[name] = ()
        else:
            predecessors[name] = above
        above = (name,)
    return predecessors


def _in_order(
    predecessors: dict[str, tuple[str, ...]], clauses: dict[str, Clause], scope: Scope
) -> list[str]:
    """The steps in topological order, which is the written order wherever that is one."""
    position = {name: index for index, name in enumerate(predecessors)}
    links = [(earlier, name) for name in predecessors for earlier in predecessors[name]]
    if all(position[earlier] < position[later] for earlier, later in links):
        return list(predecessors)
    try:
        return list(TopologicalSorter(predecessors).static_order())
    except CycleError as error:
        cycle = error.args[1]
        culprit = next(listed for name in cycle for listed in clauses[name].all("from"))
        hint = "a step with no `from` and no `share` follows the one written above it"
        scope.report.error(f"these steps form a cycle: {' -> '.join(cycle)}", culprit.span, hint)
        return list(predecessors)


def _share(clause: Clause | None, incoming: list[Fraction], scope: Scope) -> Fraction:
    """A step's part of the batch: its `share`, or the sum of the shares that merge in it."""
    merged = sum(incoming, Fraction(0))
    if clause is None:
        return merged or ONE
    share = scope.numbers.of(clause.values[0], "share") / 100
    if incoming and share != merged:
        message = f"this step gets {text.percent(merged)} from the steps before it"
        scope.report.error(message, clause.span, "`share` belongs on the first step of a branch")
    return share


def _check_tree(
    recipe: Name, steps: dict[str, Step], clauses: dict[str, Clause], scope: Scope
) -> None:
    """Report unless the branches merge into one last step, which has the whole batch."""
    successor: dict[str, Step] = {}
    for step in steps.values():
        for earlier in step.predecessors:
            first = successor.setdefault(earlier, step)
            if first is not step:
                message = f"`{earlier}` feeds both `{first.name}` and `{step.name}`"
                scope.report.error(message, step.span, "branches merge, but cannot split")
                return
    *loose, last = (step for step in steps.values() if step.name not in successor)
    if loose:
        ends = listing(f"`{step.name}`" for step in (*loose, last))
        message = f"the branches of `{recipe.text}` do not merge: they end in {ends}"
        scope.report.error(message, loose[0].span, "name them in the `from` of a later step")
    elif last.share != 1:
        message = f"the shares of `{recipe.text}` add up to {text.percent(last.share)}, not 100%"
        hint = "a first step with no `share` counts as 100%" if last.share > 1 else None
        scope.report.error(message, last.span, hint)
    elif wait := clauses[last.name].first("wait"):
        hint = "a step's `wait` limits the time after it, and no step follows this one"
        scope.report.warn("this `wait` has no effect", wait.span, hint)
