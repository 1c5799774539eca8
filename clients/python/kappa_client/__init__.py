"""Publishes live spikes to Kappa over NATS; see docs/rigs.md."""

from kappa_client.publisher import Publisher

__all__ = ["Publisher"]
