"""The words for a reading. The core picks the headline; every view and report says it from here."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .events import INFARCT, UNREADABLE, Beat
from .formatting import chance, duration, millivolts, sentence
from .leads import modified_leads

Reading = Mapping[str, Any]
"""The JSON keys of a verdict, of a summary or of `analyze`. What is absent counts as unknown."""

# Least urgent first.
URGENT = ("st-elevation", "st-change", "fast-wide")
RHYTHMS = {
    "regular": "regular",
    "irregular": "irregular, like atrial fibrillation",
    "fast-wide": "fast and wide",
    "fast": "fast",
    "slow": "slow",
    "pause": "pause",
}

# In less, the seconds that any verdict needs are much of the whole.
_LEAST_WHOLE_S = 20
# Any movement gives a few seconds that could be chaotic, so a summary mentions only more.
CHAOS_S = 10
_EMERGENCY = "This can be an emergency. "
_CALL = "With chest pain, breathlessness or faintness, call emergency services now."
_SHOW = "Otherwise show the ECG to a doctor today."
_CHECK_PERSON = "Check the person first, and call emergency services if they do not respond."
# Each headline's tone, title and advice.
_WORDS = {
    "fast-wide": ("urgent", "Fast wide rhythm", f"{_EMERGENCY}{_CALL} {_SHOW}"),
    "st-change": ("urgent", "ST change", f"{_EMERGENCY}{_CALL} {_SHOW}"),
    "st-elevation": ("urgent", "ST elevation", f"{_EMERGENCY}{_CALL} {_SHOW}"),
    "noise-or-chaotic": (
        "warning",
        "Noise, or a chaotic rhythm",
        f"{_CHECK_PERSON} Then check the electrodes and wires.",
    ),
    "unreadable": ("unreadable", "Unreadable", ""),
    "infarct-pattern": ("infarct", "Infarct pattern", "Show the ECG to a doctor."),
    "borderline-pattern": (
        "borderline",
        "Borderline pattern",
        "Check the electrodes and record again. If it stays, ask a doctor.",
    ),
    "no-infarct-pattern": ("clear", "No infarct pattern", "With symptoms, still get medical help."),
}
_CAUTIONS = {
    "irregular-rhythm": "The rhythm is irregular, so the pattern verdict is less reliable.",
    "wide-qrs": "The QRS is wide or paced, so the pattern verdict is less reliable.",
}
_NOT_LEARNED = (
    "The model knows only standard leads, so the pattern verdict is less reliable, and is at most "
    "borderline."
)
_ARTERIES = {
    "anterior-descending": "left anterior descending",
    "right-coronary": "right coronary",
    "circumflex": "circumflex",
}
_CAUSES = {
    "too-short": "too little signal",
    "few-beats": "too few beats",
    "flat": "flat line",
    "gap": "samples missing",
    "lead-off": "electrode off",
    "too-small": "too small",
    "too-large": "too large",
    "unknown-lead": "lead unknown",
    "unknown-scale": "scale unknown",
    "passband": "over-filtered",
    "low-rate": "low sample rate",
    "wrong-rate": "wrong sample rate",
    "heart-rate": "rate too high",
    "reversed": "wires swapped",
    "not-ecg": "not an ECG",
    "noise-or-chaotic": "noise, or a chaotic rhythm",
    "fast-wide": "fast wide rhythm",
}
# With these causes the beats are sound, and only the pattern cannot be judged.
NO_PATTERN_CAUSES = ("unknown-lead", "unknown-scale", "passband", "low-rate")


@dataclass(frozen=True)
class Headline:
    """`tone` picks the colour: urgent, warning, unreadable, infarct, borderline or clear.

    `cautions` limit the verdict, and go wherever it goes. `findings` are what else was seen.
    """

    tone: str
    title: str
    detail: str
    advice: str = ""
    cautions: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()


def headline_key(reading: Reading) -> str:
    """An older board sends no headline, and a newer one may send one that is unknown here."""
    return str(reading["headline"] if reading.get("headline") in _WORDS else reading["verdict"])


def pattern_key(reading: Reading) -> str:
    """The headline that the pattern verdict would have by itself."""
    weak = reading["verdict"] == INFARCT and reading.get("strength") == "borderline"
    return "borderline-pattern" if weak else str(reading["verdict"])


def urgent_keys(reading: Reading) -> list[str]:
    """Every finding that would be an urgent headline by itself; the most urgent first."""
    return list(_urgent_findings(reading))


def title_of(key: str) -> str:
    return _WORDS[key][1]


def tone_of(key: str) -> str:
    return _WORDS[key][0]


def headline_of(reading: Reading) -> Headline:
    """`leads`, `notes` and the lists of episodes, if the reading has them, make it say more."""
    key = headline_key(reading)
    tone, title, advice = _WORDS[key]
    urgent = _urgent_findings(reading)
    findings = [text for other, text in urgent.items() if other != key]
    if key in URGENT:
        detail = urgent.get(key, "")
        findings += _pattern_aside(reading)
    elif key == "noise-or-chaotic":
        detail = (
            "No regular heartbeat can be seen. Beatwise cannot tell if the cause is noise or the "
            "heart."
        )
        if reading.get("cause") not in ("noise", "few-beats") and reading.get("reason"):
            findings.append(sentence(reading["reason"]))
    elif key == UNREADABLE:
        problem, _, advice = (reading.get("reason") or "no verdict").partition(": ")
        detail, advice = sentence(problem), advice and sentence(advice)
        title = "No pattern verdict" if reading.get("cause") in NO_PATTERN_CAUSES else title
    else:
        detail = _pattern(reading)
    findings += [*_unread(reading, key), *_rhythm(reading), *_unjudged(reading)]
    return Headline(tone, title, detail, advice, _cautions(reading), tuple(findings))


def shown_cause(reading: Reading) -> str | None:
    """Why there is no verdict. What may be a dangerous rhythm is never just called noise."""
    cause: str | None = reading.get("cause")
    if cause in ("noise", "few-beats") and reading.get("rhythm_episode") == "fast-wide":
        return "fast-wide"
    return "noise-or-chaotic" if cause and reading.get("maybe_chaotic") else cause


def cure(reading: Reading) -> str | None:
    """The reason with its advice on the wires, unless the heart may be the cause."""
    return reading.get("reason") if shown_cause(reading) == reading.get("cause") else None


def cause_words(cause: str | None) -> str:
    return _CAUSES.get(cause or "") or (cause or UNREADABLE).replace("-", " ")


def kind_of(beat: Beat) -> str:
    """normal, supraventricular, ventricular, noise or unclassified."""
    if beat.kind in ("supraventricular", "ventricular"):
        return str(beat.kind)
    if beat.cause == "noise":
        return "noise"
    # An older board sends no kinds, but finds no fault only with its dominant beats.
    sound = beat.cause is None or beat.cause in NO_PATTERN_CAUSES
    return "normal" if beat.kind == "normal" or sound else "unclassified"


def modified_lead_notes(reading: Reading) -> list[str]:
    """A file's reader notes such a lead, and that belongs with the verdict."""
    return [note for note in reading.get("notes") or () if "is a modified lead" in note]


def modified_lead_cautions(names: Iterable[str]) -> list[str]:
    """For the names in a live run's --leads, which are read as the standard leads."""
    leads = modified_leads(names)
    return [f"ML{lead} is a modified lead, taken on the torso. {_NOT_LEARNED}" for lead in leads]


def probability_words(reading: Reading) -> str:
    """ST elevation makes an infarct pattern whatever the model says, and the figure says so."""
    text = (
        f"{chance(reading['probability'])} (threshold {reading['threshold']:.2f}, "
        f"model {reading['model']})"
    )
    overruled = reading.get("st_elevation") and reading["probability"] < reading["threshold"]
    return f"{text}; the ST elevation overrides it" if overruled else text


def st_episode_words(episode: Reading) -> str:
    text = f"{', '.join(episode['leads'] or ())}, by up to {millivolts(episode['peak_uv'] or 0)}"
    artery = _ARTERIES.get(episode["territory"])
    return f"{text}, in the territory of the {artery} artery" if artery else text


def _is_whole(reading: Reading) -> bool:
    return "readable_s" in reading


def _urgent_findings(reading: Reading) -> dict[str, str]:
    found = {}
    like = "like ventricular tachycardia"
    if reading.get("rhythm_episode") == "fast-wide":
        found["fast-wide"] = f"A run of fast, wide beats, {like}."
    elif seconds := (reading.get("rhythm_s") or {}).get("fast-wide"):
        found["fast-wide"] = f"Fast, wide beats, {like}, for {duration(seconds)} in all."
    if leads := reading.get("st_change"):
        episodes = reading.get("st_episodes") or []
        where = ", ".join(leads)
        if episodes:
            where = st_episode_words(max(episodes, key=lambda each: abs(each["peak_uv"] or 0)))
        times = f" {len(episodes)} times. The largest change is" if len(episodes) > 1 else ""
        found["st-change"] = f"ST has moved from this person's own reference{times} in {where}."
    if leads := reading.get("st_elevation"):
        found["st-elevation"] = f"The ST segment is raised in {', '.join(leads)}."
    return found


def _pattern(reading: Reading) -> str:
    key, held = pattern_key(reading), ""
    pattern_s, readable_s = reading.get("infarct_pattern_s") or 0, reading.get("readable_s") or 0
    share = f"{duration(pattern_s)} of {duration(readable_s)}"
    if reading["verdict"] != INFARCT:
        near = "The score is close to the threshold. " * (reading.get("strength") == "borderline")
        brief = f"The pattern showed only briefly, for {share}. " * bool(pattern_s)
        return f"{brief or near}This rules nothing out."
    if 0 < pattern_s < 0.95 * readable_s:
        held = f" Seen for {share}."
    if key == "borderline-pattern":
        return f"The beats look slightly like an infarct, as do many ECGs without one.{held}"
    site = f" Likely site: {reading['site']}." if reading.get("site") else ""
    return f"The beats resemble those of an infarct, which may be an old one.{site}{held}"


def _pattern_aside(reading: Reading) -> list[str]:
    """Under an urgent headline. ST elevation is itself the reason for the verdict."""
    if reading["verdict"] == UNREADABLE:
        cause = shown_cause(reading)
        curable = not _is_whole(reading) and cause not in NO_PATTERN_CAUSES
        return [f"No pattern verdict: {(curable and cure(reading)) or cause_words(cause)}."]
    if reading.get("st_elevation"):
        return []
    if reading["verdict"] == INFARCT:
        site = f" ({reading['site']})" if reading.get("site") else ""
        weak = pattern_key(reading) == "borderline-pattern"
        return ["Also a borderline pattern." if weak else f"Also an infarct pattern{site}."]
    return ["The model finds no lasting infarct pattern, but this is still urgent."]


def _cautions(reading: Reading) -> tuple[str, ...]:
    if reading["verdict"] == UNREADABLE:
        return ()
    cautions = [
        f"{note.partition('. ')[0]}. {_NOT_LEARNED}" for note in modified_lead_notes(reading)
    ]
    if reading.get("caution") in _CAUTIONS:
        cautions.append(_CAUTIONS[reading["caution"]])
    if leads := reading.get("fallback_leads"):
        cautions.append(
            "A lead has no signal, so a smaller, less accurate model reads only "
            f"{', '.join(leads)}."
        )
    return tuple(cautions)


def _unread(reading: Reading, key: str) -> list[str]:
    """A summary's verdict is about the readable time alone, and the rest may matter more."""
    if key != "noise-or-chaotic" and (seconds := reading.get("noise_or_chaotic_s") or 0) >= CHAOS_S:
        return [
            f"For {duration(seconds)} there was noise, or a chaotic rhythm. Unless you know that "
            "it was movement, have a doctor look at that part today."
        ]
    whole_s = reading.get("duration_s") or reading.get("time_s") or 0
    if whole_s >= _LEAST_WHOLE_S and 0 < (reading.get("readable_s") or 0) < whole_s / 2:
        return [f"Only {duration(reading['readable_s'])} of {duration(whole_s)} was readable."]
    return []


def _rhythm(reading: Reading) -> list[str]:
    found = []
    if reading.get("rhythm") == "irregular":
        found.append(f"The rhythm is {RHYTHMS['irregular']}: tell a doctor.")
    episode = reading.get("rhythm_episode")
    if episode in ("fast", "slow"):
        found.append(f"The heart rate is {episode}.")
    elif episode == "pause":
        found.append(f"There is a pause in the heartbeat. {_CHECK_PERSON}")
    elif seconds := (reading.get("rhythm_s") or {}).get("pause"):
        found.append(f"The heartbeat paused for {duration(seconds)} in all: tell a doctor.")
    return found


def _unjudged(reading: Reading) -> list[str]:
    """Silence about ST elevation must not pass for its absence."""
    if reading.get("st_elevation") is not None or reading["verdict"] == UNREADABLE:
        return []
    leads: Sequence[str] = reading.get("leads") or ()
    if reading.get("wide_qrs"):
        return ["ST elevation cannot be judged with a wide or paced QRS."]
    if len(leads) == 1 or len(reading.get("fallback_leads") or ()) == 1:
        return ["ST elevation cannot be judged from one lead."]
    if _is_whole(reading) or reading.get("wide_qrs") is False:
        return ["ST elevation is not judged: it needs two neighbouring leads with clean beats."]
    return []
