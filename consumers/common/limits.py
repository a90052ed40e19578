"""The limits of a service that are not settings. docs/reference/limits.md lists them all."""

from stream.wire.errors import RejectedError

LARGEST_BODY = 64 << 20
LARGEST_WHAT_IF = 4 << 20
ALL_BODIES = 4 * LARGEST_BODY  # bytes of bodies that one process holds at a time
MAX_EVENTS = 1_000_000  # in a body
LONGEST_PAUSE = 30  # seconds between two chunks of a body
MAX_IN_RECORD = 50_000  # events
LARGEST_UNPACKED = 16 << 20  # a record, once Kafka's compression is undone
LARGEST_UNPACKED_FILE = 256 << 20  # a file that is dropped on the dashboard
LONGEST_CONVERSION = 120  # seconds, to read such a file
UPLOAD_PROCESS_MEMORY = 4 << 30


def too_many_workspaces(name: str, limit: int) -> RejectedError:
    return RejectedError(
        "too_large",
        f'there is no room for workspace "{name}", since its partition has {limit:,}: '
        "delete some, or raise --max-workspaces",
    )
