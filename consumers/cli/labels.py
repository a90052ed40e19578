"""Adds names to ids that are only numbers, like those from a Project file."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from consumers.cli.summary import labelled
from stream.wire.errors import DriftlineError


class Labels:
    def __init__(self, export: Callable[[str], bytes]) -> None:
        """`export` is that of a workspace or client. It is called only once a name is wanted."""
        self._export = export

    def item(self, item_id: str) -> str:
        return self._label("item", item_id)

    def role(self, role_id: str) -> str:
        return self._label("role", role_id)

    def _label(self, kind: str, number: str) -> str:
        return (
            labelled(number, self._names.get((kind, number), "")) if number.isdecimal() else number
        )

    @cached_property
    def _names(self) -> dict[tuple[str, str], str]:
        found = {}
        with suppress(DriftlineError):  # the answer is still of use without names
            for line in self._export("events").splitlines():
                if b'"name"' in line and (event := json.loads(line)).get("name"):
                    kind = event["type"].removesuffix(".set")
                    found["role" if kind == "role" else "item", event.get(kind)] = event["name"]
        return found
