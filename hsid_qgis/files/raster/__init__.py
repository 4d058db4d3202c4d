"""Raster files: their readers behind one interface, their georeference, and writing them."""
