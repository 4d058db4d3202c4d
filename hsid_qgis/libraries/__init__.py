"""Spectral libraries: their formats, and matching them to an image."""
