"""The block engine: memory budget, threads, progress and cancelling."""
