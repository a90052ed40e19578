"""Hands each event that edits the plan to the module that applies it."""

from typing import assert_never

from stream.planning.edits import absences, requests, roles, routes, tasks
from stream.planning.model import baselines
from stream.planning.model.plan import Plan
from stream.wire.events import PlanEdit
from stream.wire.settings import Settings


def edit(plan: Plan, event: PlanEdit, settings: Settings) -> None:
    match event["type"]:
        case "task.set":
            tasks.set_task(plan, event, settings)
        case "task.progress":
            tasks.report_progress(plan, event, settings)
        case "task.remove":
            tasks.remove_task(plan, event["task"])
        case "dependency.add" | "dependency.remove":
            tasks.change_dependency(plan, event, settings)
        case "deliverable.set":
            tasks.set_deliverable(plan, event, settings)
        case "deliverable.remove":
            tasks.remove_deliverable(plan, event["deliverable"])
        case "role.set":
            roles.set_role(plan, event, settings)
        case "role.remove":
            roles.remove_role(plan, event["role"])
        case "absence.set":
            absences.set_absence(plan, event, settings)
        case "absence.remove":
            absences.remove_absence(plan, event["absence"])
        case "baseline.remove":
            baselines.remove_baseline(plan, event["baseline"])
        case "request.set":
            requests.set_request(plan, event, settings)
        case "request.remove":
            requests.remove_request(plan, event["request"])
        case "route.set":
            routes.set_route(plan, event, settings)
        case "route.remove":
            routes.remove_route(plan, event["route"])
        case _:
            assert_never(event)
