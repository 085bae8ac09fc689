"""The report on the last minute. It tells what the live run found, and analyses nothing again.

A minute by itself has no ST reference, so a new analysis could deny the episode on the page.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatwise.device.analysis import Analysis
from beatwise.device.events import INFARCT, UNREADABLE, Beat, Event, Gap, Verdict
from beatwise.device.files import Recording
from beatwise.device.headlines import URGENT, headline_key, kind_of
from beatwise.device.live.sink import Session
from beatwise.device.median_beat import MedianBeat
from beatwise.device.model import load_model, shipped_models
from beatwise.device.report.output import render
from beatwise.device.report.subject import Subject
from beatwise.errors import InputError
from beatwise.kernels.samples import to_millivolts

from .last_minute import Clip

_NOTE = (
    "Saved from the live view. Times count from the start of the run. The verdict is the most "
    "urgent one in this part, or else the most common."
)


def live_report(
    suffix: str,
    session: Session,
    clip: Clip,
    episodes: Sequence[Event],
    reference: MedianBeat | None,
    notes: Sequence[str],
) -> bytes:
    recording = Recording(
        clip.format, len(clip.block_uv), (_NOTE, *notes), lambda: iter([clip.block_uv])
    )
    analysis = _analysis(session, clip, episodes)
    # A session has only its model's name, which is enough for those that come with Beatwise.
    known = session.model in shipped_models() and not analysis.fallback_leads
    model = load_model(str(session.model)) if known else None
    subject = Subject(session.source, recording, analysis, model, None, clip.start_s, reference)
    return render(suffix, subject)


def _leading(verdicts: list[Verdict]) -> Verdict:
    keys = [headline_key(verdict.to_dict()) for verdict in verdicts]
    times = Counter(keys)

    def rank(index: int) -> tuple[int, bool, int, int]:
        key = keys[index]
        urgency = URGENT.index(key) if key in URGENT else -1
        return urgency, verdicts[index].verdict != UNREADABLE, times[key], index

    return verdicts[max(range(len(keys)), key=rank)]


def _analysis(session: Session, clip: Clip, episodes: Sequence[Event]) -> Analysis:
    events = [replace(event, time_s=event.time_s - clip.start_s) for event in clip.events]
    verdicts = [event for event in events if isinstance(event, Verdict)]
    if not verdicts:
        raise InputError("there is no verdict yet: wait a few seconds")
    beats = [event for event in events if isinstance(event, Beat)]
    gaps = [event for event in events if isinstance(event, Gap)]
    measured = [event.measurements for event in events if event.event == "measurement"]
    rates = [verdict.heart_rate_bpm for verdict in verdicts if verdict.heart_rate_bpm]
    kinds, seconds = Counter(map(kind_of, beats)), Counter(each.verdict for each in verdicts)
    verdict = _leading(verdicts)

    def listed(name: str) -> list[dict[str, object]]:
        return [
            each.findings
            | {
                key: each.findings[key] - clip.start_s
                for key in ("start_s", "alert_s", "end_s")
                if each.findings.get(key) is not None
            }
            for each in episodes
            if each.event == name and (each.end_s is None or each.end_s > clip.start_s)
        ]

    return Analysis(
        verdict=verdict.verdict,
        probability=verdict.probability,
        threshold=session.threshold,
        cause=verdict.cause,
        reason=verdict.reason,
        site=verdict.site,
        sites=verdict.sites,
        heart_rate_bpm=float(np.median(rates)) if rates else None,
        model=session.model,
        leads=list(clip.format.leads),
        rate_hz=clip.format.rate_hz,
        duration_s=clip.duration_s,
        readable_s=len(verdicts) - seconds[UNREADABLE],
        infarct_pattern_s=seconds[INFARCT],
        gaps=len(gaps),
        gap_s=float(np.isnan(to_millivolts(clip.block_uv)).any(axis=1).sum()) / clip.format.rate_hz,
        beats=beats,
        events=events,
        findings=verdict.findings
        | {
            "measurements": measured[-1] if measured else {},
            "ectopic_beats": {kind: kinds[kind] for kind in ("supraventricular", "ventricular")},
            "st_episodes": listed("st-episode"),
            "rhythm_episodes": listed("rhythm-episode"),
        },
    )
