"""The only way that a worker writes: in numbered steps, each atomic, and only while it is owner.

A step that is sent twice, because its reply was lost, takes effect once.
"""

import secrets
from collections.abc import Iterable
from typing import NamedTuple

from redis import Redis

STEP_BYTES = 4 << 20
STEP_COMMANDS = 5000

# ARGV: owner, step, and for each command its name, key, number of arguments, and arguments.
# The first write is one that Redis refuses when it is out of memory; it lets later ones through.
_SCRIPT = """
local owner, step = unpack(redis.call('HMGET', KEYS[1], 'owner', 'step'))
if owner ~= ARGV[1] then return 0 end
if tonumber(step) >= tonumber(ARGV[2]) then return 1 end
if tonumber(step) + 1 < tonumber(ARGV[2]) then return 0 end
redis.call('HSET', KEYS[1], 'step', ARGV[2])
local at = 3
while at <= #ARGV do
    local key, count = KEYS[tonumber(ARGV[at + 1])], tonumber(ARGV[at + 2])
    if key then
        redis.call(ARGV[at], key, unpack(ARGV, at + 3, at + 2 + count))
    else
        redis.call(ARGV[at], unpack(ARGV, at + 3, at + 2 + count))
    end
    at = at + 3 + count
end
return 1
"""

Argument = bytes | str | int


class FencedError(Exception):
    """Another worker has claimed the partition, or Redis has lost steps. Nothing was written."""


class Command(NamedTuple):
    name: str
    key: str | None
    arguments: tuple[Argument, ...] = ()


class Fence:
    def __init__(self, redis: Redis, key: str) -> None:
        """Become the owner. From here on, whoever was owner before can write nothing."""
        self._redis = redis
        self._key, self._owner, self._step = key, secrets.token_hex(16), 0
        self._script = redis.register_script(_SCRIPT)
        self._staged: list[Command] = []
        self._size = 0
        redis.hset(key, mapping={"owner": self._owner, "step": 0})

    def check(self) -> None:
        """Raise `FencedError` if a write would, without writing anything."""
        expected = [self._owner.encode(), b"%d" % self._step]
        if self._redis.hmget(self._key, ["owner", "step"]) != expected:
            raise FencedError(self._key)

    def stage(self, name: str, key: str, *arguments: Argument) -> None:
        """Write something that no reader looks at yet. It may be sent now, or with `finish`."""
        self._staged.append(Command(name, key, arguments))
        self._size += sum(len(each) for each in arguments if isinstance(each, bytes))
        if self._size >= STEP_BYTES or len(self._staged) >= STEP_COMMANDS:
            self.finish(())

    def finish(self, commands: Iterable[Command]) -> None:
        """Run what is staged and these commands, all or none."""
        keys = {self._key: 1}
        self._step += 1
        flat: list[Argument] = [self._owner, self._step]
        for name, key, arguments in [*self._staged, *commands]:
            position = 0 if key is None else keys.setdefault(key, len(keys) + 1)
            flat += name, position, len(arguments), *arguments
        self._staged, self._size = [], 0
        if not self._script(list(keys), flat):
            raise FencedError(self._key)
