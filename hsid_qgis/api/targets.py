"""Finding known materials."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..base.tables import Table
from ..report import answers
from ..report.targets import draw_detections
from ..targets.methods import TARGET_METHODS
from ..workflows import targets as workflow
from ..workflows.libraries import SCALE
from .labelled import MATERIAL
from .maps import Maps, Rasters
from .result import PYTHON, Log, hidden
from .running import MethodSettings, public, settings_for
from .scenes import opened
from .spectra import as_library


@dataclass(frozen=True, eq=False)
class Targets(Maps):
    """Where the targets are. The arrays have the form of the image, with targets for bands.

    Attributes
    ----------
    names : list of str
    fractions : array
        Of each pixel. Auto and SAM give 0 outside detections.
    scores : array
        Higher is likelier.
    infeasibility : array or None
        By MTMF alone.
    detections : list of dict
        The best first, each with its `name`, `score`, `pixels`, `row` and `column`.
    """

    names: list[str]
    fractions: Any = hidden()
    scores: Any = hidden()
    infeasibility: Any = hidden()
    detections: list[dict[str, Any]] = hidden()
    _map: workflow.TargetMap = hidden()
    _rasters: Rasters = hidden()
    _log: Log = hidden(default_factory=Log)

    @property
    def summary(self) -> str:
        return PYTHON(answers.of_targets(self._map).text)

    def _draw(self, ax: Any) -> None:
        """The scene, with a ring around each detection."""
        draw_detections(ax, self._map)

    def _table(self) -> Table:
        return self._map.summary()


@public
def find_targets(
    image: Any,
    targets: Any,
    method: str = workflow.METHOD.default,
    *,
    false_alarm: float = workflow.FALSE_ALARM.default,
    scale: float = SCALE.default,
    settings: MethodSettings = None,
    **keywords: Any,
) -> Targets:
    """Where some known materials are, without knowing the scene's others.

    Parameters
    ----------
    image : path, array, xarray.DataArray or Scene
        For it and the keywords not listed here, see `open_scene`.
    targets : Spectra, path or array
        One spectrum or several, on any usual scale.
    method : str
        "Auto", "ACE", "Matched filter", "MTMF" or "SAM".
    false_alarm : float
        The share of the background's pixels that may pass for a target. 0 aims at none.
    scale, settings
        As for `map_abundances`.

    Returns
    -------
    Targets

    Examples
    --------
    >>> truth = hsid.simulate(4, rare=1, sigma=0.002)
    >>> found = hsid.find_targets(truth.cube, truth.endmembers.values[3:])
    >>> len(found.detections)
    1
    """
    with opened(image, keywords) as (found, job):
        row = TARGET_METHODS[method]
        outputs = found.arrays("OUTPUT", "SCORE", *["INFEASIBILITY"] * row.gives_infeasibility)
        given = {"METHOD": method, "FALSE_ALARM": false_alarm, "SCALE": scale}
        library = as_library(targets, "targets", job)
        result = workflow.find_targets(
            found, library, {**given, **settings_for(settings, row)}, outputs, job
        )
    names = [target.name for target in result.targets]
    maps = {
        key: found.given.layers(array, MATERIAL, names) for key, array in outputs.arrays.items()
    }
    return Targets(
        names=names,
        fractions=maps["OUTPUT"],
        scores=maps["SCORE"],
        infeasibility=maps.get("INFEASIBILITY"),
        detections=result.detection_table().records(),
        _map=result,
        _rasters=Rasters.of(
            found.given,
            outputs,
            {"fractions": "OUTPUT", "scores": "SCORE", "infeasibility": "INFEASIBILITY"},
        ),
        _log=found.log(job, result.cube.left_out, row),
    )
