"use strict";

const palette = getComputedStyle(document.documentElement);
const colour = (name) => palette.getPropertyValue(`--${name}`);
const MISSING = -2147483647;
const LEAD_OFF = -2147483646;
const KEPT_TICKS = 4096;
const MARK_ROW_PX = 26;

/** Clears a canvas, at the display's own resolution, for drawing in CSS pixels. */
function blank(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const size = [width, height].map((px) => Math.max(1, Math.round(px * devicePixelRatio)));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "round";
  return { pen, width, height };
}

function label(pen, text, x, y, fill, font = "11px", align = "left") {
  Object.assign(pen, { font: `${font} system-ui, sans-serif`, fillStyle: colour(fill), textAlign: align });
  pen.fillText(text, x, y);
}

/** The leads on ECG paper. Each stands still and is overwritten from the left, at 25 mm/s. */
class Sweep {
  constructor(canvas, session) {
    this.canvas = canvas;
    this.session = session;
    this.rings = null;
    this.beats = [];
    this.gaps = [];
    this.head = 0;
    this.tick = null;
    this.paper = document.createElement("canvas");
  }

  receive(message) {
    this.beats = this.beats.concat(message.beats).slice(-100);
    this.gaps = message.gaps || [];
    this.extents = message.extents;
    if (message.uv) {
      if (!this.rings || message.first !== this.head) {
        this.rings = message.uv.map(() => new Int32Array(KEPT_TICKS).fill(MISSING));
      }
      message.uv.forEach((values, channel) => values.forEach((uv, index) => {
        this.rings[channel][(message.first + index) % KEPT_TICKS] = uv;
      }));
    }
    this.head = message.head;
  }

  /** A copy that stands still, while this one goes on receiving. */
  frozen() {
    const rings = this.rings?.map((ring) => ring.slice());
    return Object.assign(Object.create(Sweep.prototype), this, { rings });
  }

  /** Samples come in bursts; the pen follows a little behind them, at an even speed. */
  advance(elapsedS) {
    const behind = this.head - this.tick;
    if (this.tick === null || behind < 0 || behind > 2 * this.session.tick_hz) this.tick = this.head;
    else this.tick += behind * Math.min(1, elapsedS / 0.25);
  }

  /** Up to three leads get a row each; more go in columns, above one long strip for the rhythm. */
  lanes(width) {
    const count = this.rings ? this.rings.length : 1;
    const columns = count <= 3 ? 1 : count > 8 && width > 700 ? 4 : 2;
    const rows = Math.ceil(count / columns);
    const lanes = Array.from({ length: count }, (_, channel) => (
      { channel, row: channel % rows, column: Math.floor(channel / rows), columns }
    ));
    if (columns === 1) return { lanes: lanes.map((lane) => ({ ...lane, marked: !lane.row })), rows };
    // On a phone the page scrolls, so the strip with the beat marks comes first.
    const first = width <= 700;
    if (first) lanes.forEach((lane) => { lane.row += 1; });
    lanes.push({ channel: this.session.rhythm, row: first ? 0 : rows, column: 0, columns: 1, marked: true });
    return { lanes, rows: rows + 1 };
  }

  /** Returns the words for the scale that it chose. */
  draw(chosenGain) {
    const { lanes, rows } = this.lanes(this.canvas.clientWidth);
    this.canvas.parentNode.style.setProperty("--rows", rows);
    const { pen, width, height } = blank(this.canvas);
    if (width < 50 || height < 50) return "";
    const many = lanes.length > 3;
    const seconds = many ? (width > 700 ? 10 : 4) : Math.max(3, Math.min(10, Math.round(width / 170)));
    const mm = width / seconds / 25;
    // Leads in columns reach into the row above, and the first row has none.
    const headroom = many && !lanes.find((lane) => lane.marked && !lane.row) ? 0.35 : 0;
    const laneHeight = (height - MARK_ROW_PX) / (rows + headroom);
    const known = this.session.format.scale_known;
    const spanMv = Math.max(...(this.extents || [[0, 1]]).map(([low, high]) => (high - low) / 1000));
    const fits = (laneHeight * (many ? 1.3 : 0.95)) / mm / spanMv;
    const gain = known ? chosenGain || [20, 10, 5].find((step) => step <= fits) || 2.5 : fits * 0.7;
    this.drawPaper(pen, width, height, mm);

    const markedRow = lanes.find((lane) => lane.marked).row;
    const drawn = lanes.map(({ channel, row, column, columns, marked }) => {
      const top = (row + headroom) * laneHeight + (row >= markedRow ? MARK_ROW_PX : 0);
      const [low, high] = this.extents ? this.extents[channel] : [0, 0];
      const lane = {
        channel, top, height: laneHeight, left: (column * width) / columns, width: width / columns,
        ticks: Math.round((seconds * this.session.tick_hz) / columns), pxPerUv: (gain * mm) / 1000,
      };
      // Side by side, leads share a baseline, as on paper.
      const middleUv = columns > 1 ? 0 : (low + high) / 2;
      lane.zero = top + laneHeight / 2 + middleUv * lane.pxPerUv;
      if (this.rings) this.drawLead(pen, lane, many ? 1.4 : 2);
      else this.drawEvents(pen, lane);
      if (marked) this.drawMarks(pen, lane);
      return lane;
    });
    if (!this.rings) return "25 mm/s";
    drawn.forEach((lane) => this.drawName(pen, lane));
    return known ? `25 mm/s · ${gain} mm/mV · large square 0.2 s × ${5 / gain} mV` : "25 mm/s · scale unknown";
  }

  drawPaper(pen, width, height, mm) {
    const key = [width, height, mm, devicePixelRatio].join();
    if (key !== this.paperKey) {
      this.paperKey = key;
      const paper = blank(this.paper, width, height).pen;
      const line = 1 / Math.min(2, devicePixelRatio);
      const snap = (px) => Math.round(px * devicePixelRatio) / devicePixelRatio;
      for (const [step, name] of [[mm, "fine"], [5 * mm, "bold"]]) {
        paper.fillStyle = colour(name);
        for (let x = step; x < width - 1; x += step) paper.fillRect(snap(x), 0, line, height);
        for (let y = step; y < height - 1; y += step) paper.fillRect(0, snap(y), width, line);
      }
    }
    pen.drawImage(this.paper, 0, 0, width, height);
  }

  /** The ticks on show in a lane: one sweep, less a blank stretch ahead of the pen. */
  shown(lane) {
    const end = Math.floor(this.tick);
    return [Math.max(0, end - lane.ticks + 35), end];
  }

  x(lane, tick) {
    return lane.left + ((tick % lane.ticks) / lane.ticks) * lane.width;
  }

  drawLead(pen, lane, lineWidth) {
    const ring = this.rings[lane.channel];
    const [start, end] = this.shown(lane);
    const path = new Path2D();
    let x, y;
    for (let tick = start, joined = false; tick < end; tick++) {
      const uv = ring[tick % KEPT_TICKS];
      if (uv <= LEAD_OFF) {
        const from = tick;
        while (tick + 1 < end && ring[(tick + 1) % KEPT_TICKS] === uv) tick++;
        this.shade(pen, lane, from, tick + 1, uv === LEAD_OFF ? "LEAD OFF" : "GAP");
        [joined, y] = [false, undefined];
        continue;
      }
      x = this.x(lane, tick);
      y = lane.zero - uv * lane.pxPerUv;
      if (joined && tick % lane.ticks) path.lineTo(x, y);
      else path.moveTo(x, y);
      joined = true;
    }
    Object.assign(pen, { strokeStyle: colour("trace"), lineWidth, fillStyle: colour("text") });
    pen.stroke(path);
    if (y !== undefined) {
      pen.beginPath();
      pen.arc(x, y, lineWidth + 0.8, 0, 7);
      pen.fill();
    }
  }

  /** Drawn over all the traces: the rule between columns, and the name on a patch of its own. */
  drawName(pen, lane) {
    const name = this.session.format.leads[lane.channel];
    pen.fillStyle = colour("page");
    if (lane.left) pen.fillRect(lane.left - 2, lane.top, 4, lane.height + 1);
    pen.font = "600 13px system-ui, sans-serif";
    pen.fillStyle = `${colour("card")}d0`;
    pen.fillRect(lane.left + 5, lane.top + 4, pen.measureText(name).width + 8, 17);
    label(pen, name, lane.left + 9, lane.top + 17, "text", "600 13px");
  }

  /** For a board that does its own analysis and sends no samples: a stroke for each beat. */
  drawEvents(pen, lane) {
    const [start, end] = this.shown(lane);
    const hz = this.session.tick_hz;
    // A time axis, in grey so that it is not taken for a flat line.
    pen.fillStyle = colour("dim");
    for (const [left, width] of this.spans(lane, start, end)) pen.fillRect(left, lane.zero, width, 1);
    pen.fillStyle = colour("trace");
    for (const [timeS] of this.beats) {
      const tick = Math.round(timeS * hz);
      if (tick >= start && tick < end) {
        pen.fillRect(this.x(lane, tick) - 1, lane.zero, 2, -lane.height / 3);
      }
    }
    for (const [timeS, durationS, cause] of this.gaps) {
      const to = durationS === null ? end : Math.min(end, (timeS + durationS) * hz);
      this.shade(pen, lane, Math.max(start, timeS * hz), to, cause === "lead-off" ? "LEAD OFF" : "GAP");
    }
    if (this.beats.length) {
      const text = "The board sends beats and verdicts, but not its signal.";
      label(pen, text, lane.width / 2, lane.zero + 40, "dim", "12px", "center");
    }
  }

  /** [left, width] of a stretch of ticks: two of them where it wraps. */
  spans(lane, from, to) {
    const wrap = Math.min(to, (Math.floor(from / lane.ticks) + 1) * lane.ticks);
    return [[from, wrap], [wrap, to]].filter(([a, b]) => b > a)
      .map(([a, b]) => [this.x(lane, a), ((b - a) / lane.ticks) * lane.width]);
  }

  shade(pen, lane, from, to, text) {
    for (const [left, width] of this.spans(lane, from, to)) {
      pen.fillStyle = `${colour("unreadable")}2b`;
      pen.fillRect(left, lane.top, Math.max(2, width), lane.height);
      if (width > 9 * text.length) {
        label(pen, text, left + width / 2, lane.top + lane.height * 0.4, "unreadable", "700 12px", "center");
      }
    }
  }

  drawMarks(pen, lane) {
    const [start, end] = this.shown(lane);
    const y = lane.top - MARK_ROW_PX / 2 + 2;
    for (const [timeS, mark] of this.beats) {
      const tick = Math.round(timeS * this.session.tick_hz);
      if (tick < start || tick >= end) continue;
      const x = this.x(lane, tick);
      if (mark.endsWith("ventricular")) {
        label(pen, mark[0].toUpperCase(), x, y + 6, mark, "700 16px", "center");
        continue;
      }
      pen.beginPath();
      pen.arc(x, y, 4, 0, 7);
      if (mark === "normal") Object.assign(pen, { fillStyle: colour("clear") }).fill();
      else Object.assign(pen, { strokeStyle: colour("dim"), lineWidth: 1.5 }).stroke();
    }
  }
}
