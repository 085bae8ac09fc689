"""No message advises a flag that was given, or one that is then refused."""

import io
import re
from itertools import product

import numpy as np
import pytest
from scipy.io import savemat

from beatwise.device.files import open_recording
from beatwise.device.reasons import REASONS
from beatwise.device.sources.frontends import get_profile, make_encoder
from beatwise.errors import InputError
from beatwise.kernels.samples import to_microvolts
from support.files import ecg_mv, lines

MV = ecg_mv(3, 250)[:, 0]
N = np.arange(len(MV))


def captured(frontend):
    encoder = make_encoder(get_profile(frontend))
    return encoder.encode(to_microvolts(np.tile(MV[:, None], len(get_profile(frontend).leads))))


def matlab():
    savemat(buffer := io.BytesIO(), {"val": np.rint(200 * MV)}, format="4")
    return buffer.getvalue()


FILES = {
    "millivolts.txt": lines("{}", MV),
    "counts.txt": lines("{:.0f}", 512 + MV * 340),
    "12-bit.txt": lines("{:.0f}", 1900 + MV * 1300),
    "24-bit.txt": lines("{:.0f}", 8e6 + MV * 1e4),
    "volts.csv": "time,out (V)\n" + lines("{},{}", N / 250, 1.65 + MV),
    "two.csv": "resp,a\n" + lines("{},{}", N % 7, MV),
    "slow.csv": "time,ecg\n" + lines("{},{}", N / 40, MV),
    "fast.csv": "time (s),ecg\n" + lines("{},{}", N / 20000, MV),
    "index.csv": "time,ecg\n" + lines("{},{}", N, MV),
    "empty.csv": "",
    "old.mat": matlab(),
    "noise.bin": np.random.default_rng(0).bytes(3000),
    **{f"{name}.bin": captured(name) for name in ("olimex", "cyton", "bitalino", "ads1293")},
}
VALUES = {"rate": 250, "leads": "I", "units": "mV", "scale": 2, "frontend": "ad8232"}
# What reports on a flag that was given, or asks for another value of it, is no advice to add it.
ABOUT_A_GIVEN_FLAG = re.compile(r"(^|as |using |check |change |channels )--\w+")


def attempt(path, options):
    """The messages, and whether the file was refused."""
    try:
        return open_recording(path, **options).notes, False
    except InputError as error:
        return [str(error)], True


def advice(messages):
    """Each flag that the messages advise, with the value that they name or else a usual one."""
    text = " ".join(ABOUT_A_GIVEN_FLAG.sub("", message) for message in messages)
    board = re.search(r"give --frontend (\w+)", text)
    values = VALUES | ({"frontend": board[1]} if board else {})
    return {flag: values[flag] for flag in re.findall(r"--(\w+)", text)}


@pytest.mark.parametrize("name", FILES)
def test_advice_can_be_followed(tmp_path, name):
    path, content = tmp_path / name, FILES[name]
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    boards = [None, "ad8232", path.stem if path.stem in ("olimex", "ads1293") else "cyton"]
    scales = [{}, {"units": "mV"}, {"scale": 2}]
    results = {}

    def result(options):
        key = frozenset(options.items())
        return results[key] if key in results else results.setdefault(key, attempt(path, options))

    for rate, leads, frontend, scale in product([None, 250], [None, "I"], boards, scales):
        given = {"rate": rate, "leads": leads, "frontend": frontend, **scale}
        given = {flag: value for flag, value in given.items() if value}
        messages, _ = result(given)
        for flag, value in advice(messages).items():
            assert flag not in given, (given, messages)
            # `--scale instead` takes the place of --units.
            kept = {f: v for f, v in given.items() if f != "units" or "instead" not in messages[0]}
            after, refused = result(kept | {flag: value})
            # What is refused now must be on account of another flag.
            blamed = set(re.findall(r"--(\w+)", " ".join(after)))
            assert not refused or (blamed and flag not in blamed), (given, messages, after)


def test_a_reason_cannot_know_the_flags_so_it_asks_for_none():
    for _, text in REASONS.values():
        assert not re.search(rf"(give|with) --({'|'.join(VALUES)})", text)
