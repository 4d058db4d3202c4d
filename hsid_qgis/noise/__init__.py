"""Noise estimates. `methods` lists them."""
