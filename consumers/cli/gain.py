"""Says what the search of `replay --improve` gained, in the terms of the workspace's objective."""

from consumers.cli.summary import duration


def gain(before: dict[str, int], after: dict[str, int]) -> str:
    """Compare two results of `objective_values`.

    The objective's own measure is always told. Another is told if it changed, for better or worse.
    """
    own = next(iter(before))
    changes = [
        f"{name} from {duration(old)} to {duration(after[name])}"
        if after[name] != old
        else f"{name} stays at {duration(old)}"
        for name, old in before.items()
        if name == own or after[name] != old
    ]
    return f"Search: {'; '.join(changes)}"
