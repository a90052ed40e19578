"""Compiles the kernels, or reads them from the cache, before any user has to wait for them."""

from typing import Any

from stream.hosted import HostedWorkspace
from stream.workspace import Workspace

_MONDAYS = {"week": {"mon": ["09:00-17:00"]}}


def warm_up() -> None:
    """Run every kernel of a batch once, so that no user's batch waits for the compiler."""
    workspace = HostedWorkspace()
    batches: list[list[dict[str, Any]]] = [
        [
            {"type": "settings.set", "full_threshold": "1w", "matching": "localmax"},
            {"type": "role.set", "role": "r"},
            {"type": "deliverable.set", "deliverable": "d"},
            {"type": "task.set", "task": "a", "role": "r", "work": 9, "parent": "d"},
            {"type": "task.set", "task": "b", "role": "r", "work": 9},
            {"type": "edge.set", "u": "u", "v": "v"},
        ],
        [{"type": "task.set", "task": "b", "priority": 1}],
        [{"type": "settings.set", "matching": None}],
        [{"type": "task.set", "task": "a", "work": 5, "after": ["b"]}],
        [{"type": "task.set", "task": "b", "after": ["a"]}],
        [{"type": "dependency.add", "before": "b", "after": "d", "kind": "SS"}],
        [{"type": "task.progress", "task": "b", "spent": 1}],
        [{"type": "task.remove", "task": "b"}],
        [{"type": "role.set", "role": "r", "calendar": _MONDAYS}],
        [{"type": "task.set", "task": "c", "role": "r", "work": 9, "fixed_start": 0}],
        [{"type": "reschedule"}],
        [{"type": "task.progress", "task": "c", "remaining": 9}],
        [{"type": "task.set", "task": n} for n in range(1001)],
    ]
    for batch in batches:
        workspace.apply(batch, now=0)
    workspace.idle(now=86400)
    workspace.snapshot()
    workspace.component_page(0, 1)
    _warm_up_options_requests_and_routes()
    _warm_up_assumptions()
    _warm_up_shared_roles()
    _late_plan().apply({"type": "task.set", "task": "a", "work": 5, "weight": 2})


def _late_plan() -> Workspace:
    """Return a workspace in which a deadline is missed, under the objective `lateness`."""
    workspace, task = Workspace(), {"type": "task.set", "role": "r", "work": 9, "deadline": 1}
    workspace.apply(
        [
            {"type": "clock.set", "now": 0},
            {"type": "settings.set", "objective": "lateness", "calendar": _MONDAYS},
            {"type": "role.set", "role": "r"},
            *(task | {"task": name} for name in "ab"),
        ]
    )
    return workspace


def _warm_up_shared_roles() -> None:
    task = {"type": "task.set", "role": "pool", "work": 9, "needs": [{"role": "r"}]}
    Workspace().apply(
        [
            {"type": "clock.set", "now": 0},
            {"type": "settings.set", "progress": "assumed"},
            {"type": "role.set", "role": "pool", "capacity": 2},
            {"type": "role.set", "role": "r"},
            *(task | {"task": name} for name in "ab"),
            task | {"task": "c", "units": 3},
            {
                "type": "absence.set",
                "absence": "x",
                "role": "pool",
                "units": 1,
                "start": 0,
                "end": 9,
            },
            {"type": "clock.set", "now": 2},
            {"type": "clock.set", "now": 12},
            {"type": "task.progress", "task": "a", "finished": 5},
        ]
    )


def _warm_up_assumptions() -> None:
    workspace = Workspace()
    workspace.apply(
        [
            {"type": "clock.set", "now": 0},
            {"type": "settings.set", "progress": "assumed"},
            {"type": "role.set", "role": "r"},
            {"type": "task.set", "task": "a", "role": "r", "work": 9},
            {
                "type": "task.set",
                "task": "b",
                "role": "r",
                "work": 9,
                "after": ["a"],
                "fixed_start": 9,
            },
            {"type": "task.set", "task": "c", "role": "r", "work": 9},
            {"type": "clock.set", "now": 20},
            {"type": "task.progress", "task": "a", "finished": 5},
            {"type": "task.set", "task": "d", "role": "r", "work": 9},
            {"type": "task.progress", "task": "d", "started": 10},
        ]
    )


def _warm_up_options_requests_and_routes() -> None:
    options, window = [{"role": "a"}, {"roles": ["a", "b"]}], {"role": "c", "latest": 20}
    request = {"type": "request.set", "work": 9, "windows": [window]}
    workspace = Workspace()
    workspace.apply(
        [
            {"type": "settings.set", "objective": "total_completion"},
            *({"type": "role.set", "role": role} for role in "abcd"),
            {"type": "task.set", "task": "t", "work": 9, "options": options},
            *({"type": "task.set", "task": task, "role": "a", "bag": "x"} for task in "uv"),
            *({"type": "route.set", "route": n, "via": ["c", "d"]} for n in range(2)),
            *(request | {"request": n} for n in range(3)),
        ]
    )
    workspace.apply({"type": "request.remove", "request": 0})
    reversed_route = {"type": "route.set", "route": 0, "via": ["d", "c"]}
    workspace.apply([reversed_route, {"type": "reschedule"}])


def warm_up_answers() -> None:
    """Run the kernels of the answers too, so that no question's time goes to the compiler."""
    warm_up()
    workspace, task = Workspace(), {"type": "task.set", "role": "r", "work": 9, "work_high": 10}
    workspace.apply(
        [
            {"type": "role.set", "role": "r"},
            {"type": "request.set", "request": "q", "work": 9, "windows": [{"role": "r"}]},
            task | {"task": "a"},
            task | {"task": "b", "after": ["a"], "preemptive": False},
            {"type": "role.set", "role": "s"},
            *(task | {"task": name, "role": "s", "units": 0.6} for name in "cd"),
        ]
    )
    workspace.explain("b")
    workspace.explain("d")
    workspace.explain("q")
    workspace.forecast(runs=1)
    _late_plan().propose(stop=lambda: True)
