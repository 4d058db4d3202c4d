"""Compares the estimators on a simulated scene, then extracts, unmixes, checks and plots.

python examples/unmix_simulated.py [FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import hsid_qgis as hsid

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")

# Neighbouring bands share their noise, as a real sensor's do. That misleads most estimators.
truth = hsid.simulate(
    4, band_count=120, sigma=0.005, noise="Autoregressive", layout="Landscape", concentration=0.5
)

with hsid.open_scene(truth.cube, wavelengths=truth.wavelengths) as scene:
    estimators = hsid.compare_estimators(scene)
    endmembers = hsid.extract_endmembers(scene)
    names = hsid.identify(endmembers, truth.endmembers)
    abundances = hsid.map_abundances(scene, names.endmembers)
accuracy = hsid.assess_accuracy(abundances, truth)

results = [estimators, names, abundances, accuracy]
figure = Figure(figsize=(12, 8), constrained_layout=True)
for result, ax in zip(results, figure.subplots(2, 2).flat):
    print(result.summary)
    result.plot(ax)
figure.savefig(folder / "unmixing.png")
hsid.write_report(results, folder / "unmixing.html")
