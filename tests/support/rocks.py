"""Made-up minerals: Gaussian absorptions under a level continuum."""

import numpy as np

NM = np.arange(1500.0, 2500, 10)
DIPS = {  # each is a centre, a sigma and a depth
    "Kaolinite": ((2165, 12, 0.15), (2207, 11, 0.3), (2315, 10, 0.04)),
    "Muscovite": ((2200, 16, 0.3), (2345, 18, 0.12), (2440, 15, 0.08)),
    "Calcite": ((2336, 20, 0.3), (2300, 25, 0.1)),
    "Alunite": ((2165, 25, 0.35), (2320, 10, 0.1), (1765, 15, 0.15)),
    "Chlorite": ((2255, 14, 0.15), (2345, 22, 0.25)),
    "Pyrophyllite": ((2166, 8, 0.4), (2318, 9, 0.12), (2390, 10, 0.05)),
}
NAMES = list(DIPS)


def dip(centre, sigma, depth, nm=NM):
    return 1 - depth * np.exp(-0.5 * ((nm - centre) / sigma) ** 2)


def minerals(nm=NM):
    return np.array([0.7 * np.prod([dip(*d, nm) for d in dips], axis=0) for dips in DIPS.values()])


def outcrop(count=3, nm=NM, side=40, snr=400, seed=0):
    """Stripes of the first minerals and a last one of none, each pixel in a colour of its own.

    It returns the cube and each pixel's mineral, from 1; 0 is none.
    """
    random = np.random.default_rng(seed)
    labels = np.tile((np.arange(side) * (count + 1) // side + 1) % (count + 1), (side, 1))
    spectra = np.vstack([np.full(len(nm), 0.7), minerals(nm)])[labels]
    strength = random.uniform(0.5, 1, (side, side, 1))
    x = (nm - nm.mean()) / np.ptp(nm)
    light, slope, bend = random.uniform((0.4, -0.8, -1), (1, 0.8, 0), (side, side, 1, 3)).T
    colour = (light * np.exp(slope * x[:, None, None] + bend * x[:, None, None] ** 2)).T
    cube = (strength * spectra + (1 - strength) * 0.7) * colour
    return cube + random.normal(0, 0.5 / snr, cube.shape), labels
