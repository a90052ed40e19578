"""The limits on times and sizes. Within them, no integer in a kernel overflows.

Times are Unix seconds. The sum of a time and a few durations is far below 2**63, and so is the sum
of all durations. Sums of drift have no such bound, so they are capped at `MAX_SECONDS`.
"""

from stream.wire.values import LAST_SECOND

PAST = -(2**40)
NEVER = 2**40
HORIZON = LAST_SECOND
LONGEST = 2**38  # the cap on durations; it reaches past the horizon from any start
MAX_SECONDS = 2**53 - 1  # the largest integer that JSON parsers still read exactly
MAX_NODES = 25_000_000
