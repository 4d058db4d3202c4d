"""Cubes that are valid but unlike reflectance, and every algorithm that may meet one."""

import warnings

import numpy as np
from scipy.ndimage import gaussian_filter

import hsid_qgis as hsid
from hsid_qgis.abundances.methods import SOLVERS
from hsid_qgis.classes.methods import CLASS_METHODS
from hsid_qgis.dimension.methods import DIMENSION_METHODS
from hsid_qgis.endmembers.methods import EXTRACTORS
from hsid_qgis.noise.methods import NOISE_METHODS
from hsid_qgis.subspace import REDUCTIONS

from .scenes import bumpy_spectra


def _zero_in_most(cube, random, bands):
    cube = cube.copy()
    cube[..., bands] *= cube[..., bands] > np.quantile(cube[..., bands], random.uniform(0.6, 0.99))
    return cube


def _depths(cube, shares, random):
    place = np.linspace(0, 1, cube.shape[2])
    features = np.exp(-(((place - random.random((shares.shape[2], 1))) / 0.15) ** 2))
    features[0] = 0  # barren ground
    values = shares @ features + random.normal(0, 0.01, cube.shape)
    return np.where(values > random.choice([0, 0.05, 0.3]), values, 0)


def _under_the_line(cube):
    line = np.linspace(cube[..., 0], cube[..., -1], cube.shape[2], axis=2)
    return np.maximum(1 - cube / line, 0)


def _elements(cube, random):
    values = np.exp(6 * cube + random.normal(0, 0.3, cube.shape))
    values *= values > np.quantile(values, random.uniform(0.2, 0.8), axis=(0, 1))
    return values * 10 ** random.uniform(-2, 4, cube.shape[2])


def _one_band_each(cube, shares):
    return np.eye(cube.shape[2])[
        (3 * shares.argmax(axis=2) + (cube[..., 0] > 0.45)) % cube.shape[2]
    ]


# Each takes a noisy mixture, its abundances, and a generator.
KINDS = {
    "zeros in most of a band": lambda c, s, r: _zero_in_most(c, r, r.integers(c.shape[2])),
    "zeros in most of all bands": lambda c, s, r: _zero_in_most(c, r, slice(None)),
    "zeros on one side": lambda c, s, r: c * ((s[..., :1] > 0.3) ^ (r.random(c.shape[2]) < 0.5)),
    "depths": _depths,
    "depths under a line": lambda c, s, r: _under_the_line(c),
    "elements": lambda c, s, r: _elements(c, r),
    "counts": lambda c, s, r: r.poisson(c.clip(0) * r.choice([0.1, 1, 5])).astype("u2"),
    "indices": lambda c, s, r: (c - np.roll(c, 1, axis=2)) / (c + np.roll(c, 1, axis=2)),
    "two values": lambda c, s, r: (c > np.median(c, axis=(0, 1))).astype("u1") * r.choice([1, 255]),
    "two values at random": lambda c, s, r: r.choice(r.choice(9, 2, False) - 3.0, c.shape),
    "two spectra": lambda c, s, r: np.where(s[..., :1] > 0.3, c[0, 0], c[-1, -1]),
    "one odd pixel": lambda c, s, r: np.where(s[..., :1] == s[..., 0].max(), c[0, 0], c[-1, -1]),
    "one band each": lambda c, s, r: _one_band_each(c, s) * c ** r.integers(2),
    "negative": lambda c, s, r: -c,
    "centred": lambda c, s, r: c - c.mean(axis=(0, 1)),
    "decibels": lambda c, s, r: 10 * np.log10(c.clip(1e-3)),
    "opposites": lambda c, s, r: np.concatenate([c, -c]),
    "noise": lambda c, s, r: r.normal(size=c.shape),
    "shares": lambda c, s, r: c / c.sum(axis=2, keepdims=True),
    "one spectrum in any light": lambda c, s, r: s[..., :1] * c[0, 0],
    "bytes": lambda c, s, r: (c.clip(0) * r.choice([4, 30, 250])).astype("u1"),
    "tiny": lambda c, s, r: (c * 1e-20).astype("f4"),
}


def odd_cube(kind, seed, bands=None, shape=None):
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    bands = bands or random.choice([3, 3, 4, 6, 12, 24, 40])
    shape = shape or [(30, 36), (30, 36), (9, 11), (1, 300), (48, 40)][random.integers(5)]
    fields = gaussian_filter(random.normal(size=(*shape, random.integers(2, 6))), (2, 2, 0))
    shares = np.exp(3 * fields / fields.std())
    shares /= shares.sum(axis=2, keepdims=True)
    cube = shares @ bumpy_spectra(shares.shape[2], bands, random)
    return KINDS[kind](cube + random.normal(0, 0.004, cube.shape), shares, random)


def some_pixels(cube):
    spectra = np.unique(cube.reshape(-1, cube.shape[2]), axis=0).astype(float)
    return spectra[np.linspace(0, len(spectra) - 1, 3).astype(int)]


def algorithms(spectra, folder):
    """By name, functions of a cube or its open scene. `spectra` are three to unmix with."""
    library = hsid.Spectra(["a", "b", "a"], spectra)
    found = {
        "chain": lambda c: hsid.unmix_file(c, folder / "a.tif"),
        "chain of three": lambda c: hsid.unmix_file(c, folder / "a.tif", 3),
        "rare": lambda c: hsid.extract_endmembers(c, rare=True),
        "ladder": lambda c: hsid.endmember_ladder(c)[2],
        "pruning": hsid.prune_bands,
        "comparison": hsid.compare_estimators,
        "whitened": lambda c: hsid.estimate_dimension(c, "RMT", whiten=True, prune=True),
    }
    for registry, function in (
        (NOISE_METHODS, hsid.estimate_noise),
        (DIMENSION_METHODS, hsid.estimate_dimension),
        (EXTRACTORS, lambda c, name: hsid.extract_endmembers(c, 3, name)),
        (REDUCTIONS, hsid.reduce),
        (SOLVERS, lambda c, name: hsid.map_abundances(c, spectra, name)),
        (
            CLASS_METHODS,
            lambda c, name: hsid.class_fractions(c, library, "", name, uncertainty=name == "Auto"),
        ),
    ):
        for name in registry.names:
            found[f"{registry.kind} {name}"] = lambda c, f=function, name=name: f(c, name)
    return found


def outcome(algorithm, cube):
    """The result, or None after a message. A warning of NumPy's is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hsid.HsidWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            return algorithm(cube)
        except hsid.HsidError:
            return None
