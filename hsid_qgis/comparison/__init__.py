"""Maps beside reference data and polygons."""
