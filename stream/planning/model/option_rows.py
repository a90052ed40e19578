"""The rows that hold a task's options, or modes. These fields are part of the stored format."""

from typing import NamedTuple

from stream.storage.table import Flag, Int32, Int64, Row, Rows


class ModeSet(Row):
    """The modes of one task. Only a task with options has such a row."""

    work: Int64  # the task's own work, for the modes that name none
    least_total: Int64  # the fewest working seconds of all roles together; 0 unless it is `movable`
    least_longest: Int64  # the same, counting only the role of each mode that takes longest
    first: Int32  # the first row in its list of `ModeRole`


class ModeRole(Row):
    """One role of one mode. A mode's rows follow each other, in the order of their roles' ids."""

    work: Int64  # or NOT_GIVEN
    units: Int64  # 0 if the task's own apply
    needs: Int32  # a list of demands, which counts only with `has_own_needs`
    demands: Int32  # all that the task holds when this role does it
    task: Int32
    role: Int32
    mode: Int32  # the first row of its mode, which is that mode's id
    next: Int32
    has_own_needs: Flag


class OptionTables(NamedTuple):
    mode_sets: Rows[ModeSet]
    mode_roles: Rows[ModeRole]
