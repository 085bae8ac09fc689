"""Turns the C core's events into `Event`s, whether the core runs here or on a microcontroller."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple

from beatwise.kernels._core import ffi, lib
from beatwise.kernels.findings import EVENT_NAMES, read_findings, slot_names
from beatwise.kernels.samples import RATE_HZ
from beatwise.kernels.spec import probability_of

from .events import (
    INFARCT,
    NO_INFARCT,
    UNREADABLE,
    Beat,
    Event,
    Finding,
    Gap,
    Status,
    Summary,
    Verdict,
)
from .reasons import cause_of, explain

_VERDICTS = {lib.BW_NO_INFARCT_PATTERN: NO_INFARCT, lib.BW_INFARCT_PATTERN: INFARCT}
_MOST_REMEMBERED = 64


@lru_cache(1024)
def _probability(score: int) -> float:
    return round(probability_of(score), 4)


def _bpm(rr_ticks: float) -> float | None:
    return round(60 * RATE_HZ / rr_ticks, 1) if rr_ticks else None


class Labels(NamedTuple):
    """What a model calls itself and its outputs, and the probability from which each counts."""

    model: str | None = None
    classes: Sequence[str] = ("infarct",)
    thresholds: Sequence[float] = ()


_NO_MODEL = Labels()


class EventReader:
    """Call it with a `bw_event`. `leads` names the channels; `fallbacks` go by their leads."""

    def __init__(
        self,
        leads: Sequence[str] = (),
        labels: Labels = _NO_MODEL,
        fallbacks: Mapping[tuple[str, ...], Labels] | None = None,
    ) -> None:
        self._slots = slot_names(leads)
        self._labels = labels
        self._fallbacks = fallbacks or {}
        self._of_beats: dict[bytes, dict[str, Any]] = {}

    def __call__(self, raw: Any) -> Event:
        time_s = raw.tick / RATE_HZ
        if raw.kind == lib.BW_EVENT_BEAT:
            return self._beat(raw, time_s)
        if raw.kind >= len(EVENT_NAMES):
            return Status(time_s, "the device sent a kind of event that this version does not know")
        findings = read_findings(raw, self._slots)
        labels = self._fallbacks.get(tuple(findings.get("fallback_leads") or ()), self._labels)
        match raw.kind:
            case lib.BW_EVENT_VERDICT:
                return Verdict(
                    time_s,
                    heart_rate_bpm=_bpm(raw.rr_ticks),
                    changed=bool(raw.changed),
                    findings=findings,
                    **self._judgement(raw, labels),
                )
            case lib.BW_EVENT_GAP:
                return Gap(time_s, raw.gap_ticks / RATE_HZ or None, cause_of(raw.reason) or "gap")
            case lib.BW_EVENT_RESUME:
                gap_s = raw.gap_ticks / RATE_HZ
                return Status(time_s, f"the signal is back after {gap_s:.1f} s", {"gap_s": gap_s})
            case lib.BW_EVENT_SUMMARY:
                totals = {
                    f.name: findings.pop(f.name) for f in fields(Summary) if f.name in findings
                }
                return Summary(
                    time_s,
                    model=labels.model,
                    threshold=labels.thresholds[0] if labels.thresholds else None,
                    findings=findings,
                    **totals,
                    **self._judgement(raw, labels),
                )
        return Finding(time_s, EVENT_NAMES[raw.kind], findings=findings)

    def _beat(self, raw: Any, time_s: float) -> Beat:
        """Beats are many and their findings few, so each set of findings is read once."""
        found, reason = ffi.buffer(ffi.addressof(raw, "found"))[:], raw.reason
        if found not in self._of_beats:
            if len(self._of_beats) == _MOST_REMEMBERED:
                self._of_beats.clear()
            self._of_beats[found] = read_findings(raw, self._slots)
        return Beat(
            time_s,
            None if reason else _probability(raw.scores[0]),
            raw.rr_ticks / RATE_HZ or None,
            cause_of(reason),
            findings=self._of_beats[found].copy(),
        )

    def _judgement(self, raw: Any, labels: Labels) -> dict[str, Any]:
        verdict = _VERDICTS.get(raw.verdict, UNREADABLE)
        readable = verdict != UNREADABLE
        sites = {
            name: _probability(raw.scores[index])
            for index, name in enumerate(labels.classes)
            if index and readable
        }
        likely = [
            name
            for name, threshold in zip(sites, labels.thresholds[1:], strict=False)
            if verdict == INFARCT and sites[name] >= threshold
        ]
        return {
            "verdict": verdict,
            "probability": _probability(raw.scores[0]) if readable else None,
            "cause": cause_of(raw.reason),
            "reason": explain(raw.reason, raw.leads),
            "site": ", ".join(likely) or None,
            "sites": sites or None,
        }
