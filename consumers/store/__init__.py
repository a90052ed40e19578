"""The source of truth, in Redis: each workspace's state, the applied offsets, and the outbox."""

from consumers.store.claim import Batch, Claim
from consumers.store.connection import connect
from consumers.store.fence import FencedError
from consumers.store.layout import Head
from consumers.store.store import Copy, Store

__all__ = ["Batch", "Claim", "Copy", "FencedError", "Head", "Store", "connect"]
