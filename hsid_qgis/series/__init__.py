"""Several images as one: their common bands, their pooled pixels and their shared ground."""
