"""What *Import cube* does to any cube: find it, calibrate it, mask it and put it on the map."""
