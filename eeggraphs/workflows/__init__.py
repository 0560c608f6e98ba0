"""One module for each command. Their functions are public as `eeggraphs.<name>`."""
