"""Each algorithm's answer in plain words: what was found, and how sure that is."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..base.messages import Text, Words, joined
from ..base.tables import Table
from ..base.verdict import Answer
from ..endmembers.auto.materials import Materials
from ..files.libraries.spectra import Spectrum
from ..matching.identify import GOOD, Identification
from ..scene.pruning import Pruning
from ..workflows.absorptions import AbsorptionMap
from ..workflows.accuracy import Accuracy
from ..workflows.counting import Counts
from ..workflows.endmembers import Extraction
from ..workflows.minerals import MineralMap
from ..workflows.noise import NoiseResult
from ..workflows.ranges import span_of
from ..workflows.targets import Target, TargetMap
from ..workflows.unmixing import Unmixing

_MOST_NAMED = 4  # in a sentence
_MOST_GOOD_NAMES = 24


def of_noise(result: NoiseResult) -> Answer:
    estimate = result.estimate
    if not estimate.variances.any():
        return Answer("The scene has no noise.")
    return Answer(
        f"The mean noise sigma is {estimate.sigma.mean():.4g} by {estimate.method}, and the median "
        f"signal-to-noise ratio is {np.nanmedian(result.snr):,.0f}."
    )


def of_pruning(pruning: Pruning) -> Answer:
    cube = pruning.scene.cube
    return Answer(f"{len(cube.bands)} of {cube.info.count} bands are kept.")


def of_dimension(counts: Counts) -> Answer:
    return Answer(counts.sentence(), sureness_of(counts.materials), ("counts",))


def sureness_of(materials: Materials) -> Words:
    fewest, greatest = materials.plausible
    if fewest == greatest and not materials.doubts:
        return "The number of materials is firm: nothing speaks for another."
    said = [f"The number of materials is {'in doubt' if materials.doubts else 'an estimate'}."]
    if greatest > materials.count:
        said += ["It can miss those that are rare, or differ only slightly or only in brightness."]
    if fewest < materials.count:
        said += ["Some may be varieties of one material, or its shade."]
    return joined(said)


def of_endmembers(chain: Extraction) -> Answer:
    names = [spectrum.legend for spectrum in chain.spectra]
    if not any(spectrum.kind for spectrum in chain.spectra) and chain.naming is None:
        return _with_count(chain, "")
    return _with_count(chain, f"The endmembers are {_listed(names)}.")


def of_scene(chain: Extraction, unmixing: Unmixing) -> Answer:
    return _with_count(chain, _shares(unmixing))


def _with_count(chain: Extraction, more: str) -> Answer:
    mapped = len(chain.spectra)
    asked = f"{mapped} endmember{'s were' if mapped > 1 else ' was'} extracted, as asked."
    if chain.counts is None:
        return Answer(joined([asked, more]))
    materials = chain.counts.materials
    holds = f"The scene holds {chain.counts.materials_phrase()}."
    is_asked = mapped != materials.count
    sureness = sureness_of(materials)
    if not is_asked and materials.plausible[0] < materials.plausible[1]:
        sureness = joined([sureness, Text("To try another, set {COUNT}.")])
    return Answer(joined([holds, asked if is_asked else "", more]), sureness)


def of_unmixing(result: Unmixing) -> Answer:
    totals = result.totals
    if totals.unfitted == totals.pixels:
        return Answer("No pixel could be modelled.")
    if not totals.level:
        return Answer(_shares(result))
    fit = f"The mixtures miss the pixels by {totals.rmse / totals.level:.1%} of the signal."
    return Answer(_shares(result), f"{fit} A material without a spectrum is shared among the rest.")


def _shares(result: Unmixing) -> str:
    shares = result.mean_abundances
    parts = [f"{shares[n]:.0%} {result.legends[n]}" for n in np.argsort(-shares, kind="stable")]
    sentence = f"{result.whole} is {_listed(parts)}."
    if left_out := result.totals.unfitted / max(result.totals.pixels, 1):
        sentence += f" That leaves out the pixels without a model ({_percent(left_out)})."
    return sentence


def _listed(parts: list[str]) -> str:
    if len(parts) > _MOST_NAMED + 1:
        parts = [*parts[:_MOST_NAMED], f"{len(parts) - _MOST_NAMED} others"]
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def of_absorptions(result: AbsorptionMap) -> Answer:
    where = f"an absorption above their noise from {span_of(result.stretch)}"
    if not result.found:
        return Answer(f"No pixels have {where}.")
    low, high = (result.quantile(0, share) for share in (0.05, 0.95))
    return Answer(
        f"{_percent(result.found / result.pixels).capitalize()} of the pixels have {where}. "
        f"Nine in ten lie from {low:.0f} to {high:.0f} nm, and the median depth is "
        f"{result.quantile(1, 0.5):.2f}.",
        "Each pixel shows only its deepest absorption. Dry plants have one too, near 2100 nm.",
    )


def of_minerals(result: MineralMap) -> Answer:
    span = span_of(result.stretch)
    if not result.minerals:
        found = f"No pixel has the absorptions of a library mineral from {span}."
        return Answer(
            found, "Minerals without an absorption there, such as quartz, cannot be seen."
        )
    parts = [f"{_percent(m.pixels / result.pixels)} {m.name}" for m in result.minerals]
    share = sum(mineral.pixels for mineral in result.minerals) / result.pixels
    return Answer(
        f"{_percent(share).capitalize()} of the pixels have a mineral: {_listed(parts)}.",
        f"Each is the best match from {span}, and may stand for a relative or a mixture. Minerals "
        "without an absorption there, such as quartz, cannot be seen.",
    )


def of_targets(result: TargetMap) -> Answer:
    def amount(target: Target) -> str:
        size, unit = (
            (target.area, "m\u00b2") if target.area > 0 else (target.pixels, "pixels' worth")
        )
        return f"{size:,.{0 if size >= 100 else 1}f} {unit} of {target.name}"

    found = [amount(target) for target in result.targets if target.pixels]
    absent = [target.name for target in result.targets if not target.pixels]
    sentences = [f"Found: {_listed(found)}." if found else "Nothing was found."]
    sentences += [f"Not found: {_listed(absent)}."] if found and absent else []
    least = sorted({t.least_fraction for t in result.targets if t.least_fraction > 0})
    sureness = []
    if least:
        span = f"{least[0]:.0%}" + (f" to {least[-1]:.0%}" if len(least) > 1 else "")
        sureness.append(f"A target is usually seen only if it fills {span} of a pixel.")
    if result.rate:
        chance = result.rate * result.pixels
        sureness.append(f"At this rate, about {chance:,.0f} pixels of each are false alarms.")
    elif found:
        sureness.append("Something of a similar material can pass for a target.")
    return Answer(" ".join(sentences), " ".join(sureness))


def _percent(share: float) -> str:
    """Neither a little nor nearly all is rounded away."""
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def of_identification(result: Identification) -> Answer:
    if not result.rankings:
        return Answer(kinds_sentence(result.spectra))
    best = [ranking.matches[0] for ranking in result.rankings]
    qualities = sorted(Counter(match.quality for match in best).items())
    found = f"Of {len(best)} names, {', '.join(_are(n, quality) for quality, n in qualities)}."
    good = [match.spectrum.name for match in best if match.quality == GOOD]
    if 0 < len(good) <= _MOST_GOOD_NAMES:
        found += f" Good: {', '.join(good)}."
    return Answer(found)


def kinds_sentence(spectra: list[Spectrum]) -> str:
    """Such as 'Of 4 endmembers, 3 are bare and 1 is of no clear kind.'"""
    counts = Counter(spectrum.kind or "of no clear kind" for spectrum in spectra).most_common()
    listed = _listed([_are(count, kind) for kind, count in counts])
    return f"Of {len(spectra)} endmember{'s' * (len(spectra) > 1)}, {listed}."


def _are(count: int, what: str) -> str:
    return f"{count} {'is' if count == 1 else 'are'} {what}"


def of_accuracy(result: Accuracy) -> Answer:
    records = result.table.records()
    worst = max(records, key=lambda record: record["mae"])
    found = f"The mean absolute error is {result.mae:.3f}, over {worst['pixels']:,} pixels."
    if len(records) > 1:
        found += f" It is largest for {worst['name']}, at {worst['mae']:.3f}."
    return Answer(found)


def of_stability(table: Table) -> Answer:
    answers = []
    for name in dict.fromkeys(row[1] for row in table.rows):
        rows = sorted((row[0], row[2]) for row in table.rows if row[1] == name)
        most_pixels, whole = rows[-1]
        last_off = max((pixels for pixels, count in rows if abs(count - whole) > 1), default=0)
        start = min((pixels for pixels, _ in rows if pixels > last_off), default=most_pixels)
        is_confirmed = start < most_pixels
        trend = f"within 1 from {start:,} pixels" if is_confirmed else "not confirmed by any subset"
        answers.append(f"{name} gives {whole} ({trend})")
    return Answer(f"On the whole scene, {'; '.join(answers)}.")
