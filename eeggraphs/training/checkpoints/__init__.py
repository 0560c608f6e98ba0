"""Checkpoints: tensors and plain values only, so that loading one never runs code."""

from eeggraphs.moved import former_names
from eeggraphs.training.checkpoints.file_format import FORMAT_VERSION, KEY, read_checkpoint

__getattr__ = former_names(__name__)
__all__ = ["FORMAT_VERSION", "KEY", "read_checkpoint"]
