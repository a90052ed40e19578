"""`match` and `partition`: one answer for a whole file, with no service."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic_core import to_json
from typer import Argument, BadParameter, Option

from consumers.cli import options, summary
from consumers.cli.files import opened
from consumers.cli.terminal import Rejections, counted, tell, write_line
from stream.readers import read_content
from stream.readers.plans import PlanFile
from stream.readers.reading import ReadOptions
from stream.wire.errors import DriftlineError

if TYPE_CHECKING:
    from stream.matching.edge_lists import Labelled
    from stream.wire.updates import Matching

_File = Annotated[str, Argument(metavar="FILE", help='"-" is standard input.')]
_Json = Annotated[bool, Option("--json", help="Print all of the answer, as data.")]


def match(
    file: _File,
    method: Annotated[
        Literal["incremental", "localmax", "greedy", "exact"] | None,
        Option(help="By default incremental, and with --workers localmax.", show_default=False),
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, metavar="N", help="Spread it over Ray actors.")
    ] = None,
    ray: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Ray cluster. By default one is started here.")
    ] = None,
    json: _Json = False,
    format: options.Format = None,
    encoding: options.Encoding = None,
    sum_repeats: options.SumRepeats = False,
) -> None:
    """Find a heavy matching of a graph, and a bound that none exceeds."""
    from stream.matching.static import find_matching

    if ray and not workers:
        raise BadParameter("--ray needs --workers")
    if workers and method not in (None, "localmax"):
        raise BadParameter("--workers finds the localmax matching")
    rejections = Rejections()
    graph, _ = _load(file, (format, encoding, sum_repeats), rejections, roles=False)
    matching, extra = (
        _on_cluster(graph, workers, ray)
        if workers
        else (find_matching(graph, method or "incremental"), {})
    )
    matching["pairs"] = sorted([*sorted(pair[:2]), pair[2]] for pair in matching["pairs"])
    for line in (
        [to_json({**matching, **extra})] if json else map(str.encode, summary.matching(matching))
    ):
        write_line(line)
    rejections.conclude()


def partition(
    file: _File,
    parts: Annotated[
        int, Option(min=1, metavar="K", help="The number of parts.", show_default=False)
    ],
    seed: Annotated[
        int, Option(min=0, metavar="N", help="The random seed. Another may give a better split.")
    ] = 0,
    json: _Json = False,
    format: options.Format = None,
    encoding: options.Encoding = None,
    sum_repeats: options.SumRepeats = False,
) -> None:
    """Split a graph, or a plan's roles, into equal parts with little between them."""
    from stream.matching.partitioning import IMBALANCE, split

    rejections = Rejections()
    found = split(
        *_load(file, (format, encoding, sum_repeats), rejections, roles=True), parts, seed
    )
    for members in found["parts"]:
        members.sort(key=lambda name: (len(name), name) if name.isdecimal() else (999, name))
    if found["imbalance"] > IMBALANCE:
        tell(f"No split within {IMBALANCE:.0%} was found: the vertices are too few or too uneven")
    if json:
        write_line(to_json(found))
    else:
        headline = f"{counted(parts, 'part')}, cut {found['cut']:.10g}"
        write_line(f"{headline}, the largest {found['imbalance']:.1%} above the mean".encode())
        rows = [
            [
                str(number),
                f"{size:.10g}",
                f"{len(members):,}",
                ", ".join(members[:8]) + ", …" * (len(members) > 8),
            ]
            for number, (members, size) in enumerate(
                zip(found["parts"], found["sizes"], strict=True)
            )
        ]
        for line in summary.table(["part", "size", "members", ""], rows[: summary.SHOWN], parts):
            write_line(line.encode())
    rejections.conclude()


def _load(
    file: str, reading: tuple[str | None, str | None, bool], rejections: Rejections, *, roles: bool
) -> tuple["Labelled", Any]:
    """Return a file's graph and the sizes of its vertices.

    With `roles`, the graph of a plan's roles is preferred to the file's edges.
    """
    from stream.file_graph import graph_of_file

    content = read_content(opened(file), ReadOptions(*reading))
    content = content.events() if isinstance(content, PlanFile) else content
    graph, sizes = graph_of_file(content, rejections.add, roles=roles)
    if not graph.labels:
        raise DriftlineError(f"{file} has no edges{' and no roles' * roles}")
    return graph, sizes


def _on_cluster(
    graph: "Labelled", workers: int, ray: str | None
) -> tuple["Matching", dict[str, int]]:
    from consumers.distributed import ClusterMatching
    from stream.matching.static import labelled_matching

    count = len(graph.labels)  # ids that sort together are often near each other in the graph
    with ClusterMatching(workers, ray=ray, owner=lambda n: n * workers // count) as cluster:
        cluster.add(*graph.edges)
        traffic, pairs = cluster.settle(), cluster.pairs()
    steps, sent = counted(traffic.supersteps, "superstep"), counted(traffic.bytes, "byte")
    tell(f"{counted(workers, 'worker')} took {steps}, and exchanged {sent}")
    return labelled_matching(graph, pairs), {"workers": workers, **traffic._asdict()}
