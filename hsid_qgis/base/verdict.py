"""A verdict says what was found, how sure that is, and the few doubts that matter most.

The report, the log and the explorer all begin with it. Notes come after.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from .messages import Message, Text, Words, joined

MOST_DOUBTS = 3  # a longer list is not read

_FIT = ("poor-fit", "unfitted-pixels", "area-of-noise")
_NOISE_FIT = ("dimension-capped", "poor-noise-fit", "noise-model-capped")
# Causes, the gravest first, each with the doubts that follow from it. Any other doubt stands
# alone, after these.
_CAUSES: dict[str, tuple[str, ...]] = {
    "series-incomplete": (),
    "series-unequal-brightness": ("series-poor-fit",),
    "series-poor-fit": (),
    "image-is-radiance": (*_FIT, "poor-match"),
    "image-is-hazy": _FIT,
    "library-not-reflectance": (*_FIT, "poor-match"),
    "materials-capped": ("poor-fit",),
    "unexplained-contrast": ("few-pure-pixels", "poor-fit"),
    "few-pure-pixels": (),
    "seam": (),
    "poor-fit": (),
    "few-bands": (*_NOISE_FIT, "few-regressors", "unequal-noise"),
    "oversampled-bands": _NOISE_FIT,
    "dimension-capped": _NOISE_FIT[1:],
}


@dataclass(frozen=True)
class Answer:
    found: Words
    sureness: Words = ""
    covers: tuple[str, ...] = ()  # the codes of the notes that it says already

    @property
    def text(self) -> Text:
        return joined([self.found, self.sureness])


@dataclass(frozen=True)
class Verdict:
    answer: Answer
    doubts: Sequence[Message]  # the gravest, one for each cause
    lesser_doubts: Sequence[Message]
    notes: Sequence[Message]

    @staticmethod
    def of(answer: Answer, messages: Iterable[Message]) -> Verdict:
        told = by_cause(messages)
        doubts = [message for message in told if message.is_doubt]
        notes = [m for m in told if not m.is_doubt and m.code not in answer.covers]
        return Verdict(answer, doubts[:MOST_DOUBTS], doubts[MOST_DOUBTS:], notes)

    @property
    def pointer(self) -> str:
        """Returns a sentence that points to the doubts that did not fit in."""
        count = len(self.lesser_doubts)
        if not count:
            return ""
        return "One more doubt follows." if count == 1 else f"{count} more doubts follow."

    def lines(self, wording: Callable[[Words | Message], str]) -> list[str]:
        """Returns the answer, then each doubt."""
        more = f"The report has {len(self.lesser_doubts)} more." if self.lesser_doubts else ""
        lines = [wording(self.answer.text), *(f"Warning: {wording(m)}" for m in self.doubts), more]
        return list(filter(None, lines))


def by_cause(messages: Iterable[Message]) -> list[Message]:
    """Returns the doubts, gravest first, and then the notes.

    Doubts of one code are joined. One that only follows from another becomes a note.
    """
    messages = list(dict.fromkeys(messages))
    codes = list(dict.fromkeys(message.code for message in messages if message.is_doubt))
    symptoms = {symptom for code in codes for symptom in _CAUSES.get(code, ())}
    causes = [code for code in dict.fromkeys([*_CAUSES, *codes]) if code in {*codes} - symptoms]
    doubts = [_as_one([m for m in messages if m.is_doubt and m.code == code]) for code in causes]
    notes = [m.as_note() for m in messages if not m.is_doubt or m.code in symptoms]
    return doubts + notes


def _as_one(doubts: Sequence[Message]) -> Message:
    found = joined(dict.fromkeys(message.found for message in doubts))
    remedy = joined(dict.fromkeys(message.remedy for message in doubts))
    return doubts[0] if len(doubts) == 1 else replace(doubts[0], found=found, remedy=remedy)
