"""How many endmembers the statistics support. `methods` lists the estimators."""
