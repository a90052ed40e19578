"""The engine's distributed algorithms, on Ray actors."""

from consumers.distributed.matching import ClusterMatching
from consumers.distributed.requests import admit_on_cluster
from consumers.distributed.supersteps import MAX_WORKERS, Traffic

__all__ = ["MAX_WORKERS", "ClusterMatching", "Traffic", "admit_on_cluster"]
