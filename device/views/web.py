"""The browser view: one page, and a stream of server-sent events that feeds it."""

import asyncio
import base64
import contextlib
import hashlib
import html
import json
import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from beatwise.device.events import DISCLAIMER, Event
from beatwise.device.headlines import kind_of
from beatwise.device.live.sink import Session
from beatwise.device.median_beat import COMPARED_S, MedianBeat, st_changes_uv
from beatwise.errors import BeatwiseError, InputError, require
from beatwise.kernels.samples import RATE_HZ, Samples

from .access import Access
from .last_minute import Comparison, LastMinute
from .scene import TREND_S, Scene, SceneSink

MAX_CLIENTS = 16
_FRAME_S = 0.1
_STALL_S = 5.0
_COMPARED_LEADS = 3
_SAVED_TYPES = {"csv": "text/csv", "pdf": "application/pdf"}
_PAGE = Path(__file__).with_name("page")
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def _worth_logging(record: logging.LogRecord) -> bool:
    """What is not HTTP, such as a browser trying https, is not the monitor's problem."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


_log = logging.getLogger(__name__)
_log.addFilter(_worth_logging)


def _page() -> tuple[str, str]:
    """The page with its style and script inside, and a policy that allows nothing else."""

    def read(*names: str) -> str:
        return "".join((_PAGE / name).read_text(encoding="utf-8") for name in names)

    def source(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    style, script = (
        read("style.css"),
        read("sweep.js", "trend.js", "st.js", "controls.js", "main.js"),
    )
    page = read("index.html").format(style=style, script=script, disclaimer=html.escape(DISCLAIMER))
    return page, (
        f"default-src 'none'; style-src {source(style)}; script-src {source(script)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    )


class _Feed:
    """One client's place in the scene. Nothing is queued for it, so a slow one costs nothing."""

    def __init__(self, scene: Scene, comparison: Comparison) -> None:
        self._scene, self._comparison = scene, comparison
        self._tick = 0
        self._beat_s = self._verdict_s = self._measured_s = -1.0
        self._drawn: MedianBeat | None = None
        self._introduced = False

    def next(self) -> dict[str, Any]:
        scene = self._scene
        with scene.lock:
            beats = [beat for beat in scene.beats if beat.time_s > self._beat_s]
            verdicts = [verdict for verdict in scene.verdicts if verdict.time_s > self._verdict_s]
            measured = [each for each in scene.measurements if each.time_s > self._measured_s]
            message: dict[str, Any] = {
                "panel": asdict(scene.panel()),
                "head": scene.head(),
                "beats": [(beat.time_s, kind_of(beat)) for beat in beats],
                "trend": [(verdict.time_s, verdict.probability) for verdict in verdicts],
                "st_trend": [(each.time_s, st_changes_uv(each)) for each in measured],
                "st_episodes": [
                    (each.start_s, each.end_s)
                    for each in scene.episodes
                    if each.event == "st-episode"
                ],
            }
            if self._comparison.present is not self._drawn:
                self._drawn = self._comparison.present
                message["compared"] = self._compared()
            if scene.trace:
                first, block_uv = scene.trace.since(self._tick)
                self._tick = scene.trace.head
                message |= {"first": first, "uv": block_uv.T.tolist()}
                message["extents"] = scene.trace.extents_uv()
            else:
                message["gaps"] = [(gap.time_s, gap.duration_s, gap.cause) for gap in scene.gaps]
        self._beat_s = beats[-1].time_s if beats else self._beat_s
        self._verdict_s = verdicts[-1].time_s if verdicts else self._verdict_s
        self._measured_s = measured[-1].time_s if measured else self._measured_s
        if not self._introduced:
            self._introduced = True
            message["session"] = {
                "source": scene.session.source,
                "format": asdict(scene.session.format),
                "model": scene.session.model,
                "threshold": scene.session.threshold,
                "tick_hz": RATE_HZ,
                "trend_s": TREND_S,
                "rhythm": scene.channels_by_interest()[0],
            }
        return message

    def _compared(self) -> list[dict[str, Any]]:
        """The present and the reference beat in µV, for the leads that have changed most."""
        present, reference = self._comparison.present, self._comparison.reference
        if not present:
            return []
        changes = st_changes_uv(self._scene.measurements[-1])
        leads = [lead for lead in changes if lead in present.traces][:_COMPARED_LEADS]

        def microvolts(beat: MedianBeat | None, lead: str) -> list[int] | None:
            if not beat or lead not in beat.traces:
                return None
            return [round(1000 * mv) for mv in beat.traces[lead]]

        return [
            {
                "lead": lead,
                "change_uv": changes[lead],
                "present": microvolts(present, lead),
                "reference": microvolts(reference, lead),
            }
            for lead in present.traces
            if lead in leads
        ]


class WebView(SceneSink):
    """Serves from the moment it is made, at `url`. Port 0 takes any free one.

    Of `notes`, those on a modified lead are shown with the verdict.
    """

    def __init__(
        self, host: str = "127.0.0.1", port: int = 8765, notes: Sequence[str] = ()
    ) -> None:
        self.notes = tuple(notes)
        self._access = Access(host, port)
        self.url = self._access.url
        self._html, self._policy = _page()
        self._clients = 0
        self._saving = False
        self._minute: LastMinute | None = None
        self._comparison = Comparison()
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve()), name="web view", daemon=True
        )
        self._thread.start()

    def start(self, session: Session) -> None:
        self._minute = LastMinute(session.format)
        super().start(session)

    def samples(self, start: int, block_uv: Samples) -> None:
        super().samples(start, block_uv)
        if self.scene and self._minute:
            with self.scene.lock:
                self._minute.samples(start, block_uv)

    def event(self, event: Event) -> None:
        super().event(event)
        scene = self.scene
        if not scene or not self._minute:
            return
        with scene.lock:
            self._minute.event(event)
        # Only this thread changes the scene and the minute, so it may read them unlocked.
        if event.event == "measurement" and (clip := self._minute.clip(COMPARED_S)):
            in_episode = bool(scene.verdicts and scene.verdicts[-1].st_change)
            self._comparison.update(event, clip, in_episode)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(3)

    async def _serve(self) -> None:
        application = web.Application(middlewares=[self._guard], client_max_size=1024)
        application.add_routes(
            [
                web.get("/", self._index),
                web.get("/events", self._events, allow_head=False),
                web.get("/last-minute.{kind:csv|pdf}", self._save, allow_head=False),
            ]
        )
        runner = web.AppRunner(application, access_log=None, logger=_log)
        await runner.setup()
        await web.SockSite(runner, self._access.listener).start()
        while not self._closing.is_set():
            await asyncio.sleep(_FRAME_S)
        with contextlib.suppress(asyncio.TimeoutError):
            await asyncio.wait_for(runner.cleanup(), 1)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Any) -> web.StreamResponse:
        refusal = self._access.refusal(request.headers.get("Host"), request.query.get("token"))
        if refusal:
            return web.Response(status=403, text=refusal, headers=_HEADERS)
        response: web.StreamResponse = await handler(request)
        return response

    async def _index(self, request: web.Request) -> web.Response:
        headers = _HEADERS | {"Content-Security-Policy": self._policy}
        return web.Response(text=self._html, content_type="text/html", headers=headers)

    async def _save(self, request: web.Request) -> web.Response:
        """One at a time and on another thread, so that the stream goes on."""
        kind = request.match_info["kind"]
        if self._saving:
            return web.Response(status=503, text="Another file is being made: try again.")
        self._saving = True
        try:
            content = await asyncio.to_thread(self._saved, kind)
        except BeatwiseError as error:
            return web.Response(status=409, text=str(error), headers=_HEADERS)
        finally:
            self._saving = False
        headers = _HEADERS | {"Content-Disposition": f"attachment; filename=last-minute.{kind}"}
        return web.Response(body=content, content_type=_SAVED_TYPES[kind], headers=headers)

    def _saved(self, kind: str) -> bytes:
        scene, clip = self.scene, None
        if scene and self._minute:
            with scene.lock:
                clip, episodes = self._minute.clip(), list(scene.episodes)
        if not scene or not clip:
            raise InputError("no signal has arrived: there is nothing to save")
        if kind == "csv":
            return clip.as_csv()
        require("matplotlib", "files")
        from .live_report import live_report

        return live_report(
            f".{kind}", scene.session, clip, episodes, self._comparison.reference, self.notes
        )

    async def _events(self, request: web.Request) -> web.StreamResponse:
        if self._clients >= MAX_CLIENTS:
            return web.Response(
                status=503, text=f"{MAX_CLIENTS} pages are open already: close one, and try again."
            )
        response = web.StreamResponse(headers=_HEADERS | {"Content-Type": "text/event-stream"})
        self._clients += 1
        try:
            await response.prepare(request)
            await self._stream(response)
        except (ConnectionError, asyncio.TimeoutError):
            if request.transport:
                request.transport.abort()
        finally:
            self._clients -= 1
        return response

    async def _stream(self, response: web.StreamResponse) -> None:
        feed, last = None, False
        while not last:
            last = self._closing.is_set()
            feed = feed or (_Feed(self.scene, self._comparison) if self.scene else None)
            message = {"sent_ms": round(time.monotonic() * 1000)} | (feed.next() if feed else {})
            text = json.dumps(message, separators=(",", ":"))
            await asyncio.wait_for(response.write(f"data:{text}\n\n".encode()), _STALL_S)
            await asyncio.sleep(_FRAME_S)
