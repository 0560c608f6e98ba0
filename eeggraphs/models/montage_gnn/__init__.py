"""The model of the preset `montage_gnn`, which is our own."""

from eeggraphs.models.montage_gnn.model import MontageGNN

__all__ = ["MontageGNN"]
