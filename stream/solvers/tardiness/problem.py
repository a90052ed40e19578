"""A problem of total weighted tardiness, with calendars, lags, pools and options, and a solution.

**A solution** is an option for each operation, and one topological `order` of all operations. The
*sequence* of a role is the operations that hold it, in that order. Each operation starts as early
as its links and its roles allow, but not before the one ahead of it in any of its sequences.

**The cost** is the sum of each operation's weight times the time by which it ends after it is due.
An operation may also have a limit. The sum of the times by which limits are passed is the *excess*,
and only a solution without excess counts.

*Pinned* work, which may not move, is in no sequence, but is taken off the roles' capacities. Its
release and its limit keep its operation in place. Row 0 of each array stands for "none".
"""

from typing import Any, NamedTuple

from stream.storage.table import Fields, Flag, Float, Index, Int64, Rows

ENDLESS = 2**60


class Operation(Fields):
    start: Int64
    end: Int64
    worked: Int64  # its end, in the working time of its calendar
    delay: Int64  # by how much the change that is being tried has moved that
    pressure: Float  # the weight of the late operations on whose critical paths it lies
    due: Int64
    weight: Float
    limit: Int64
    option: Index  # the one that it has
    first_option: Index  # its options are `first_option` up to `last_option`
    last_option: Index
    position: Index  # its index in `order`
    cause: Index  # the operation that it last waited for
    waited_on: Index  # the holding at which it did so; 0 if it waited for a link
    interruptible: Flag  # it pauses while pinned work leaves it no room


class Option(Fields):
    duration: Int64  # in the working time of its calendar
    release: Int64
    closes: Int64  # a further limit on its end
    first_holding: Index  # its holdings are `first_holding` up to `last_holding`
    last_holding: Index
    start_shift: Index  # shifts of its calendar, near which it last started and ended; 0 for none
    end_shift: Index


class Holding(Fields):
    """Some units of a role that an option takes. The first rows are the heads of the sequences.

    A sequence is a ring of the holdings of the options that are chosen.
    """

    units: Int64
    operation: Index
    role: Index  # also the row of the head of its sequence
    previous: Index
    next: Index
    step: Index  # a step of its role's capacity, near which it last started; 0 if it has no need


class Step(Fields):
    """The capacity that pinned work leaves of a role, until the next step starts."""

    start: Int64
    capacity: Int64


class Shift(Fields):
    """A time in which a calendar is open. Its first and its last shift are endless."""

    start: Int64
    end: Int64
    worked: Int64  # the working time before it


class Role(Fields):
    longest: Int64  # no operation that has held it took longer from its start to its end
    shared: Flag  # operations may hold it side by side


class Arc(Fields):
    """A link, as its target sees it. The lags are added to the start or the end of its source."""

    elapsed_lag: Int64
    working_lag: Int64  # in the working time of its target
    source: Index
    from_start: Flag
    to_end: Flag
    plain: Flag  # it is from finish to start, without a lag


class Problem(NamedTuple):
    """The last four arrays are of the type `Index`."""

    operations: Rows[Operation]
    options: Rows[Option]
    holdings: Rows[Holding]
    roles: Rows[Role]
    steps: Rows[Step]
    shifts: Rows[Shift]
    arcs: Rows[Arc]
    first_arcs: Any  # by operation; its arcs end where those of the next one begin
    successors: Any  # the targets of the arcs, by source
    first_successors: Any
    order: Any
