"""The worker: reads the log, applies batches, commits them to Redis and relays the updates."""

from consumers.worker.loop import Worker

__all__ = ["Worker"]
