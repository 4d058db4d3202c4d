"""Finds the gain and offset between two images of one place, from ground that did not change. Ours.

A free gain and offset for each band can also turn a green field into stubble. So the search is
among the corrections that air and sensors cause: a smooth gain, and an offset that is flat or falls
as haze does. Only ground of several kinds, which no season changes alike, may refine that by band.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Array, squared_lengths

_SEARCHED_BANDS = 16  # more are averaged for the search
_SEARCHED_PIXELS = 600
_FAIR_PIXELS = 1200
_ALIKE = 0.15  # pixels that differ by less are of one kind
_RAREST = 0.05  # a kind with a smaller share of the ground has less than an equal say
_TRIALS = 150  # pairs of pixels; if a fifth of the ground is unchanged, six pairs lie on it
_ROUNDS = 3  # the ground that a refused correction fits is set aside, and the rest is searched
_REFITS = 4
_HAZE_POWERS = (0.0, 1.0, 2.0, 3.0, 4.0)  # of the wavelength; 0 is a sensor's flat offset
_HAZE_RATES = (0.5, 1.0, 2.0)  # thick haze falls more as an exponential does

# A misfit is a root mean square over the bands, as a share of the usual value.
_EXACT = 0.003
_DIMMEST = 0.3  # of the usual value; anything darker errs as much as this
_TIGHTEST = 0.1  # the share of the pixels whose misfit sets the noise
_SPREAD = 2.5  # unchanged ground misfits by up to so many times that
_UNCHANGED = 0.08  # and usually by no more than this
_NEEDLESS = 0.25  # of that misfit; a smaller correction is not made
_LEAST_PIXELS = 20

_DARK_TO_BRIGHT = 1.4  # the least ratio that tells a gain from an offset
_BRIGHT = 0.5  # of the scene's bright ground; water alone says little about the land
_MOST_GAIN = 2.0
_MOST_OFFSET = 0.6  # of the bright values
_VARIED = 0.1  # ground is of several kinds if it varies by so much in a second direction
_UNLIKE_AIR = (0.04, 0.25)  # the most misfit of the smooth correction, on one kind and on several

NO_GROUND = "no ground is unchanged"
NO_RANGE = "the unchanged ground is not both dark and bright"
NOT_AIR = "the difference is not one that air or a sensor causes"
NO_NEED = "they agree already"


@dataclass(frozen=True)
class Calibration:
    """Takes an image's values to another's. Without a correction, `why_none` says why."""

    gains: Array
    offsets: Array
    is_unchanged: Array  # for each pixel that was compared
    why_none: str = ""
    is_slight: bool = False  # it is smaller than the scatter of the unchanged ground

    def __call__(self, pixels: Array) -> Array:
        return np.asarray(pixels * self.gains + self.offsets)


def calibration_between(own: Array, wanted: Array, wavelengths: Array | None) -> Calibration:
    """Compares the same pixels in two images, as (pixels, bands)."""
    count = own.shape[1]
    none = Calibration(np.ones(count), np.zeros(count), np.zeros(len(own), bool), NO_GROUND)
    if len(own) < _LEAST_PIXELS:
        return none
    axis = np.linspace(1, 3, count) if wavelengths is None else wavelengths
    whole = _Ground(own, wanted, axis)
    rows = whole.fair_sample()
    found = _best_for(_Ground(own[rows], wanted[rows], axis), none, len(rows))
    found = replace(none, why_none=found.why_none) if found.why_none else found
    is_unchanged, misfit = whole.unchanged_by(found, np.ones(len(own), bool))
    return replace(found, is_unchanged=is_unchanged & (misfit <= _UNCHANGED))


def _best_for(ground: _Ground, none: Calibration, count: int) -> Calibration:
    is_left, refused = np.ones(count, bool), []
    # Another calibration changes all ground, so it is slight if dark and bright ground agrees.
    found = ground.refined(none, is_left)
    if found.is_slight and found.why_none in ("", NO_NEED):
        return found
    for _ in range(_ROUNDS):
        found = ground.refined(ground.search(is_left), is_left)
        if found.why_none in ("", NO_NEED):
            return found
        refused.append(found)
        is_left &= ~found.is_unchanged
        if found.why_none == NO_GROUND or is_left.mean() < _TIGHTEST:
            break
    return refused[0]


class _Ground:
    """Holds the pixels of both images, divided by each band's usual value."""

    def __init__(self, own: Array, wanted: Array, wavelengths: Array) -> None:
        usual = np.abs(wanted).mean(axis=0)
        self._usual = np.hypot(usual, _DIMMEST * usual.mean()) + TINY
        self._own, self._wanted = own / self._usual, wanted / self._usual
        self._weights = 1 / np.hypot(np.abs(self._wanted).mean(axis=1), _DIMMEST)
        self._bright = float(np.quantile(np.abs(wanted), 0.99))
        places = np.log(wavelengths / wavelengths.min())
        self._gains = np.array([np.ones(len(places)), places - places.mean(), np.exp(-2 * places)])
        falls = np.outer(_HAZE_POWERS, places), np.outer(_HAZE_RATES, np.expm1(places))
        self._hazes = np.exp(-np.vstack(falls)) * self._usual.mean() / self._usual
        groups = np.array_split(wavelengths.argsort(), min(len(places), _SEARCHED_BANDS))
        self._broad = np.array([np.isin(np.arange(len(places)), g) / len(g) for g in groups]).T

    def fair_sample(self) -> Array:
        """Draws pixels so that a lake or a road has about as much say as all the fields."""
        looks = (self._wanted @ self._broad) * self._weights[:, None]
        others = np.random.default_rng(0).permutation(looks)[:_SEARCHED_PIXELS]
        squares = squared_lengths(looks)[:, None] + squared_lengths(others) - 2 * looks @ others.T
        says = 1 / ((squares < _ALIKE**2 * looks.shape[1]).mean(axis=1) + _RAREST)
        steps = (np.arange(_FAIR_PIXELS) + 0.5) * says.sum() / _FAIR_PIXELS
        return np.random.default_rng(0).permutation(np.searchsorted(np.cumsum(says), steps))

    def search(self, is_left: Array) -> Calibration:
        """Returns the smooth correction that fits some of the ground most tightly."""
        rows = np.flatnonzero(is_left)[:_SEARCHED_PIXELS]
        pairs = np.random.default_rng(0).choice(rows, (_TRIALS, 2))
        gains, offsets = self._smooth(self._own[pairs], self._wanted[pairs], self._weights[pairs])
        gains[0], offsets[0] = 1, 0
        own, wanted = self._own[rows] @ self._broad, self._wanted[rows] @ self._broad
        left = own * (gains @ self._broad)[:, None] + (offsets @ self._broad)[:, None] - wanted
        misfits = np.sqrt(np.mean(left**2, axis=2)) * self._weights[rows]
        best = (self._are_possible(gains, offsets) / (misfits.T + _EXACT)).sum(axis=0).argmax()
        return Calibration(gains[best], offsets[best] * self._usual, is_left)

    def refined(self, found: Calibration, is_left: Array) -> Calibration:
        """Fits the ground that a correction explains again and again, and judges the result."""
        for _ in range(_REFITS):
            is_unchanged, usual_misfit = self.unchanged_by(found, is_left)
            if is_unchanged.sum() < _LEAST_PIXELS:
                return replace(found, is_unchanged=is_unchanged, why_none=NO_GROUND)
            own, wanted, weights = (
                a[is_unchanged] for a in (self._own, self._wanted, self._weights)
            )
            gains, offsets = (a[0] for a in self._smooth(own[None], wanted[None], weights[None]))
            more_gain, more_offset = _by_band(own * gains + offsets, wanted)
            spread = np.linalg.svd((wanted - wanted.mean(axis=0)) @ self._broad, compute_uv=False)
            is_varied = bool(spread[1] > _VARIED * np.sqrt(len(own) * self._broad.shape[1]))
            unlike = _rms((own * gains + offsets) * (more_gain - 1) + more_offset, weights)
            is_air = self._are_possible(gains, offsets) and unlike < _UNLIKE_AIR[is_varied]
            smooth = Calibration(gains, offsets * self._usual, is_unchanged)
            by_band = gains * more_gain, (offsets * more_gain + more_offset) * self._usual
            found = Calibration(*by_band, is_unchanged) if is_varied else smooth
        # What is smaller than the scatter of the unchanged ground may be that ground's own doing.
        found = smooth if unlike < usual_misfit else found
        noise = max(usual_misfit, _EXACT / _NEEDLESS)
        size = _rms(own * (found.gains - 1) + found.offsets / self._usual, weights)
        levels = self._wanted @ self._usual
        dark, bright = np.quantile(levels[is_unchanged], (0.02, 0.98))
        reasons = {
            NO_GROUND: usual_misfit > _UNCHANGED,
            NO_RANGE: bright < max(_DARK_TO_BRIGHT * dark, _BRIGHT * np.quantile(levels, 0.9)),
            NO_NEED: size < _NEEDLESS * noise,
            NOT_AIR: not is_air,
        }
        why_none = next((why for why in reasons if reasons[why]), "")
        return replace(found, why_none=why_none, is_slight=size < noise)

    def unchanged_by(self, found: Calibration, is_left: Array) -> tuple[Array, float]:
        """Flags the pixels that a correction explains, and returns their usual misfit."""
        left = (self._own * found.gains + found.offsets / self._usual - self._wanted) @ self._broad
        misfits = np.sqrt(np.mean(left**2, axis=1)) * self._weights
        among = misfits[is_left]
        noise = max(np.quantile(among, min(_TIGHTEST * len(misfits) / len(among), 0.5)), _EXACT)
        is_unchanged = misfits <= _SPREAD * noise
        usual = float(np.median(misfits[is_unchanged]))
        return is_unchanged, usual

    def _smooth(self, own: Array, wanted: Array, weights: Array) -> tuple[Array, Array]:
        """Fits a smooth gain and the best haze to each of (sets, pixels, bands)."""
        squares = weights**2 / (weights**2).sum(axis=1, keepdims=True)
        gap = wanted - own
        sums = [np.einsum("sp,spb->sb", squares, a) for a in (own**2, own, own * gap, gap)]
        fits = []
        for haze in self._hazes:
            matrix = np.empty((len(own), 4, 4))
            matrix[:, :3, :3] = np.einsum("sb,ib,jb->sij", sums[0], self._gains, self._gains)
            matrix[:, 3, :3] = matrix[:, :3, 3] = (sums[1] * haze) @ self._gains.T
            matrix[:, 3, 3] = haze @ haze
            right = np.column_stack([sums[2] @ self._gains.T, sums[3] @ haze])
            ridge = _EXACT**2 * len(haze) * np.eye(4)
            terms = np.linalg.solve(matrix + ridge, right[..., None])[..., 0]
            fits.append(
                (1 + terms[:, :3] @ self._gains, terms[:, 3:] * haze, (terms * right).sum(1))
            )
        gains, offsets, explained = map(np.array, zip(*fits))
        best = explained.argmax(axis=0), np.arange(len(own))
        return gains[best], offsets[best]

    def _are_possible(self, gains: Array, offsets: Array) -> Array:
        is_possible = (gains > 1 / _MOST_GAIN) & (gains < _MOST_GAIN)
        is_possible &= np.abs(offsets) * self._usual < _MOST_OFFSET * self._bright
        return np.asarray(is_possible.all(axis=-1))


def _by_band(own: Array, wanted: Array) -> tuple[Array, Array]:
    """Returns each band's gain and offset. Both images are noisy, so neither is the regressor."""
    middle, gap = (own + wanted) / 2, wanted - own
    slopes = ((middle - middle.mean(axis=0)) * gap).mean(axis=0)
    slopes = np.clip(slopes / (middle.var(axis=0) + gap.var(axis=0) + TINY), -1, 1)
    gains = (2 + slopes) / (2 - slopes)
    return gains, wanted.mean(axis=0) - gains * own.mean(axis=0)


def _rms(differences: Array, weights: Array) -> float:
    return float(np.sqrt(np.mean((differences * weights[:, None]) ** 2)))
