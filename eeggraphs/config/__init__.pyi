from .parser import Config, build, resolve
from .protocol import Protocol

__all__ = ["Config", "Protocol", "build", "resolve"]
