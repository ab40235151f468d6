"""The plant as a frozen networkx graph."""

from __future__ import annotations

import networkx as nx

from plantc.compiler.plant.types import Node, Plant, Process


def plant_graph(plant: Plant) -> nx.DiGraph[Node]:
    """Nodes are the plant's objects, with `kind` and `name`; each edge has a `kind`.

    | Edge kind | From | To | Data |
    |---|---|---|---|
    | takes | material | process | flow |
    | makes | process | material | flow |
    | has | process | step | |
    | feeds | step | step | |
    | on | step | unit | mode |
    | pipe | unit, junction | junction, unit | |
    | fills | material | order | |
    | uses | step, unit that is cleaned | utility | |
    | kept | material | tank | |
    | reaches | unit that has `tanks` | tank | |
    """
    graph: nx.DiGraph[Node] = nx.DiGraph(title=plant.title)
    steps = [step for process in plant.processes.values() for step in process.steps.values()]
    nodes = [
        *plant.materials.values(),
        *plant.processes.values(),
        *plant.units.values(),
        *plant.tanks.values(),
        *plant.junctions.values(),
        *plant.utilities.values(),
        *plant.orders.values(),
        *steps,
    ]
    for node in nodes:
        graph.add_node(node, kind=type(node).__name__.lower(), name=node.name)
    for process in plant.processes.values():
        _add_process(graph, plant, process)
    for junction in plant.junctions.values():
        for unit in junction.sources:
            graph.add_edge(plant.units[unit], junction, kind="pipe")
        for unit in junction.targets:
            graph.add_edge(junction, plant.units[unit], kind="pipe")
    for material in plant.materials.values():
        for tank in material.tanks:
            graph.add_edge(material, plant.tanks[tank], kind="kept")
    for each in plant.units.values():
        for tank in sorted(each.tanks or ()):
            graph.add_edge(each, plant.tanks[tank], kind="reaches")
        for utility, _ in each.cleaning.uses if each.cleaning else ():
            graph.add_edge(each, plant.utilities[utility], kind="uses")
    for order in plant.orders.values():
        graph.add_edge(plant.materials[order.material], order, kind="fills")
    nx.freeze(graph)
    return graph


def _add_process(graph: nx.DiGraph[Node], plant: Plant, process: Process) -> None:
    for name, flow in process.takes.items():
        graph.add_edge(plant.materials[name], process, kind="takes", flow=flow)
    for name, flow in process.makes.items():
        graph.add_edge(process, plant.materials[name], kind="makes", flow=flow)
    for step in process.steps.values():
        graph.add_edge(process, step, kind="has")
        for earlier in step.predecessors:
            graph.add_edge(process.steps[earlier], step, kind="feeds")
        for unit, mode in step.modes.items():
            graph.add_edge(step, plant.units[unit], kind="on", mode=mode)
            for utility in mode.uses:
                graph.add_edge(step, plant.utilities[utility], kind="uses")
