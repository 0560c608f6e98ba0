from .parser import Config, build, resolve

__all__ = ["Config", "build", "resolve"]
