"""One module for each command. Their functions are public as `eeggraphs.<name>`."""

__all__: list[str] = []
