"""What people call the axes of a cube."""

import re

WAVELENGTH_NAMES = r".*wave_?length.*|wave.?|wl|wvl|wavs?|lambdas?|bands?|.*band_?cent.*"
BAND_AXIS = re.compile(r".*(band|wave|wvl|spectr|channel|lambda).*|wl", re.IGNORECASE)
COLUMN_AXIS = re.compile(r"x|lon.*|east.*|col.*|samples?|cross.*", re.IGNORECASE)
