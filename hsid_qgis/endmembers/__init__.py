"""Finding, refining and counting endmembers. `methods` lists the extractors."""
