"""The published extractors, which take the most extreme pixels for the endmembers."""
