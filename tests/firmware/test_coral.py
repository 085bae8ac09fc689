"""`export --target coral`, with a script standing in for edgetpu_compiler."""

import logging
import shutil

import pytest

from beatwise.device.backends import open_backend
from beatwise.device.model import load_model, parse_model, shipped_models
from beatwise.errors import BeatwiseError, InputError
from beatwise.firmware.export import export
from beatwise.quantize import with_info
from support.tflite import INFO, Net, tiny_model, tiny_net

COPY = shutil.which("cp")


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    """Not installed, until this is called with the script's body."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(body):
        (tmp_path / "edgetpu_compiler").write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "edgetpu_compiler").chmod(0o755)

    return install


def dilated(first):
    net = Net((1, 1, 96, 1))
    x = net.input if first else net.conv(net.input, 4, (1, 3))
    net.dense(net.reshape(net.conv(x, 4, (1, 3), dilation=(1, 2)), (1, -1)), 1)
    return parse_model(with_info(net.content(), INFO))


def test_every_shipped_model_is_within_the_published_limits(tmp_path, compiler, caplog):
    caplog.set_level(logging.INFO, "beatwise")
    for name in shipped_models():
        assert "edgetpu_compiler is not installed" in export("coral", tmp_path / name, model=name)
        assert (tmp_path / name / "model.tflite").read_bytes() == load_model(name).content
    assert caplog.text.count("within the Edge TPU's published limits") == len(shipped_models()) > 0
    assert "has not run on hardware" in caplog.text


def test_what_breaks_a_limit_is_named(tmp_path, compiler, caplog):
    export("coral", tmp_path / "partly", model=dilated(first=False))
    assert "operator 1, CONV_2D: its dilation" in caplog.text
    with pytest.raises(InputError, match=r"none of this model fits.*dilation"):
        export("coral", tmp_path / "not", model=dilated(first=True))


def test_the_back_end_finds_what_the_compiler_wrote(tmp_path, compiler, monkeypatch):
    net = tiny_net()
    code = net.model.operatorCodes[1]
    code.builtinCode = code.deprecatedBuiltinCode = 32
    code.customCode = "edgetpu-custom-op"
    (tmp_path / "result").write_bytes(net.content())
    compiler(f'echo "mapped $*"; {COPY} {tmp_path}/result "${{2%.tflite}}_edgetpu.tflite"')
    out = tmp_path / "out"
    assert "--backend edgetpu" in export("coral", out, model=parse_model(tiny_model()))
    assert (out / "edgetpu_compiler.log").read_text() == "mapped -s model.tflite\n"
    monkeypatch.setenv("BEATWISE_EDGETPU_LIBRARY", str(tmp_path / "none.so"))
    with pytest.raises(InputError, match="library cannot be loaded"):
        open_backend(load_model(out / "model.tflite"), "edgetpu")

    (tmp_path / "edgetpu_compiler").unlink()
    with pytest.raises(InputError, match="may belong to another model"):
        export("coral", out, model=parse_model(tiny_model(seed=1)), overwrite=True)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("echo Internal compiler error.; exit 1", "Internal compiler error"),
        ("exit 0", "failed"),
        (f"{COPY} model.tflite model_edgetpu.tflite", "every operator on the CPU"),
    ],
)
def test_a_failed_compilation_writes_nothing(tmp_path, compiler, body, message):
    compiler(body)
    with pytest.raises(BeatwiseError, match=message):
        export("coral", tmp_path / "out", model=parse_model(tiny_model()))
    assert not (tmp_path / "out").exists()
