"""The engine's distributed algorithms, on Ray actors."""

from consumers.cluster.matching import ClusterMatching
from consumers.cluster.requests import admit_on_cluster
from consumers.cluster.supersteps import MOST_WORKERS, Traffic

__all__ = ["MOST_WORKERS", "ClusterMatching", "Traffic", "admit_on_cluster"]
