"""The conflict graph, and the stages and groupings that it allows."""

from collections.abc import Iterator
from itertools import islice

import networkx as nx

from optimizer.core.errors import InputError
from optimizer.core.intersection import Intersection

Grouping = tuple[tuple[str, ...], ...]


def conflict_graph(junction: Intersection) -> nx.Graph:
    """A node for each flow id, and an edge between every two flows that conflict."""
    if junction.intergreens is None:
        raise InputError(
            "there is no [intergreen] or [clearance] table, so the conflicts are unknown. "
            "Add one; an empty [intergreen] table says that nothing conflicts",
            junction.source,
        )
    graph = nx.Graph()
    graph.add_nodes_from(junction.ids)
    graph.add_edges_from(junction.intergreens)
    return graph


def compatible_sets(junction: Intersection) -> Iterator[tuple[str, ...]]:
    """Every largest set of flows that may be green together: the cliques of the graph's complement."""
    ids = junction.ids
    for clique in nx.find_cliques(nx.complement(_numbered_graph(junction))):
        yield tuple(ids[j] for j in sorted(clique))


def conflict_cliques(junction: Intersection, limit: int = 2000) -> list[list[int]]:
    """Sets of flows, by position, that each need a stage of their own. Any of them gives a valid bound."""
    return [sorted(clique) for clique in islice(nx.find_cliques(_numbered_graph(junction)), limit)]


def groupings(junction: Intersection, max_stages: int = 8) -> Iterator[Grouping]:
    """Lazily list every way to split the flows into at most ``max_stages`` conflict-free stages.

    Each grouping comes once, whatever the order of its stages.
    """
    graph = conflict_graph(junction)
    ids = junction.ids
    rivals = {flow: set(graph[flow]) for flow in ids}

    def extend(stages: Grouping, placed: int) -> Iterator[Grouping]:
        if placed == len(ids):
            yield stages
            return
        flow = ids[placed]
        for k, stage in enumerate(stages):
            if rivals[flow].isdisjoint(stage):
                yield from extend((*stages[:k], (*stage, flow), *stages[k + 1 :]), placed + 1)
        if len(stages) < max_stages:
            yield from extend((*stages, (flow,)), placed + 1)

    return extend((), 0)


def _numbered_graph(junction: Intersection) -> nx.Graph:
    # Sets of strings iterate in an order that changes from run to run; sets of numbers do not.
    return nx.convert_node_labels_to_integers(conflict_graph(junction))
