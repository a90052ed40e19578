"""The formats that hold a whole graph, and lists of edges as SNAP and KONECT have them."""

import io
import random
from contextlib import suppress

import networkx as nx
import pytest

from stream import DriftlineError, Workspace, read_events
from tests.fuzz import mangled
from tests.graphs import final, triples_of, with_optima

PATH = {("1", "2"): 2, ("2", "4"): 5}
SAMPLES = {
    "metis": "% a comment\n4 2 1\n2 2\n1 2 4 5\n% another\n\n2 5\n",
    "mtx": "%%MatrixMarket matrix coordinate real general\n% c\n4 4 4\n"
    "1 2 1\n2 1 -2\n3 3 9\n4 2 .5e1\n",
    "gml": 'Creator "me [\n]"\ngraph [ # c\n node [id 1] node [id 2] node [id 4 graphics [x 1]]\n'
    "edge [source 1 target 2 value 2] edge [source 4 target 2 weight 5e0] "
    "edge [source 1 target 1] ]",
    "graphml": '<?xml version="1.0"?>\n<graphml><key id="k" for="edge" attr.name="Weight">'
    '<default>2</default></key><graph><edge source="1" target="2"/><node id="1"/><node id="2"/>\n'
    '<node id="4"/><edge source="2" target="4"><data key="k"> 5 </data></edge></graph></graphml>',
}


def edges_in(text, format=None, **options):
    data = text if isinstance(text, bytes) else text.encode()
    given = list(read_events(io.BytesIO(data), format, **options))
    assert not [each.problem for each in given if each.problem]
    return final(triples_of(each.event for each in given))


@pytest.mark.parametrize("format", SAMPLES)
def test_each_is_told_from_its_content(format):
    assert edges_in(SAMPLES[format]) == edges_in(SAMPLES[format], format) == PATH
    assert edges_in(SAMPLES[format].replace("\n", "\r\n").encode("utf-16")) == PATH


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_what_networkx_writes(write):
    graph, file = (
        nx.Graph([("é & <b>", 'a "b"', {"weight": 1e-7}), ("x", 'a "b"', {})]),
        io.BytesIO(),
    )
    write(graph, file)
    assert edges_in(file.getvalue()) == final(graph.edges(data="weight", default=1))


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("coordinate pattern general\n2 3 2\n1 1\n2 3\n", {("c1", "r1"): 1, ("c3", "r2"): 1}),
        ("array real symmetric\n3 3\n9\n1\n0\n9\n2\n9\n", {("1", "2"): 1, ("2", "3"): 2}),
        ("array integer general\n2 1\n4\n5\n", {("c1", "r1"): 4, ("c1", "r2"): 5}),
    ],
)
def test_other_matrices(text, edges):
    assert edges_in(f"%%MatrixMarket matrix {text}") == edges


@pytest.mark.parametrize(
    ("format", "old", "new", "words"),
    [
        ("metis", "4 2 1", "4 3 1", "line 2: it says 3 edges"),
        ("metis", "\n2 5\n", "", "line 4: vertex 4 does not list 2 back"),
        ("metis", "2 2\n", "0 2\n", "line 3: a neighbour is a whole number from 1 to 4"),
        ("metis", "2 2\n", "2\n", "line 3: a weight is missing"),
        ("mtx", "4 4 4", "4 4 5", "line 3: it says 5 entries"),
        ("mtx", "real", "complex", 'line 1: "complex" is not one of'),
        ("mtx", ".5e1", "five", 'line 7: weight "five"'),
        ("gml", "target 1] ]", "target 1]", "ends too soon"),
        ("gml", "source 4", "source 3", 'line 5: no node has the id "3"'),
        ("gml", "id 2", "id 1", "line 4: another node"),
        ("graphml", "</graphml>", "", "line 3: not valid XML"),
        ("graphml", '<node id="4"/>', "", 'line 3: no node has the id "4"'),
        ("graphml", "<graphml>", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>', "line 2: entities"),
    ],
)
def test_a_mistake_is_placed(format, old, new, words):
    with pytest.raises(DriftlineError, match=words):
        edges_in(SAMPLES[format].replace(old, new), format)


@pytest.mark.parametrize("format", SAMPLES)
def test_damage_is_never_a_crash(format):
    rng, read = random.Random(1), 0
    for _ in range(1500):
        with suppress(DriftlineError):
            data = io.BytesIO(mangled(SAMPLES[format].encode(), rng))
            read += bool(Workspace().apply(list(read_events(data, format))))
    assert read


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("# FromNodeId\tToNodeId\n1\t2\n2\t1\n", (1, 2)),
        ("1 2 1082040961\n2 1 1082155839\n", (1, 2)),
        ("1,2,2024-05-01T10:00\n2,1,2024-05-02T10:00\n", (1, 2)),
        ("from,to,sent\n1,2,1714557600000\n2,1,1714557700000\n", (1, 2)),
        ("% sym positive\n% 2 2 2\n1 2 3 1082040961\n2 1 4 1082155839\n", (4, 7)),
        ("1 2 0\n1 2 1.08204e+09\n2 1 1082155839\n", (1, 3)),
        ("source,target,created\n1,2,\n2,1,1082155839\n", (1, 2)),
        ("source,target,sentiment\n1,2,3\n", (3, 3)),
        (",a,b,weight\n0,1,2,5\n1,2,1,6\n", (6, 11)),
        ("1 2\t5\n2 1\t6\n", (6, 11)),
        ("1 2 {'weight': np.float64(2.5)}\n", (2.5, 2.5)),
        ("u v weight\n1 2 1082040961\n", (1082040961, 1082040961)),
    ],
)
def test_times_are_not_weights_and_repeats_can_be_summed(text, weights):
    found = [edges_in(text, sum_repeats=summed) for summed in (False, True)]
    assert found == [{("1", "2"): weight} for weight in weights]


def test_the_two_sides_of_a_konect_graph_stay_apart():
    assert edges_in("% bip unweighted\n1 1\n1 2\n") == {("c1", "r1"): 1, ("c2", "r1"): 1}


def test_the_public_graphs_have_their_edges(public_data):
    counts = [len(final(triples_of(events))) for _, events, _ in with_optima(public_data)]
    assert counts == [254, 2126, 15751, 18250, 13838, 13838]
    assert len(edges_in((public_data / "graphs/4elt.graph").read_bytes())) == 45878
