"""Builds the examples that several tests of classes share."""

from dataclasses import replace

import numpy as np

from hsid_qgis.classes.library import ClassLibrary
from hsid_qgis.cube.cube import open_cube
from hsid_qgis.cube.source import ArraySource
from hsid_qgis.engine.job import Job
from hsid_qgis.workflows.class_fractions import class_unmixer, matched_classes
from validation.classes import Mixing, mixed, varied_library


def solve(pixels, library, field="class", method="Auto", job=None, info=None, **settings):
    source = ArraySource(pixels, library[0].wavelengths)
    source.info = replace(source.info, **(info or {}))
    options = {"CLASS_FIELD": field, "METHOD": method, **settings}
    job = job or Job()
    matched = matched_classes(open_cube(source, screen=False), library, options, job)
    unmixer = class_unmixer(*matched, options, job)
    return unmixer.names, unmixer.solver.solve_chunks(np.array_split(pixels, 3))


def varied_mixtures(seed=0, pixels=300, sigma=0.002, **shape):
    return mixed(varied_library(seed, **shape), "class", Mixing(sigma), seed, pixels)


# Three spectra at right angles, each 0.5 in a quarter of 16 bands, and what none of them explains.
A, B, C, OTHER = np.kron(np.eye(4), np.full(4, 0.5))


def library_of(spectra, classes=None):
    classes = np.arange(len(spectra)) if classes is None else np.array(classes)
    names = [f"class {n}" for n in range(classes.max() + 1)]
    return ClassLibrary(names, np.array(spectra, float), classes, np.arange(len(spectra)) + 1)


CLASSES = np.array([0, 0, 1, 1, 1, 2, 2])
MEMBERSHIP = np.eye(3)[CLASSES]


def classed_library(spectra, classes=CLASSES):
    names = [f"class {n}" for n in range(max(classes) + 1)]
    return ClassLibrary(names, spectra, np.array(classes), 11 + np.arange(len(spectra)))


def mean_error(variance, fraction):
    """The mean absolute error, once it is known that a fraction lies between 0 and 1."""
    near = np.clip(fraction, 0.1, 0.9)
    return 0.7978846 / np.sqrt(1 / variance + 3 / (near * (1 - near)))


def errors_by_differences(matrix, membership, coefficients, variance, energy):
    """The mean absolute error of each fraction, with its derivatives taken numerically."""

    def fractions(values):
        return values @ membership / values.sum(axis=-1, keepdims=True)

    nudges = 1e-6 * np.eye(len(coefficients))
    jacobian = (fractions(coefficients + nudges) - fractions(coefficients - nudges)) / 2e-6
    # A coefficient lies evenly between 0 and that which makes its spectrum as long as the pixel.
    precision = matrix / variance + np.diag(12 * np.diag(matrix) / energy)
    variances = np.diag(jacobian.T @ np.linalg.inv(precision) @ jacobian)
    return mean_error(variances, fractions(coefficients))


def codes(job):
    return [message.code for message in job.messages]
