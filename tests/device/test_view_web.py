import contextlib
import http.client
import itertools
import json
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest

from beatwise.device.events import DISCLAIMER, Gap, Status, Summary
from beatwise.device.files import open_recording
from beatwise.device.headlines import modified_lead_cautions
from beatwise.device.views import scene, web
from beatwise.device.views.web import WebView
from beatwise.errors import InputError
from beatwise.kernels.samples import LEAD_OFF
from support import tool
from support.ecg import LEADS
from support.views import chromium, play, play_st_episode, resize, session, st_episode_uv, verdict

# How many pixels of a canvas are close to a colour.
PIXELS = """
const [id, r, g, b] = arguments, canvas = document.getElementById(id);
const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
let count = 0;
for (let i = 0; i < data.length; i += 4)
  count += Math.abs(data[i] - r) + Math.abs(data[i + 1] - g) + Math.abs(data[i + 2] - b) < 60;
return count;"""
GREEN, RED, AMBER, VIOLET = (62, 230, 143), (255, 93, 104), (255, 194, 75), (239, 139, 255)


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setattr(scene, "STALE_S", 600)
    with contextlib.ExitStack() as stack:

        def start(host="127.0.0.1", port=0, **options):
            view = stack.enter_context(contextlib.closing(WebView(host, port)))
            view.start(session(**options))
            view.port = urlsplit(view.url).port
            return view

        yield start


@pytest.fixture(scope="module")
def chrome():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(chrome):
    yield chrome
    chrome.get("about:blank")
    chrome.get_log("browser")


def get(view, path="/", host=None, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", view.port, timeout=60)
    connection.request(method, path, headers={"Host": host} if host else {})
    return connection.getresponse()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def shows(browser, *texts):
    until(lambda: all(t in browser.execute_script("return document.body.innerText") for t in texts))


def test_loopback_answers_only_reads_for_its_own_names(serve):
    view = serve()
    assert view.url == f"http://127.0.0.1:{view.port}/"
    for path in ("/", "/events"):
        for host in ("localhost:9000", "127.0.0.1", "[::1]:1", "LOCALHOST."):
            assert get(view, path, host).status == 200
        for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test", "a@localhost"):
            assert get(view, path, host).status == 403
        assert get(view, path, method="POST").status == 405
    assert get(view, "/page/main.js").status == 404


def test_a_browser_trying_https_is_not_logged(serve, caplog):
    view = serve()
    get(view)
    for request in (b"\x16\x03\x01\x02\x00\r\n\r\n", b"GET / HTTP/1.1\r\nbad header\r\n\r\n"):
        with socket.create_connection(("127.0.0.1", view.port), 60) as client:
            client.sendall(request)
            assert b" 400 " in client.recv(99)
    assert not caplog.records


def test_elsewhere_it_needs_the_token(serve):
    view = serve("0.0.0.0")
    query = urlsplit(view.url).query
    assert len(query) >= len("token=") + 22 and query not in serve("0.0.0.0").url
    play(view)
    for path in ("/", "/events", "/last-minute.csv"):
        statuses = [get(view, f"{path}?{q}").status for q in ("", "token=", "token=%C3%A9", query)]
        assert statuses == [403, 403, 403, 200]
    assert get(view, f"/?{query}", f"{socket.gethostname()}.local").status == 200
    assert get(view, f"/?{query}", "other.test").status == 403


def test_a_service_keeps_its_token_privately(serve, tmp_path, monkeypatch):
    monkeypatch.setenv("BEATWISE_TOKEN_FILE", str(tmp_path / "token"))
    assert len({urlsplit(serve("0.0.0.0").url).query for _ in range(2)}) == 1
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600


def test_a_modified_lead_is_noted_on_the_page(monkeypatch):
    monkeypatch.setattr(scene, "STALE_S", 600)
    with contextlib.closing(WebView(port=0, notes=modified_lead_cautions(["MLII"]))) as view:
        view.start(session())
        play(view)
        [caution] = view.scene.panel().said.cautions
    assert caution.startswith("MLII is a modified lead") and caution.count("less reliable") == 1


def test_a_busy_or_impossible_port_is_refused(serve):
    for port in (serve().port, 70000):
        with pytest.raises(InputError, match="--web-port"):
            WebView(port=port)


def test_a_stalled_client_is_dropped_and_delays_no_one(serve, monkeypatch):
    monkeypatch.setattr(web, "_STALL_S", 0.3)
    monkeypatch.setattr(web, "_FRAME_S", 0.01)
    monkeypatch.setattr(web, "MAX_CLIENTS", 1)
    view, start = serve(leads=LEADS), 0
    block = np.random.default_rng(0).integers(-(10**6), 10**6, (8000, 12), np.int32)
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", view.port))
        stalled.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        stalled.recv(1)
        assert get(view, "/events").status == 503
        while (response := get(view, "/events")).status == 503:
            assert start < 500 * len(block)
            view.samples(start, block)
            start += len(block)
            time.sleep(0.05)
    message = json.loads(response.readline().removeprefix(b"data:"))
    assert message["head"] > start / 2 - 250 and len(message["uv"]) == 12


@pytest.mark.parametrize("size", [(1280, 720), (360, 740)])
@pytest.mark.parametrize("leads", [("II",), LEADS])
def test_the_page_draws_it_all_and_fits(serve, browser, leads, size):
    view = serve(leads=leads)
    play(view, leads=leads, probability=0.9)
    resize(browser, *size)
    browser.get(view.url)
    shows(browser, "Infarct pattern\n", "72", "0.90", "Good", "mm/mV", DISCLAIMER)
    assert browser.execute_script(PIXELS, "sweep", *GREEN) > 500
    assert browser.execute_script(PIXELS, "sweep", *VIOLET) > 20
    assert browser.execute_script(PIXELS, "trend", *RED) > 20
    assert browser.execute_script("return document.documentElement.scrollWidth") == size[0]
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert all(entry["name"].startswith(view.url) for entry in loaded)
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def test_an_st_episode_is_compared_sounded_and_saved(serve, browser, tmp_path):
    play_st_episode(view := serve())
    resize(browser, 1280, 720)
    browser.get(view.url)
    shows(browser, "ST change\n", "can be an emergency", "reference and now")
    assert browser.execute_script(PIXELS, "overlay", *RED) > 500
    assert browser.execute_script(PIXELS, "st-trend", *RED) > 20
    beats = browser.execute_script("return compared.find((each) => each.lead === 'V3')")
    st = slice(100, 110)
    assert np.subtract(beats["present"], beats["reference"])[st] == pytest.approx(290, abs=30)

    assert not browser.execute_script("return alarm.soundedMs")
    browser.find_element("id", "sound").click()
    until(lambda: browser.execute_script("return alarm.soundedMs && alarm.audio.currentTime"))

    allow = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", allow)
    for kind in ("csv", "pdf"):
        browser.find_element("css selector", f"[data-kind={kind}]").click()
        until(lambda kind=kind: list(tmp_path.glob(f"*.{kind}")))
    saved = open_recording(next(tmp_path.glob("*.csv")))
    assert (saved.format.rate_hz, saved.format.leads) == (250, LEADS)
    assert np.array_equal(np.concatenate(list(saved.blocks())), st_episode_uv()[-60 * 250 :])
    command = [tool("pdftotext"), next(tmp_path.glob("*.pdf")), "-"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "60 s from 1 min" in text and "own reference" in text and "The reference beat" in text


def test_pause_holds_the_trace_but_not_the_headline(serve, browser):
    view = serve()
    play(view)
    browser.get(view.url)
    shows(browser, "No infarct pattern")
    browser.find_element("css selector", "[value='2.5']").click()
    browser.find_element("id", "pause").click()
    shows(browser, "Paused · 25 mm/s · 2.5 mm/mV")
    picture = "return document.getElementById('sweep').toDataURL()"
    before = browser.execute_script(picture)
    view.samples(4500, np.full((9000, 1), LEAD_OFF, np.int32))
    view.event(verdict(28, 0.9))
    shows(browser, "0.90")
    assert browser.execute_script(picture) == before
    browser.find_element("id", "pause").click()
    until(lambda: browser.execute_script(PIXELS, "sweep", *AMBER) > 20)


def test_saving_keeps_gaps_and_says_why_it_cannot(serve, monkeypatch):
    view = serve(leads=("=1+1",), scale_known=False)
    assert b"nothing to save" in get(view, "/last-minute.csv").read()
    view.samples(0, np.int32([[5], [LEAD_OFF]]))
    view.samples(3, np.int32([[-7]]))
    rows = get(view, "/last-minute.csv").read().decode().splitlines()
    assert [row.split(",")[1] for row in rows] == ["_1+1", "5", "", "", "-7"]
    assert b"no verdict yet" in get(view, "/last-minute.pdf").read()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert b"[files]" in get(view, "/last-minute.pdf").read()


def test_lead_off_unknown_scale_and_markup(serve, browser):
    markup = "<img src=x><b>bold</b>"
    view = serve(source=markup, scale_known=False)
    play(view, off=(6, 8))
    view.event(Status(9, "</script>" + markup))
    browser.get(view.url)
    shows(browser, "Unreadable", "Press it back on", "scale unknown", "</script>" + markup)
    assert browser.execute_script(PIXELS, "sweep", *AMBER) > 20
    assert not browser.execute_script("return document.images.length")


def test_a_board_that_sends_only_events(serve, browser):
    view = serve()
    play(view, samples=False)
    view.event(Gap(8, 0.5, "gap"))
    browser.get(view.url)
    shows(browser, "No infarct pattern", "1 gap", "25 mm/s")
    assert browser.execute_script(PIXELS, "sweep", *GREEN) > 50


def test_data_that_arrives_late_is_not_shown_as_live(serve, browser, monkeypatch):
    view = serve()
    play(view)
    browser.get(view.url)
    shows(browser, "LIVE")
    # From here the link carries less and less of what is sent: each message is a minute older.
    sent_ms, feed = itertools.count(0, -60000), web._Feed.next
    monkeypatch.setattr(web._Feed, "next", lambda self: feed(self) | {"sent_ms": next(sent_ms)})
    shows(browser, "Connection lost")


def test_stale_data_is_called_stale_and_the_page_reconnects(serve, browser, monkeypatch):
    view = serve()
    play(view)
    browser.get(view.url)
    shows(browser, "No infarct pattern")

    with view.scene.lock:  # the server hangs, with the connection open
        shows(browser, "Connection lost", "OFFLINE")
        assert "0.10" not in browser.execute_script("return document.body.innerText")
    shows(browser, "No infarct pattern", "LIVE")

    monkeypatch.setattr(scene, "STALE_S", 0)
    shows(browser, "No data", "check the front end")
    monkeypatch.setattr(scene, "STALE_S", 600)

    view.close()
    shows(browser, "Connection lost")
    view = serve(port=view.port)
    play(view, probability=0.8)
    shows(browser, "0.80", "LIVE")

    view.event(Summary(9, "infarct-pattern", 0.7, 72, *[None] * 6, 9, 7, 8, 8, 0, 0))
    view.close()
    shows(browser, "0.70", "ENDED")
