"""Gives ids to tasks and resources: their UIDs, or their own ids if Driftline wrote the file."""

from collections.abc import Callable

from stream.readers.mspdi.records import Record

OWN_IDS = "Driftline ID"  # the alias of the custom field that holds a task's id


def fields_named(project: Record, alias: str) -> set[str | None]:
    """Return the ids of the custom fields that have an alias."""
    defined = project.all("ExtendedAttribute")
    return {each.get("FieldID") for each in defined if each.get("Alias") == alias}


def custom_value(record: Record, fields: set[str | None]) -> str | None:
    """Return the value that a task or resource has in one of some custom fields."""
    own = (each for each in record.all("ExtendedAttribute") if each.get("FieldID") in fields)
    return next((each.get("Value") for each in own), None)


def give_ids(project: Record) -> None:
    """Set the `id` of each task and resource.

    One that was added or copied in Project gets a new id.
    """
    fields = fields_named(project, OWN_IDS)
    id_readers: dict[str, Callable[[Record], str | None]] = {
        "Task": lambda each: custom_value(each, fields),
        "Resource": lambda each: each.get("Code"),
    }
    for tag, own_id in id_readers.items():
        taken: set[str | None] = {None}
        for record in sorted(project.all(tag), key=lambda each: each.get("UID", 0)):
            if not fields:
                record["id"] = str(record.get("UID"))
            else:
                record["id"] = (
                    f"UID {record.get('UID')}" if (own := own_id(record)) in taken else own
                )
                taken.add(own)
