"""The rows that hold a task's options. These fields are the stored format too."""

from typing import NamedTuple

from stream.storage.table import Int32, Int64, Row, Rows


class ModeSet(Row):
    """What a task with options has besides its node."""

    work: Int64  # its own, for the options that name none
    least: Int64  # working seconds of all roles together, at the least; 0 unless it is `movable`
    soonest: Int64  # likewise, of the role that takes longest
    first: Int32  # of its list of options


class ModeRole(Row):
    """One role of one option. Those of an option follow each other, in the order of their ids."""

    work: Int64  # or NOT_GIVEN
    task: Int32
    role: Int32
    mode: Int32  # the first row of its mode, which is that mode's id
    next: Int32


class OptionTables(NamedTuple):
    mode_sets: Rows[ModeSet]
    mode_roles: Rows[ModeRole]
