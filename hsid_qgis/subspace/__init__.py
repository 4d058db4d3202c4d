"""Linear reductions of the bands. `methods` lists them."""
