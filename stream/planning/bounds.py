"""The ends of time. Times are Unix seconds; no sum of one and a few durations overflows."""

from stream.values import LAST_SECOND

PAST = -(2**40)
NEVER = 2**40
HORIZON = LAST_SECOND
LONGEST = 2**38  # durations stop here, which is past the horizon from any start
