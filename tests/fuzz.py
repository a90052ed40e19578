"""Seeded damage to events and to bytes."""

from stream.wire.decode import EVENT
from stream.wire.values import FIRST_SECOND, LAST_SECOND, LONGEST_DURATION

SCHEMA = EVENT.json_schema()["$defs"]
FIELDS = sorted({field for each in SCHEMA.values() for field in each["properties"]})
ODD_NUMBERS = [
    0,
    -1,
    1e-300,
    5e-324,
    0.001,
    1000,
    168,
    1e100,
    1e308,
    -1e308,
    2**31,
    2**63,
    -(2**63),
    10**400,
]
ODD_NUMBERS += [
    FIRST_SECOND,
    LAST_SECOND,
    LONGEST_DURATION,
    -LONGEST_DURATION,
    float("nan"),
    float("inf"),
]
ODD_TEXTS = [
    "",
    " ",
    "\0",
    "\ud800",
    "é" * 257,
    "٣",
    "²",
    "9" * 5000,
    "../..",
    "%",
    "999999999%",
    "{p0}",
]
ODD_TEXTS += [
    "0001-01-01",
    "9999-12-31",
    "9999-12-31T23:59:59-23:59",
    "0001-01-01T00:00+23:59",
    "0000-00-00",
]
ODD_TEXTS += [
    "2027-02-30",
    "24:00-24:00",
    "00:00-00:00",
    "P",
    "PT",
    "36600d",
    "-36600d",
    "1e9h",
    "Pacific/Apia",
]
ODD = [*ODD_NUMBERS, *ODD_TEXTS, None, True, [], {}, [[]], [None], {"": {}}]
_PIECES = [b"{", b"}", b"[", b"]", b'"', b"\\", b",", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf"]
_PIECES += [
    b"\\ud800",
    b"1e999",
    b"NaN",
    b"9" * 5000,
    b"[" * 300,
    b"\xff\xfe",
    b"\x1f\x8b",
    b"PK\3\4",
]


def mutated(value, rng):
    """Return a copy with one odd value somewhere, a field more or a field less."""
    if isinstance(value, dict) and value and rng.random() < 0.95:
        key, roll = rng.choice(list(value)), rng.random()
        if roll < 0.1:
            return {name: each for name, each in value.items() if name != key}
        if roll < 0.4:
            return value | {rng.choice(FIELDS): rng.choice(ODD)}
        return value | {key: mutated(value[key], rng)}
    if isinstance(value, list) and value and rng.random() < 0.7:
        position = rng.randrange(len(value))
        return [*value[:position], mutated(value[position], rng), *value[position + 1 :]]
    return rng.choice(ODD)


def mangled(data, rng):
    """Return the bytes with a few random insertions, replacements and deletions."""
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(_PIECES), rng.randbytes(2), data[start // 2 : start]])
        data = data[:start] + piece + data[start + rng.choice([0, 0, 1, 9, 999]) :]
    return data
