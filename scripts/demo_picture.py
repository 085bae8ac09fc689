"""Make docs/images/demo.png: the browser view of a simulated ST episode, through the real path.

Needs the `dev` extra, Chromium and its driver.
"""

import contextlib
import io
import sys
import time
from pathlib import Path

from PIL import Image

from beatwise.device.demo import simulated_ecg
from beatwise.device.live.sink import Session
from beatwise.device.pipeline import Pipeline
from beatwise.device.signal import SignalFormat
from beatwise.device.views import scene
from beatwise.device.views.web import WebView
from beatwise.kernels.samples import LEADS

ROOT = Path(__file__).resolve().parents[1]
MAX_BYTES = 200_000


def main() -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from support.views import chromium, resize

    scene.STALE_S = 600  # the signal is held still for the picture
    signal = SignalFormat(500, LEADS)
    pipeline = Pipeline(signal)
    assert pipeline.model
    name = "SIMULATED ECG, not a person's recording"
    with chromium() as browser, contextlib.closing(WebView(port=0)) as view:
        resize(browser, 1280, 800, scale=1.4)
        browser.get(view.url)
        view.start(Session(name, signal, pipeline.model.info.name, pipeline.threshold))
        blocks = simulated_ecg(158, st_rise_s=(90, 125))
        for second, block_uv in enumerate(blocks):
            view.samples(500 * second, block_uv)
            for event in pipeline.push(block_uv):
                view.event(event)
        time.sleep(1.5)
        shot = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
        if browser.execute_script("return document.body.dataset.state") != "urgent":
            sys.exit("the page did not show the ST episode")

    picture = io.BytesIO()
    shot.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(picture, "PNG", optimize=True)
    if picture.tell() > MAX_BYTES:
        sys.exit(f"the picture is {picture.tell()} bytes, over {MAX_BYTES}")
    (ROOT / "docs/images").mkdir(exist_ok=True)
    (ROOT / "docs/images/demo.png").write_bytes(picture.getvalue())


if __name__ == "__main__":
    main()
