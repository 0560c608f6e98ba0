"""What all formats share: the table of readers, sidecars, and the `Recording`."""
