"""The flags that say how files are read, which every command that takes files has."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import BadParameter, Option

from consumers.cli import options
from consumers.cli.progress import bar
from stream.readers.reading import DateOrder, Decimal, ReadOptions, Unit

_FILES, _TABLES = "Reading files", "Reading task tables"


def _flag(kind: Any, panel: str, help: str, *names: str, **more: Any) -> Any:
    return Annotated[kind, Option(*names, help=help, rich_help_panel=panel, **more)]


_FLAGS = {
    "format": _flag(str | None, _FILES, options.FORMATS, metavar="FORMAT"),
    "encoding": _flag(str | None, _FILES, options.ENCODING, metavar="NAME"),
    "sum_repeats": _flag(bool, _FILES, options.SUM_REPEATS, "--sum-repeats"),
    "roles": _flag(
        int | None,
        _FILES,
        "Run a workflow on so many roles, not on its machines.",
        min=1,
        metavar="N",
    ),
    "map": _flag(
        list[str] | None,
        _TABLES,
        "Like work=Effort. It may be given again.",
        metavar="FIELD=COLUMN",
    ),
    "default_work": _flag(str, _TABLES, "Of a task without an estimate.", metavar="DURATION"),
    "dates": _flag(DateOrder | None, _TABLES, "The order of day, month and year."),
    "decimal": _flag(Decimal | None, _TABLES, "The decimal mark, if a number like 1,200 needs it."),
    "unit": _flag(Unit | None, _TABLES, "Of estimates that are bare numbers."),
    "sheet": _flag(
        str | None, _TABLES, "Of a workbook. By default the first with tasks.", metavar="NAME"
    ),
    "office_hours": _flag(
        bool, _TABLES, "Give the workspace Monday to Friday, 09:00 to 17:00.", "--office-hours"
    ),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags, in place of its parameter `reading`, and a progress bar."""

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in _FLAGS}
        flags["map"] = _mapping(flags["map"] or [])
        with bar.showing():
            command(reading=ReadOptions(**flags), **arguments)

    signature, defaults = inspect.signature(command), vars(ReadOptions()) | {"map": None}
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [each for name, each in signature.parameters.items() if name != "reading"] + [
        inspect.Parameter(name, keyword, default=defaults[name], annotation=annotation)
        for name, annotation in _FLAGS.items()
    ]
    vars(with_flags)["__signature__"] = signature.replace(parameters=parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def _mapping(pairs: list[str]) -> dict[str, str]:
    if wrong := [pair for pair in pairs if "=" not in pair]:
        raise BadParameter(
            f"write FIELD=COLUMN, like work=Effort, not {wrong[0]}", param_hint="--map"
        )
    return {field.strip(): title.strip() for field, _, title in (p.partition("=") for p in pairs)}
