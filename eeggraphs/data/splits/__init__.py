"""Splits across subjects, within one, and between cohorts."""

from eeggraphs.data.splits.across import Split, make_splits

__all__ = ["Split", "make_splits"]
