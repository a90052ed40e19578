"""The ends of time, and of size. Within them no integer in a kernel overflows.

Times are Unix seconds. A sum of one and a few durations is far from 2**63, and so is the sum of all
durations. Sums of drift have no such bound, so they stop at `MAX_SECONDS`.
"""

from stream.wire.values import LAST_SECOND

PAST = -(2**40)
NEVER = 2**40
HORIZON = LAST_SECOND
LONGEST = 2**38  # durations stop here, which is past the horizon from any start
MAX_SECONDS = 2**53 - 1  # which JSON parsers still read exactly
MAX_NODES = 25_000_000
