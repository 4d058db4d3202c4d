"""Spectral libraries in their formats. `library` reads any of them, and `writing` writes them."""
