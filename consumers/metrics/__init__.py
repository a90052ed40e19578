"""What a service counts, for Prometheus."""

from consumers.metrics.metrics import Metrics

__all__ = ["Metrics"]
