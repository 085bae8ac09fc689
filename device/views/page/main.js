
const SILENCE_MS = 1500;
const LAG_MS = 3000;
const RETRY_MS = 1000;
const PATIENCE_MS = 6000;
const FRAME_MS = 30;
let stream, sweep, panel, leastDelayMs, trend = [], stTrend = [], stEpisodes = [], compared = [];
let heardMs = 0, triedMs = 0, drawnMs = 0, changedMs = 0;

function showPanel(shown, link) {
  const { tone, title, detail, advice = "", cautions = [], findings = [] } = shown.said;
  document.body.dataset.state = tone;
  document.title = `${title} · Beatwise`;
  element("link").className = link === "Live" ? "live" : "";
  element("quality").className = shown.quality === "good" ? "good" : "";
  element("probability").className = shown.pattern ?? "";
  show("link", link);
  show("headline", title);
  show("detail", detail);
  show("advice", advice);
  show("cautions", cautions.join(" "));
  show("findings", findings.join(" "));
  show("quality", shown.quality ?? "--");
  show("rate", shown.heart_rate_bpm?.toFixed(0) ?? "--");
  show("probability", shown.probability?.toFixed(2) ?? "--");
  show("outranked", shown.pattern === "" && shown.probability !== null ? "· ST elevation overrides it" : "");
  show("intervals", (shown.intervals ?? "").replace(/ (\d+) ms/g, "\u00a0$1") + (shown.intervals ? "\u00a0ms" : ""));
  show("st", shown.st ?? "--");
  alarm.set(tone === "urgent" && !shown.ended);
}

function drawPlots() {
  if (!sweep || !panel) return;
  const comparing = compared.length > 0 && stEpisodes.some(([, endS]) => endS === null);
  element("compare").hidden = !comparing;
  document.body.classList.toggle("comparing", comparing);
  show("lacking", compared.some((each) => each.reference) ? "" : " (no reference beat was seen in this run)");
  if (comparing) drawOverlay(element("overlay"), compared);
  drawTrend(element("trend"), trend, sweep.session, panel.pattern === "borderline" ? "borderline" : "infarct");
  drawStTrend(element("st-trend"), stTrend, stEpisodes, trend, sweep.session);
}

function begin(session) {
  sweep = new Sweep(element("sweep"), session);
  [trend, stTrend, compared] = [[], [], []];
  controls.begin(session);
  show("source", session.source);
  show("facts", `Model ${session.model ?? "none"} · ${session.format.rate_hz.toFixed(0)} Hz`);
  show("threshold", session.threshold === null ? "" : `Threshold ${session.threshold.toFixed(2)}`);
}

function receive(event) {
  const message = JSON.parse(event.data);
  // A link too slow for the stream keeps delivering, but ever older data.
  const delayMs = Date.now() - message.sent_ms;
  leastDelayMs = Math.min(leastDelayMs, delayMs);
  if (delayMs - leastDelayMs > LAG_MS) return stream.onerror();
  heardMs = changedMs = Date.now();
  if (message.session) begin(message.session);
  panel = message.panel;
  if (!panel) {
    const detail = "Beatwise is waiting for the front end.";
    return showPanel({ said: { tone: "waiting", title: "Starting", detail } }, "Waiting");
  }
  sweep.receive(message);
  trend = trend.concat(message.trend).slice(-sweep.session.trend_s);
  stTrend = stTrend.concat(message.st_trend).slice(-sweep.session.trend_s);
  stEpisodes = message.st_episodes;
  compared = message.compared ?? compared;
  const detail = `Over the whole session, which has ended. ${panel.said.detail}`;
  if (panel.ended) showPanel({ ...panel, said: { ...panel.said, detail } }, "Ended");
  else showPanel(panel, panel.said.tone === "stale" ? "No data" : "Live");
  if (message.trend.length || message.compared || message.session) drawPlots();
  show("clock", panel.clock);
  show("gaps", ["No gaps", "1 gap"][panel.gaps] ?? `${panel.gaps} gaps`);
  show("status", panel.status);
}

function showLoss() {
  if (panel?.ended) return;
  const age = heardMs ? `What is shown is ${Math.round((Date.now() - heardMs) / 1000)} s old. ` : "";
  const detail = `${age}Reconnecting. If Beatwise was restarted, open the address that it printed.`;
  showPanel({ said: { tone: "stale", title: "Connection lost", detail } }, "Offline");
}

function connect() {
  stream?.close();
  triedMs = Date.now();
  leastDelayMs = Infinity;
  stream = new EventSource(`events${location.search}`);
  stream.onmessage = receive;
  stream.onerror = () => {
    stream.close();
    showLoss();
  };
}

/** A link can die without an error, and a phone can sleep, so silence counts as a loss too. */
function watch() {
  const nowMs = Date.now();
  const closed = stream.readyState === EventSource.CLOSED;
  if (closed || nowMs - (heardMs || triedMs) > SILENCE_MS) showLoss();
  if (nowMs - Math.max(heardMs, triedMs) > (closed ? RETRY_MS : PATIENCE_MS)) connect();
}

function frame(timeMs) {
  requestAnimationFrame(frame);
  if (!sweep || timeMs - drawnMs < FRAME_MS || Date.now() - changedMs > SILENCE_MS) return;
  sweep.advance((timeMs - drawnMs) / 1000);
  drawnMs = timeMs;
  const scale = (controls.paused ?? sweep).draw(controls.gain());
  show("scale", controls.paused ? `Paused · ${scale}` : scale);
}

const resizing = new ResizeObserver(() => {
  changedMs = Date.now();
  drawPlots();
});
for (const id of ["trend", "overlay"]) resizing.observe(element(id));
controls.listen(() => sweep, () => { changedMs = Date.now(); });
addEventListener("resize", () => { changedMs = Date.now(); });
document.addEventListener("visibilitychange", watch);
connect();
setInterval(watch, 250);
requestAnimationFrame(frame);
