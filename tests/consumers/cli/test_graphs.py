"""`match` and `partition`, and matching and admitting on a real Ray on this machine."""

import json
import os

import numpy as np
import pytest

from benchmarks.requests import drawn, in_supersteps
from consumers import ClusterMatching, admit_on_cluster
from stream import DriftlineError
from tests.events import edge, role, task
from tests.graphs import columns, final, random_edges
from tests.oracles.promises import check_matching, greedy_matching
from tests.servers.processes import driftline

TRIPLES = [(f"v{u}", f"v{v}", w) for u, v, w in random_edges(1, 200, 900, [1, 2, 3])]
LINES = "".join(f"{u} {v} {weight}\n" for u, v, weight in TRIPLES)


def answer(*arguments, input=LINES, **options):
    return json.loads(driftline(*arguments, "-", "--json", input=input, **options).stdout)


def ndjson(events):
    return "".join(json.dumps(event) + "\n" for event in events)


def test_match():
    near, exact = answer("match"), answer("match", "--method", "exact")
    check_matching(final(TRIPLES), near)
    assert 0.96 * exact["weight"] <= near["weight"]
    assert answer("match", "--sum-repeats", input="a b\nb c\nc b\n")["pairs"] == [["b", "c", 2]]
    told = driftline("match", "-", input="a b 2\nc c 1\n", status=1)
    assert ("at least 100.0% of the best" in told.stdout, "line 2" in told.stderr) == (True, True)
    events = [
        edge("a", "b", 9),
        edge("b", "c"),
        {"type": "vertex.remove", "vertex": "a"},
        role("r"),
    ]
    assert answer("match", input=ndjson(events))["pairs"] == [["b", "c", 1]]


def test_match_on_a_ray_of_its_own():
    found = answer("match", "--workers", 2)
    assert found["pairs"] == greedy_matching(final(TRIPLES))
    assert (found["supersteps"] > 2, found["bytes"] > 0) == (True, True)


@pytest.fixture(scope="module")
def cluster():
    """A matching on three actors. It starts a Ray, which later tests in this process reuse."""
    with ClusterMatching(3, owner=lambda vertices: vertices // 100) as cluster:
        yield cluster


def test_the_library_and_a_named_cluster(cluster):
    triples = random_edges(2, 300, 1500)
    cluster.add(*columns(triples[:400]))
    cluster.add(*columns(triples[400:900]))
    cluster.settle()
    assert list(map(list, cluster.pairs().rows())) == greedy_matching(final(triples[:900]))
    held = [sum(n in (u // 100, v // 100) for u, v in final(triples[:900])) for n in range(3)]
    assert [edges for _, edges in cluster.sizes()] == held
    for seen in range(1100, 1501, 200):
        cluster.add(*columns(triples[seen - 200 : seen]))
        cluster.settle()
        pairs = list(cluster.pairs().rows())
        found = {"pairs": pairs, "weight": pytest.approx(sum(pair[2] for pair in pairs))}
        check_matching(final(triples[:seen]), found, exact=False)
    with pytest.raises(DriftlineError, match="from 0 to 2"):
        cluster.add([1], [300])

    import ray

    address = ray.get_runtime_context().gcs_address
    assert address.startswith("127.0.0.1:")
    loopback = os.environ | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    found = answer("match", "--workers", 2, "--ray", address, env=loopback)
    assert found["pairs"] == greedy_matching(final(TRIPLES))


@pytest.mark.usefixtures("cluster")
def test_requests_on_ray_are_admitted_as_in_one_process():
    given = drawn(np.random.default_rng(1), 60, 4, 50, windows=2)
    found, expected = admit_on_cluster(*given, workers=2), in_supersteps(given, 2, fill=True)
    assert np.array_equal(found[:2], expected[:2])
    assert found[2:] == expected[2:]
    with pytest.raises(DriftlineError, match="256 workers"):
        admit_on_cluster(*given, workers=257)


def test_partition_a_graph_with_sizes_and_a_lone_vertex():
    found = answer(
        "partition", "--parts", 2, "--format", "metis", input="4 2 10\n3 2\n1 1 3\n1 2\n1\n"
    )
    assert (sorted(found["parts"]), found["cut"]) == ([["1"], ["2", "3", "4"]], 1)


def test_partition_the_roles_of_a_plan():
    """Two teams work closely within themselves, one of them only through a milestone."""
    events = [role(name) for name in ("a", "x", "b", "y")]
    for n in range(3):
        events += [task(f"a{n}", "a", "1h"), task(f"b{n}", "b", "1h", after=[f"a{n}"])]
        events += [task(f"x{n}", "x", "1h"), task(f"m{n}", after=[f"x{n}"])]
        events += [task(f"y{n}", "y", "1h", after=[f"m{n}"])]
    events.append(task("x0", after=["b0"]))
    found = answer("partition", "--parts", 2, input=ndjson(events))
    assert (sorted(found["parts"]), found["cut"]) == ([["a", "b"], ["x", "y"]], 1)
    assert found["sizes"] == [6 * 3600] * 2
    told = driftline("partition", "-", "--parts", 3, input=ndjson(events))
    assert ("3 parts" in told.stdout, "within 3%" in told.stderr) == (True, True)
