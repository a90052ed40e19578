"""Lets kafka-python read a record that has a header whose name is not UTF-8.

Brokers accept such a record from librdkafka. The library takes it for corrupt, and would fetch it
for ever. It has no setting for this, so its parser is handed a buffer that decodes anything.
"""

from functools import cache
from typing import Any

from kafka.record.default_records import DefaultRecordBatch


class _LenientBuffer(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBuffer(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


@cache
def read_leniently() -> None:
    strictly = DefaultRecordBatch._read_msg

    def read(batch: Any) -> Any:
        try:
            return strictly(batch)
        except UnicodeDecodeError:
            batch._buffer = _LenientBuffer(batch._buffer)
            return strictly(batch)

    DefaultRecordBatch._read_msg = read
