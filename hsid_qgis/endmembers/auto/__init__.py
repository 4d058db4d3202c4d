"""Auto: our own count of the materials, and our own extractor."""
