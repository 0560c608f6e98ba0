"""Devices, optimisers, what is watched during a fit, and fits in one go."""
