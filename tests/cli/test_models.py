import json
from dataclasses import replace

from beatwise.device.model import shipped_models
from beatwise.quantize import with_info
from support import beatwise
from support.tflite import INFO, Net, tiny_model


def test_lists_every_shipped_model():
    lines = beatwise("models").stdout.splitlines()
    assert [line.split()[0] for line in lines if line[0] != " "] == ["NAME", *shipped_models()]
    listed = json.loads(beatwise("models", "--json").stdout)
    assert [model["name"] for model in listed] == shipped_models()


def test_describes_a_file(tmp_path):
    path = tmp_path / "tiny.tflite"
    path.write_bytes(tiny_model(info=replace(INFO, scores={"fold 9": {"auc": 0.912345}})))
    text = beatwise("models", path).stdout
    for fact in ("96 samples at 125 Hz", "sensitive 0.2", "217 parameters", "auc 0.9123"):
        assert fact in text
    facts = json.loads(beatwise("models", path, "--json").stdout)
    assert (facts["window"]["leads"], facts["multiply_adds"]) == (["II"], 2112)
    assert facts["operators"]["CONV_2D"] == 1 and facts["engine"]["ram_bytes"] > 96


def test_describes_a_file_that_the_engine_cannot_run(tmp_path):
    net = Net((1, 96))
    net.op("SUM", [net.input, net.integers([1])], [net.like(net.input, (1,))])
    (tmp_path / "sum.tflite").write_bytes(with_info(net.content(), INFO))
    done = beatwise("models", tmp_path / "sum.tflite")
    assert done.returncode == 0 and "cannot run operator 0, SUM" in done.stdout


def test_an_unknown_model_is_one_line_and_status_2():
    done = beatwise("models", "lead-iv")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_a_model_with_a_normalised_window_is_described():
    done = beatwise("models", "lead-ii")
    assert done.returncode == 0, done.stderr
    assert "standard size" in done.stdout
