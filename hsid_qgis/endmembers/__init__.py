"""Finding, refining and counting endmembers. `methods` lists the extractors. K is the count."""
