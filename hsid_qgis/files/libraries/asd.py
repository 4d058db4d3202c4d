"""The binary files of ASD's spectrometers, versions 1 to 8, after 'ASD File Format version 8'."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from ...base.errors import HsidError
from ..formats.wavelengths import to_nanometres
from .positions import from_minutes, position
from .spectra import Spectrum

_HEADER_BYTES = 484
_KIND_AT = 186
_AXIS_AT = 191  # the first wavelength, the step, and the type of the values
_CHANNELS_AT = 204
_LATITUDE_AT = 350
_TYPES = {0: "<f4", 1: "<i2", 2: "<f8"}
_RATIOS = (1, 6)  # kinds: reflectance and transmittance
_REFERENCE_HEADER = struct.Struct("<hddH")  # whether one was taken, two times, a text's length


def is_asd(data: bytes) -> bool:
    return bool(re.match(rb"ASD|as[2-9d]", data)) and b"\0" in data[:_HEADER_BYTES]


def parse_asd(data: bytes, name: str, tell: Callable[[str], None]) -> list[Spectrum]:
    if len(data) < _HEADER_BYTES:
        raise _cut_short()
    first, step, code = struct.unpack_from("<ffB", data, _AXIS_AT)
    (channels,) = struct.unpack_from("<H", data, _CHANNELS_AT)
    is_axis = 0 < first < 1e6 and 0 < step < 1e6
    wavelengths = to_nanometres(first + step * np.arange(channels)) if is_axis else None
    if code not in _TYPES or wavelengths is None:
        raise HsidError("its ASD header gives no wavelengths or type of values. Copy it again.")
    dtype = np.dtype(_TYPES[code])
    values = _values(data, dtype, channels, _HEADER_BYTES)
    # Version 1 stores what the screen showed. Later ones store counts, and then the reference's.
    is_ratio = data[_KIND_AT] in _RATIOS
    if data[2:3].isdigit():
        reference = _reference(data, dtype, channels)
        is_ratio = reference is not None
        if reference is not None:
            with np.errstate(all="ignore"):
                values = values / reference
    if not is_ratio:
        tell(f"{name} was measured without a white reference, so its values are not reflectance.")
    latitude, west = struct.unpack_from("<dd", data, _LATITUDE_AT)
    place = position(from_minutes(latitude), from_minutes(-west))
    return [Spectrum(name, values, wavelengths, place)]


def _values(data: bytes, dtype: np.dtype[np.generic], channels: int, start: int) -> Array:
    if len(data) < start + channels * dtype.itemsize:
        raise _cut_short()
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, dtype, channels, start).astype(float)


def _reference(data: bytes, dtype: np.dtype[np.generic], channels: int) -> Array | None:
    start = _HEADER_BYTES + channels * dtype.itemsize
    if len(data) < start + _REFERENCE_HEADER.size:
        raise _cut_short()
    is_taken, _, _, text = _REFERENCE_HEADER.unpack_from(data, start)
    if not is_taken:
        return None
    return _values(data, dtype, channels, start + _REFERENCE_HEADER.size + text)


def _cut_short() -> HsidError:
    return HsidError("it is shorter than its ASD header says. Copy it again.")
