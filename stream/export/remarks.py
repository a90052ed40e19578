"""What a reader must be told about an item's dates, or about the end of the plan."""

from stream.export.items import Item
from stream.export.text import counted
from stream.planning.model.plan import Plan
from stream.planning.output import queries

_SENTENCES = {
    "cannot be kept": "This appointment cannot be kept. Its dates are those that are possible.",
    "provisional": "Its dates are provisional: they rest on an appointment that cannot be kept.",
    "overrun": "Its estimate is used up, and no report says what remains.",
    "assumed": "Its progress is assumed, not reported.",
}


def remarks(item: Item) -> list[str]:
    """Return the remarks that apply to an item, each short enough for a label."""
    applies = item.displaced, item.provisional, item.overrun, item.assumed
    return [remark for remark, does in zip(_SENTENCES, applies, strict=True) if does]


def sentences(item: Item) -> list[str]:
    return [_SENTENCES[remark] for remark in remarks(item)]


def incompleteness(plan: Plan) -> list[str]:
    """Return one sentence if the plan's end leaves out work, and otherwise none."""
    count = len(queries.left_out(plan))
    return [f"The plan's end leaves out {counted(count, 'unscheduled task')}."] if count else []
