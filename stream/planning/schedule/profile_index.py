"""The profiles of all shared roles, for placing many tasks in turn without walking timelines.

**Chunks.** The steps of a profile lie in chunks, in which they are in order. So a new step moves
only a few others, and a walk reads memory in order. Each role has a directory of its chunks.

**Known gaps.** Time is only ever taken here, never freed. So what a search has learnt of the gaps
for some demands stays true as a bound. It is kept for blocks of time, and a later task with the
same demands skips the blocks whose gaps are all too short. A block is about as many steps long as
there are blocks, so the last of n tasks that are all ready at once takes O(√n) steps, not O(n).
"""

from typing import NamedTuple

import numpy as np

from stream.graph.heap import Heap, entry
from stream.jit.casts import widen
from stream.jit.decorators import jit, jit_inline, jit_no_refcount
from stream.planning.model.demands import (
    availability_for,
    calendar_for,
    too_small_for,
    units_in,
    usage_of,
)
from stream.planning.model.nodes import Node
from stream.planning.model.rows import ONE_UNIT, PlanArrays
from stream.planning.schedule.cumulative import may_be_split, take
from stream.planning.schedule.profile import (
    AFTER_ALL,
    BEFORE_ALL,
    LIMIT,
    POSITION,
    Cursors,
    Shape,
    Steps,
    first_gap,
    fit_into,
    new_steps,
    set_step,
    step_at,
)
from stream.planning.schedule.resources import complete
from stream.planning.schedule.timeline import Spans
from stream.planning.worktime.limits import NEVER
from stream.storage.table import Indices
from stream.wire.events import MAX_NEEDS

_CHUNK = 32  # steps
_FEW_CHUNKS = 4  # a profile with no more than these is searched without the known gaps
_KEY, _BLOCK, _LONGEST, _NEXT_GAP = range(4)


class Profiles(NamedTuple):
    steps: Steps
    sizes: Indices  # by chunk: how many steps it has. Entry 0 counts the chunks that are in use.
    directories: list[Heap]  # each has the (start, chunk) of a profile's chunks, in order
    numbers: Indices  # by role: the number of its directory, or 0 if it has none yet
    known_gaps: Indices  # a hash table by demands and block; a new entry replaces an old one
    cursors: Cursors  # scratch memory


@jit
def new_profiles(plan: PlanArrays, segments: int) -> Profiles:
    """Return empty profiles that have room for so many segments."""
    segments += plan.totals[0].partial_absences if segments else 0
    chunks = 4 * segments // _CHUNK + len(plan.roles) + 2 if segments else 1
    sizes, numbers = np.empty(chunks, np.int64), np.zeros(len(plan.roles), np.int64)
    sizes[0] = 1
    known_gaps = np.zeros((1 << int(np.log2(segments // 4 + 1)), 4), np.int64)
    cursors = np.empty((MAX_NEEDS + 1, 2), np.int64)
    return Profiles(
        new_steps(chunks * _CHUNK), sizes, [[entry(0, 0)]], numbers, known_gaps, cursors
    )


@jit_no_refcount
def find_room(plan: PlanArrays, index: Profiles, node: Node, moment: int, spans: Spans) -> None:
    """Do what `resources.find` does, for a task that all the work placed so far outranks."""
    usage = usage_of(plan, node)
    if too_small_for(plan, usage):
        complete(plan, node, NEVER, NEVER, spans)
        return
    calendar, closes = calendar_for(plan, usage), availability_for(plan, usage)[1]
    cursors = index.cursors[: _set_cursors(plan, index, node, moment)]
    width = _block_width(index.directories, index.numbers[_first_role(plan, node)])
    if width:
        moment = _skip_short_gaps(plan, index, node, cursors, moment, width)
    shape = Shape(calendar, node.duration, may_be_split(node), node.earliest_end, closes)
    moment, end = fit_into(index.steps, cursors, plan.hours, shape, moment, spans)
    complete(plan, node, moment, end, spans)


@jit_inline
def _first_role(plan: PlanArrays, node: Node) -> int:
    role, demands = usage_of(plan, node)
    return widen(plan.demands[demands].role) if demands else role


@jit_inline
def _set_cursors(plan: PlanArrays, index: Profiles, node: Node, moment: int) -> int:
    """Point the first cursors at a moment in the profiles of a task's roles, and count them."""
    role, row, count = _first_role(plan, node), usage_of(plan, node).demands, 0
    while role:
        if not index.numbers[role]:
            _begin_profile(plan, index, role)
        units = plan.demands[row].units if row else ONE_UNIT
        index.cursors[count, POSITION] = _seek(index, role, moment)
        index.cursors[count, LIMIT] = plan.roles[role].capacity - units
        row, count = widen(plan.demands[row].next), count + 1
        role = widen(plan.demands[row].role)
    return count


@jit_no_refcount
def _begin_profile(plan: PlanArrays, index: Profiles, role: int) -> None:
    """Give a role a profile, in which only its absent units are taken."""
    index.numbers[role] = _add_profile(index.steps, index.sizes, index.directories)
    segment = widen(plan.staffing[plan.roles[role].node].other_segments)
    while segment:
        start = plan.segments[segment].start
        _add_use(
            plan, index, role, _begin_step(index, role, _seek(index, role, start), start), segment
        )
        segment = widen(plan.segments[segment].sibling)


@jit_inline
def _skip_short_gaps(
    plan: PlanArrays, index: Profiles, node: Node, cursors: Cursors, moment: int, width: int
) -> int:
    """Move the cursors to the first gap from a moment on that a task can start in, and return it.

    The blocks of time are 2 to the power of `width` seconds long.
    """
    usage, table = usage_of(plan, node), index.known_gaps
    key = (usage.demands if usage.demands else -usage.role) * 64 + width
    needed, calendar = 1 if may_be_split(node) else node.duration, calendar_for(plan, usage)
    first_slot, ready, cursors_at = key * 2_654_435_761, moment, moment
    while moment < NEVER:
        block = moment >> width
        slot = (first_slot + block) & (len(table) - 1)
        is_known = table[slot, _KEY] == key and table[slot, _BLOCK] == block
        if is_known and table[slot, _LONGEST] < needed:
            moment = table[slot, _NEXT_GAP]
            continue
        start, end = max(block << width, ready), (block + 1) << width
        if start != cursors_at:
            _set_cursors(plan, index, node, start)
        moment, longest = first_gap(
            index.steps, cursors, plan.hours, calendar, (start, end), needed
        )
        if moment < end:
            return moment
        if start == block << width:
            table[slot, _KEY], table[slot, _BLOCK] = key, block
            table[slot, _LONGEST], table[slot, _NEXT_GAP] = longest, moment
        cursors_at = moment
    return NEVER


@jit
def _block_width(directories: list[Heap], number: int) -> int:
    """Return the binary logarithm of the seconds in a block, or 0 if the profile is short.

    It goes by the middle half of the chunks, so that one task far away does not count.
    """
    directory = directories[number]
    if len(directory) <= _FEW_CHUNKS:
        return 0
    quarter = len(directory) // 4
    seconds_per_chunk = (directory[3 * quarter][0] - directory[quarter][0]) / (2 * quarter)
    return max(int(np.log2(seconds_per_chunk * np.sqrt(len(directory) / _CHUNK))), 1)


@jit_no_refcount
def add_to_profiles(
    plan: PlanArrays, index: Profiles, task: int, span: tuple[int, int], sibling: int
) -> int:
    """Do what `resources.take` does, and add the span to the profiles of the task's roles."""
    node = plan.nodes[task]
    if span[0] == NEVER:
        return take(plan, task, span, sibling)
    cursors = index.cursors[: _set_cursors(plan, index, node, span[0])]
    role, row = _first_role(plan, node), usage_of(plan, node).demands
    for number in range(len(cursors)):
        first = _begin_step(index, role, cursors[number, POSITION], span[0])
        cursors[number, POSITION] = first
        if index.steps[first].near:
            plan.roles[role].finger = index.steps[first].near
        row = widen(plan.demands[row].next)
        role = widen(plan.demands[row].role)
    sibling = take(plan, task, span, sibling)
    role, row = _first_role(plan, node), usage_of(plan, node).demands
    for number in range(len(cursors)):
        _add_use(plan, index, role, cursors[number, POSITION], widen(plan.roles[role].finger))
        row = widen(plan.demands[row].next)
        role = widen(plan.demands[row].role)
    return sibling


@jit_inline
def _add_use(plan: PlanArrays, index: Profiles, role: int, position: int, segment: int) -> None:
    """Add a segment's units to a profile, from the step that starts with the segment on."""
    steps, end, units = (
        index.steps,
        plan.segments[segment].end,
        units_in(plan, plan.segments[segment]),
    )
    steps[position].near = segment
    while steps[steps[position].next].start < end:
        steps[position].in_use += units
        position = widen(steps[position].next)
    steps[position].in_use += units
    if steps[steps[position].next].start > end:
        steps[_begin_step(index, role, position, end)].in_use -= units


@jit_inline
def _seek(index: Profiles, role: int, moment: int) -> int:
    """Return the step of a role's profile that holds at a moment."""
    chunk = _chunk_at(index.directories, index.numbers[role], moment)
    return step_at(index.steps, chunk * _CHUNK, moment)


@jit_no_refcount
def _begin_step(index: Profiles, role: int, position: int, moment: int) -> int:
    """Return a step that starts at a moment, after splitting the one that holds then if need be."""
    steps, chunk = index.steps, position // _CHUNK
    if steps[position].start == moment:
        return position
    if index.sizes[chunk] == _CHUNK:
        _split_chunk(steps, index.sizes, index.directories, index.numbers[role], chunk)
        position = _seek(index, role, moment)
        chunk = position // _CHUNK
    last = chunk * _CHUNK + index.sizes[chunk] - 1
    following = steps[last].next
    for moved in range(last, position - 1, -1):
        steps[moved + 1] = steps[moved]
        steps[moved + 1].next = moved + 2
    steps[position].next, steps[position + 1].start = position + 1, moment
    steps[last + 1].next = following
    index.sizes[chunk] += 1
    return position + 1


@jit
def _add_profile(steps: Steps, sizes: Indices, directories: list[Heap]) -> int:
    chunk, sizes[0] = sizes[0], sizes[0] + 1
    set_step(steps, chunk * _CHUNK, BEFORE_ALL, 0)
    set_step(steps, chunk * _CHUNK + 1, AFTER_ALL, 0)
    sizes[chunk] = 2
    directories.append([entry(BEFORE_ALL, chunk)])
    return len(directories) - 1


@jit
def _split_chunk(
    steps: Steps, sizes: Indices, directories: list[Heap], number: int, chunk: int
) -> None:
    """Move the later half of a full chunk to a new one."""
    new, sizes[0], half = sizes[0], sizes[0] + 1, _CHUNK // 2
    for offset in range(half):
        steps[new * _CHUNK + offset] = steps[chunk * _CHUNK + half + offset]
        if offset:
            steps[new * _CHUNK + offset - 1].next = new * _CHUNK + offset
    steps[chunk * _CHUNK + half - 1].next = new * _CHUNK
    sizes[chunk] = sizes[new] = half
    directory, start = directories[number], steps[new * _CHUNK].start
    directory.insert(_entry_at(directory, start) + 1, entry(start, new))


@jit
def _chunk_at(directories: list[Heap], number: int, moment: int) -> int:
    directory = directories[number]
    return directory[_entry_at(directory, moment)][1]


@jit
def _entry_at(directory: Heap, moment: int) -> int:
    """Return the position of the last entry that starts by a moment."""
    low, high = 0, len(directory) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if directory[middle][0] <= moment else (low, middle - 1)
    return low
