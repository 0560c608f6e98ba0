"""The cache of everything that is computed from one recording alone."""

from eeggraphs.cache.store import Cache

__all__ = ["Cache"]
