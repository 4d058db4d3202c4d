"""Absorptions: the continuum, the deepest one in a pixel, and their fit to a library's."""
