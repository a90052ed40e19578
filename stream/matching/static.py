"""The static LocalMax matching. With no two edges tied it equals Greedy (Algorithm 3.1)."""

import numpy as np

from stream.graph.compiled import kernel
from stream.graph.table import Indices, Table
from stream.matching.model import Edge, Endpoint, Graph, match, unmatch


def match_anew(vertices: Table[Endpoint], edges: Table[Edge]) -> None:
    used = edges.used()
    place = np.argsort(np.lexsort((vertices.column("digest"), vertices.column("prefix"))))
    sources, targets = (place[edges.column(end)[used]] for end in ("source", "target"))
    lightest_first = used[np.lexsort((sources, targets, edges.column("weight")[used]))]
    _greedy(Graph(vertices.rows, edges.rows), lightest_first)


@kernel
def _greedy(graph: Graph, lightest_first: Indices) -> None:
    for index in lightest_first:
        unmatch(graph, graph.edges[index].source)
    for index in lightest_first[::-1]:
        edge = graph.edges[index]
        if not (graph.vertices[edge.source].mate or graph.vertices[edge.target].mate):
            match(graph, index)
