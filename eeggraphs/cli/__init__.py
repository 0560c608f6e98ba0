"""The `eeggraphs` command."""

from eeggraphs.cli.main import main

__all__ = ["main"]
