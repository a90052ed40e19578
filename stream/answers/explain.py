"""Why an item ends when it does: its causes, its critical chain and path, and its slack."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

import numpy as np

from stream.answers.causes import causes
from stream.answers.chain import confirmed, critical_chain, starting_before
from stream.answers.offers import offers_of
from stream.answers.path import critical_path, without_contention
from stream.answers.slack import latest_ends, slack_of
from stream.answers.verdicts import explain_request
from stream.answers.words import Narrator
from stream.planning.edits.routes import steps_of
from stream.planning.model import item_dates
from stream.planning.model.links import id_of, links_in
from stream.planning.model.multi_role import last_part
from stream.planning.model.nodes import DONE, FACT, PROVISIONAL, TASK
from stream.planning.model.plan import Plan
from stream.planning.output import queries
from stream.planning.schedule.freeze import is_frozen
from stream.planning.schedule.serial_sgs import shared_roles_among
from stream.planning.worktime.limits import NEVER, PAST
from stream.wire.replies import Advice, Answer, Explanation
from stream.wire.settings import Settings
from stream.wire.values import format_time, optional_time, parse_id

LONGEST_LIST = 10_000
MAX_CONFIRMED = 200_000  # a limit on the chain's tasks times the nodes of its component

Entry = TypeVar("Entry")


def explain(
    plan: Plan,
    settings: Settings,
    as_of: Answer,
    item: str | None,
    advice: Callable[[], list[Advice]],
) -> Explanation:
    """Explain a task, deliverable, route or request; by default, the task that ends last.

    A route is explained by its last unfinished step. A task on several roles is explained by the
    sub-activity that ends last, or by one that is an appointment which cannot be kept. `advice` is
    called only if the item is late.
    """
    if item is not None and not plan.item_ids.find(name := parse_id(item)):
        if route := plan.route_ids.find(name):
            steps = [plan.item_ids.find(step) for step in steps_of(plan, route)]
            steps = [step for step in steps if plan.nodes[step].kind != DONE] or steps
            item = plan.item_ids[steps[-1]] if steps else item
        elif request := plan.request_ids.find(name):
            return explain_request(plan, Narrator(plan, settings), as_of, request)
    index = queries.last_task(plan) if item is None else queries.find_item(plan, item)
    narrator, node = Narrator(plan, settings), plan.nodes[index]
    displaced = [part for part in plan.parts(index) if _is_displaced(plan, part)]
    part = last_part(plan, index)
    if displaced and plan.nodes[part].end < NEVER:
        part = displaced[0]
    found = _explain_end(plan, narrator, as_of, part)
    if _is_displaced(plan, part):
        found["possible_start"] = format_time(plan.nodes[part].start)
    elif found["end"] and plan.nodes[part].awaits == PROVISIONAL:
        found["provisional"] = True
        found["text"] += narrator.tell_provisional(id_of(plan, _displaced_before(plan, part)))
    if item is None and found["incomplete"] and plan.nodes[part].end < NEVER:
        found["text"] += narrator.tell_left_out(
            [plan.item_ids[n] for n in queries.left_out(plan).tolist()]
        )
    if node.route:
        found["route"] = plan.route_ids[node.route]
    if node.kind != DONE and (node.mode_set or node.excluded_by_bag):
        offers = offers_of(plan, index)
        found["text"] += narrator.tell_choice(found["item"], offers)
        if node.mode_set:
            found["options"] = offers
    if node.at_risk and (frozen := _frozen_in_the_way(plan, found)):
        found["text"] += narrator.tell_frozen(frozen)
    if node.at_risk and (helpful := [a for a in advice() if found["item"] in a["on_time"]]):
        found["advice"] = helpful[0]
        found["text"] += f" {helpful[0]['text']}"
    return found


def _frozen_in_the_way(plan: Plan, found: Explanation) -> list[str]:
    """Return the frozen tasks whose roles the item's work waits for."""
    holders = [step["on"] for step in found["causes"] if step["cause"] == "role" and "on" in step]
    rows = np.array([plan.item_ids.find(name) for name in holders], np.int64)
    return [plan.item_ids[index] for index in rows[is_frozen(plan, rows)].tolist()]


def _explain_end(plan: Plan, narrator: Narrator, as_of: Answer, index: int) -> Explanation:
    node = plan.nodes[index]
    is_over = node.kind == DONE or (node.basis == FACT and node.end < NEVER)
    end = PAST if is_over else NEVER if _is_displaced(plan, index) else node.end
    real_end = item_dates.finish_of(node) if is_over else node.end
    is_comparable = PAST < real_end < NEVER and node.deadline < NEVER
    steps = _up_to_limit(causes(plan, index))
    truncated = len(steps) > LONGEST_LIST
    chain, path = list[int](), list[int]()
    earliest_end = latest_end = NEVER
    slack, ratio, affordable = None, None, True
    if PAST < end < NEVER:
        members = plan.members_around(np.array([index]))
        last_end = plan.now + queries.makespan(plan)
        latest_end, slack = slack_of(plan, index, int(latest_ends(plan, members, last_end)[index]))
        ideal = without_contention(plan, members)
        if len(members) ** 2 <= MAX_CONFIRMED and len(shared_roles_among(plan, members)):
            chain = starting_before(plan, members, index)
        else:
            chain = _up_to_limit(critical_chain(plan, index))
        path = _up_to_limit(critical_path(ideal, index))
        truncated |= max(len(chain), len(path)) > LONGEST_LIST
        if affordable := len(chain) * max(len(members), 100) <= MAX_CONFIRMED:
            chain = chain and confirmed(plan, members, index, chain)
        earliest_end = ideal.nodes[index].end
        sooner = max(earliest_end, plan.now) < end  # drift can leave an end impossibly early
        ratio = max(earliest_end - plan.now, 0) / (end - plan.now) if sooner else 1.0
    return Explanation(
        **as_of,  # type: ignore[typeddict-item]
        item=id_of(plan, index),
        end=optional_time(end),
        deadline=optional_time(plan.nodes[index].deadline),
        weight=queries.weight_of(plan, node.main_task or index),
        text=narrator.tell(steps) + narrator.tell_weight(node.main_task or index),
        causes=steps[:LONGEST_LIST],
        critical_chain=_in_order_of_time(plan, chain),
        confirmed=affordable,
        critical_path=[id_of(plan, task) for task in path[:LONGEST_LIST][::-1]],
        earliest_end=optional_time(earliest_end),
        ratio=ratio,
        latest_end=optional_time(latest_end),
        slack_seconds=slack,
        late_seconds=max(real_end - node.deadline, 0) if is_comparable else None,
        incomplete=queries.is_incomplete(plan),
        truncated=truncated,
    )


def _is_displaced(plan: Plan, index: int) -> bool:
    """Tell whether an item is an appointment that cannot be kept, and holds another time."""
    node = plan.nodes[index]
    return node.kind == TASK and node.end < NEVER and bool(plan.displaced(np.array([index]))[0])


def _displaced_before(plan: Plan, index: int) -> int:
    """Return an appointment that cannot be kept, and that this provisional node waits for."""
    while True:
        parts = (part for link in links_in(plan, index) for part in plan.parts(link.other))
        index = next(part for part in parts if plan.nodes[part].basis == PROVISIONAL)
        if plan.nodes[index].awaits != PROVISIONAL or _is_displaced(plan, index):
            return index


def _up_to_limit(entries: Iterator[Entry]) -> list[Entry]:
    """Return at most one entry more than `LONGEST_LIST`, so that the caller can tell a cut list."""
    return list(islice(entries, LONGEST_LIST + 1))


def _in_order_of_time(plan: Plan, chain: list[int]) -> list[str]:
    tasks = list(dict.fromkeys(chain))[:LONGEST_LIST]
    tasks.sort(key=lambda task: (plan.nodes[task].end, plan.nodes[task].rank))
    return list(dict.fromkeys(id_of(plan, task) for task in tasks))
