"""Publishes to a running service and follows it, over HTTP or Kafka."""

from consumers.client.client import Client

__all__ = ["Client"]
