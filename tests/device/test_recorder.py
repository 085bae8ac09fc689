"""Recordings, read back by the wfdb package and by our own reader."""

import errno
from datetime import datetime

import numpy as np
import pytest
import wfdb

from beatwise.device.events import Beat
from beatwise.device.live.sink import Session
from beatwise.device.model import parse_model
from beatwise.device.monitoring import monitor
from beatwise.device.pipeline import Pipeline
from beatwise.device.recorder import Recorder, find_sessions, part, recorded_part, writer
from beatwise.device.recorder.layout import annotation_file
from beatwise.device.signal import SignalFormat
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF, MAX_UV, MISSING, to_millivolts
from support.live import ecg_uv, json_lines
from support.tflite import tiny_model

FORMAT = SignalFormat(250, ("I", "II"))


def _start(folder, format=FORMAT, part_s=3600):
    reports, recorder = [], Recorder(folder, part_s)
    recorder.start(Session("port", format, "tiny", 0.25, reports.append))
    return recorder, reports


def _stored(folder):
    (session,) = find_sessions(folder)
    return np.concatenate(list(session.blocks()))


def _hard_signal(seconds=25):
    signal = ecg_uv(seconds, 250, FORMAT.leads) + 300_000
    signal[100:102] = [[MAX_UV, -MAX_UV], [-1, 0]]
    signal[1000:1100] = MISSING
    signal[2400:2600, 1] = signal[2550:2700, 0] = LEAD_OFF
    return signal


@pytest.mark.parametrize("closed", [True, False])
def test_wfdb_opens_a_record_whether_or_not_it_was_closed(tmp_path, closed):
    recorder, _ = _start(tmp_path)
    signal = _hard_signal()
    recorder.samples(0, signal)
    (record,) = (str(path.with_suffix("")) for path in tmp_path.glob("*.hea"))
    assert not len(wfdb.rdann(record, "qrs").sample)
    for beat in Beat(0.5, 0.25), Beat(1.0, None, cause="ectopic"), Beat(24.0, 0.9):
        recorder.event(beat)
    if closed:
        recorder.close()
        digital = wfdb.rdrecord(record, physical=False)
        assert [sum % 65536 for sum in digital.checksum] == digital.calc_checksum()
    read, beats = wfdb.rdrecord(record), wfdb.rdann(record, "qrs")
    assert (read.fs, read.sig_name, read.units) == (250, ["I", "II"], ["mV", "mV"])
    np.testing.assert_allclose(read.p_signal, to_millivolts(signal), atol=1e-9)
    assert beats.sample.tolist() == [125, 250, 6000] and beats.symbol == ["N", "Q", "N"]
    assert beats.aux_note == ["p=0.250", "ectopic", "p=0.900"]
    recorder.close()


def test_each_kind_of_beat_has_its_wfdb_symbol(tmp_path):
    kinds = [("normal", None), ("supraventricular", "ectopic"), ("ventricular", "ectopic")]
    kinds += [(None, "noise"), (None, "edge")]
    beats = [Beat(9.0 * n, None, cause=c, findings={"kind": k}) for n, (k, c) in enumerate(kinds)]
    (tmp_path / "r.bw").write_bytes(annotation_file(beats, [(10, 20)], 360))
    read = wfdb.rdann(str(tmp_path / "r"), "bw")
    assert "".join(read.symbol) == "NS+V+|Q" and read.fs == 360
    assert (read.sample / 360).tolist() == [0, 9, 10, 18, 20, 27, 36]
    assert (read.aux_note[2], read.aux_note[4]) == ("(AFIB", "(N")


def test_rotated_parts_join_up_exactly_and_keep_the_format(tmp_path):
    format = SignalFormat(249.37, ("I", "chest µ"), scale_known=False, highpass_hz=7)
    recorder, _ = _start(tmp_path, format, part_s=10)
    signal = _hard_signal()
    for at in range(0, len(signal), 70):
        recorder.samples(at, signal[at : at + 70])
    recorder.close()
    (session,) = find_sessions(tmp_path)
    assert (session.format, session.model, session.threshold) == (format, "tiny", 0.25)
    assert len(session.headers) == 3 and session.samples == len(signal)
    np.testing.assert_array_equal(_stored(tmp_path), signal)
    middle = recorded_part(session.headers[1])
    np.testing.assert_array_equal(np.concatenate(list(middle.blocks())), signal[2494:4988])
    read = wfdb.rdrecord(str(session.headers[1].with_suffix("")))
    assert (read.fs, read.units[0]) == (249.37, "NU")


def test_a_recording_gives_the_events_of_the_live_run(tmp_path, monkeypatch):
    monkeypatch.setattr(Recorder.__init__, "__defaults__", (10,))
    model, signal = parse_model(tiny_model()), to_millivolts(_hard_signal(45))
    live = list(monitor([signal], rate=250, leads=FORMAT.leads, model=model, record=tmp_path))
    (session,) = find_sessions(tmp_path)
    pipeline = Pipeline(session.format, model=model)
    again = [event for block in session.blocks() for event in pipeline.push(block)]
    again += pipeline.finish()
    assert [event for event in live if event in again] == again and again[-1].classified_beats > 30
    logs = [json_lines(path.with_suffix(".jsonl").read_text()) for path in session.headers]
    assert [log[0]["details"]["log_version"] for log in logs] == [1] * 5
    assert [line for log in logs for line in log[1:]] == [event.to_dict() for event in live]
    marks = [
        2500 * n + wfdb.rdann(str(path.with_suffix("")), "qrs").sample
        for n, path in enumerate(session.headers)
    ]
    beats = [round(250 * event.time_s) for event in live if event.event == "beat"]
    assert np.concatenate(marks).tolist() == beats


def test_sessions_of_the_same_second_never_overwrite(tmp_path, monkeypatch):
    frozen = type("Frozen", (), {"now": staticmethod(lambda: datetime(2025, 1, 2, 3, 4, 5))})
    monkeypatch.setattr(writer, "datetime", frozen)
    (tmp_path / "ecg_20250102_030405_001.hea").write_text("mine")
    for value in 1, 2:
        recorder, _ = _start(tmp_path)
        recorder.samples(0, np.full((5, 2), value, np.int32))
        recorder.close()
    assert (tmp_path / "ecg_20250102_030405_001.hea").read_text() == "mine"
    assert [next(session.blocks())[0, 0] for session in find_sessions(tmp_path)] == [1, 2]


def test_what_a_slow_disk_missed_is_a_gap(tmp_path):
    recorder, _ = _start(tmp_path)
    for start in 0, 10_000:
        recorder.samples(start, np.ones((5, 2), np.int32))
    recorder.close()
    assert _stored(tmp_path)[:, 0].tolist() == [1] * 5 + [MISSING] * 9995 + [1] * 5


def test_a_full_disk_warns_once_and_recording_resumes(tmp_path, monkeypatch):
    class Disk(part.FileIO):
        full = False

        def write(self, data):
            if self.full:
                super().write(data[:1])
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(part, "FileIO", Disk)
    recorder, reports = _start(tmp_path)
    signal = ecg_uv(200, 250, FORMAT.leads)
    for second in range(200):
        Disk.full = 10 <= second < 100
        recorder.samples(250 * second, signal[250 * second :][:250])
    recorder.close()
    assert [report.message.split()[0] for report in reports] == [
        "recording",
        "warning:",
        "recording",
    ]
    signal[10 * 250 : 130 * 250] = MISSING
    np.testing.assert_array_equal(_stored(tmp_path), signal)
    assert len(list(tmp_path.iterdir())) == 8


def test_a_folder_that_cannot_be_used_and_files_that_are_damaged(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="--record"):
        Recorder(tmp_path / "file")
    assert find_sessions(tmp_path) == []
    recorder, _ = _start(tmp_path)
    recorder.samples(0, _hard_signal())
    recorder.close()
    (header,) = tmp_path.glob("*.hea")
    header.with_suffix(".leadoff").write_text("nonsense\n")
    with pytest.raises(InputError, match="leadoff is damaged"):
        _stored(tmp_path)
    text = header.read_text()
    for old, new, words in ("recording 1", "recording 2", "upgrade"), ("rate_hz", "x", "damaged"):
        header.write_text(text.replace(old, new))
        with pytest.raises(InputError, match=words):
            find_sessions(tmp_path)
