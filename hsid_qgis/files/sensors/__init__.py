"""Sensors' products. A sensor is one file here, and one row in `registry`."""
