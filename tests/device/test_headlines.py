"""The words for a reading, the plain lines, and the hook for alerts."""

import json

import pytest

from beatwise.device.events import Beat, Verdict
from beatwise.device.headlines import URGENT, headline_key, headline_of, modified_lead_cautions
from beatwise.device.live.on_verdict import OnAlert
from beatwise.device.live.printers import PlainLines, plain_line
from beatwise.device.totals import episode_rows, totals
from beatwise.kernels.findings import TABLE
from support.views import session, verdict

INFARCT = {"verdict": "infarct-pattern"}
NONE = {"verdict": "no-infarct-pattern"}
OFF = {"verdict": "unreadable", "cause": "lead-off", "reason": "it is off: press it back on"}


def text(reading):
    said = headline_of(reading)
    return " ".join([said.title, said.detail, said.advice, *said.cautions, *said.findings])


def test_every_headline_of_the_core_has_words_of_its_own():
    [keys] = (each.words for each in TABLE if each.key == "headline")
    said = {key: headline_of(OFF | {"headline": key}) for key in keys}
    assert len({each.title for each in said.values()}) == len(keys)
    assert all(each.advice for each in said.values())
    assert [key for key in keys if "can be an emergency" in said[key].advice] == list(URGENT)
    assert headline_key(INFARCT | {"headline": "other"}) == "infarct-pattern"


@pytest.mark.parametrize(
    ("reading", "expected"),
    [
        (INFARCT | {"caution": "irregular-rhythm"}, "irregular, so the pattern verdict is less"),
        (NONE | {"fallback_leads": ["I"]}, "smaller, less accurate model reads only I."),
        (NONE | {"wide_qrs": True}, "cannot be judged with a wide or paced QRS"),
        (NONE | {"leads": ["II"]}, "cannot be judged from one lead"),
        (NONE | {"readable_s": 1800, "infarct_pattern_s": 40}, "only briefly, for 40 s of 30 min"),
        (INFARCT | {"readable_s": 1800, "infarct_pattern_s": 600}, "Seen for 10 min of 30 min"),
        (NONE | {"readable_s": 42, "duration_s": 180}, "Only 42 s of 3 min was readable"),
        (OFF | {"headline": "noise-or-chaotic"}, "Check the person first"),
        (OFF | {"headline": "st-change", "st_change": ["II"]}, "press it back on"),
        (NONE | {"headline": "st-change", "st_change": ["II"]}, "this is still urgent"),
        (
            INFARCT | {"headline": "fast-wide", "rhythm_episode": "fast-wide", "st_change": ["V2"]},
            "own reference in V2",
        ),
    ],
)
def test_what_limits_or_adds_to_a_verdict_is_said_with_it(reading, expected):
    assert expected in text(reading)


@pytest.mark.parametrize(
    "findings",
    [
        {"headline": "fast-wide", "rhythm_episode": "fast-wide"},
        {"headline": "noise-or-chaotic", "maybe_chaotic": True},
    ],
)
def test_a_dangerous_rhythm_is_not_blamed_on_the_wires(findings):
    event = Verdict(1, "unreadable", None, None, True, "noise", "keep still", findings=findings)
    line = plain_line(event, explain=True)
    assert "emergency" in line and "keep still" not in line


def test_st_elevation_that_was_judged_needs_no_excuse():
    assert "ST" not in text(NONE | {"st_elevation": [], "readable_s": 10, "leads": ["I", "II"]})


def test_only_a_modified_lead_gets_that_caution():
    [caution] = modified_lead_cautions(["I", "mlii", "V5"])
    assert caution.startswith("MLII is a modified lead")


def test_totals_leave_out_what_is_unknown_and_list_the_largest_episodes():
    spans = [(10, 11), (20, 29), (30, 32), (40, 44), (4000, None)]
    reading = {
        "heart_rate_bpm": 70,
        "beat_count": 2000,
        "ectopic_beats": {"supraventricular": 0, "ventricular": 1200},
        "rhythm_s": {"regular": 600, "slow": 0, "irregular": 30},
        "sdnn_ms": None,
        "rhythm_episodes": [{"kind": "fast-wide", "start_s": a, "end_s": b} for a, b in spans],
    }
    assert totals(reading) == {
        "Heart rate": "70 bpm",
        "Beats": "2,000, with 1,200 ventricular",
        "Rhythm": "regular for 10 min; irregular for 30 s",
    }
    lines = ["20 s to 29 s", "40 s to 44 s", "1 h 6 min 40 s to the end", "and 2 smaller ones"]
    assert episode_rows(reading) == {"Fast, wide": lines}


def test_plain_lines_lead_with_what_is_urgent_and_explain_it_once(capfd):
    printer = PlainLines()
    printer.start(session())
    printer.event(verdict(1, 0.6, headline="borderline-pattern", strength="borderline"))
    for second in range(2, 14):
        printer.event(verdict(second, 0.1, headline="st-change", st_change=["II"]))
    out = capfd.readouterr().out
    assert "verdict  borderline infarct-pattern" in out and "from one lead" in out
    assert out.count("verdict  ST-CHANGE  no-infarct") == 2 and out.count("an emergency") == 1
    assert "normal  running median p=0.20" in plain_line(Beat(1, 0.2, findings={"kind": "normal"}))


def test_the_alert_hook_runs_when_an_urgent_finding_begins(tmp_path):
    hook = OnAlert(f"cat >> '{tmp_path}/log'")
    hook.start(session())
    raised, fast = {"st_elevation": ["V2", "V3"]}, {"rhythm_episode": "fast-wide"}
    script = {1: {}, 2: raised, 3: {}, 4: raised, 5: fast, 6: fast | {"st_change": ["V2"]}}
    for second, findings in (script | {7: {"maybe_chaotic": True}, 60: raised}).items():
        hook.event(Verdict(second, "infarct-pattern", 0.9, 70, False, findings=findings))
    runs = map(json.loads, (tmp_path / "log").read_text().splitlines())
    assert [run["time_s"] for run in runs] == [2, 5, 6, 60]
