
/** Each lead's distance from its reference. `points` holds [seconds, {lead: µV}], furthest first. */
function drawStTrend(canvas, points, episodes, verdicts, session) {
  const sheet = blank(canvas);
  if (!verdicts.length) return;
  const { pen } = sheet;
  const [firstS, nowS] = [verdicts[0][0], verdicts.at(-1)[0]];
  const { left, right, top, bottom, x } = timeFrame(sheet, firstS, nowS, session);
  const shown = points.filter(([timeS]) => timeS >= firstS);
  const largestUv = Math.max(0, ...shown.flatMap(([, changes]) => Object.values(changes).map(Math.abs)));
  const limitUv = Math.max(200, 100 * Math.ceil(largestUv / 100));
  const y = (uv) => (top + bottom) / 2 - ((uv / limitUv) * (bottom - top)) / 2;

  pen.fillStyle = `${colour("infarct")}26`;
  for (const [startS, endS] of episodes) pen.fillRect(x(startS), top, x(endS ?? nowS) - x(startS), bottom - top);
  for (const uv of [-limitUv, 0, limitUv]) {
    pen.fillStyle = colour("bold");
    pen.fillRect(left, y(uv), right - left, 1);
    label(pen, uv ? (uv / 1000).toFixed(1) : "mV", left - 5, y(uv) + 4, "dim", "11px", "right");
  }
  const leads = Object.keys(shown.findLast(([, changes]) => Object.keys(changes).length)?.[1] ?? {});
  const open = episodes.some(([, endS]) => endS === null);
  for (const lead of [...leads].reverse()) {
    pen.beginPath();
    shown.forEach(([timeS, changes], index) => {
      if (!(lead in changes)) return;
      const [beforeS, before] = shown[index - 1] ?? [-Infinity, {}];
      if (timeS - beforeS > 10 || !(lead in before)) pen.moveTo(x(timeS) - 1, y(changes[lead]));
      pen.lineTo(x(timeS), y(changes[lead]));
    });
    const first = lead === leads[0];
    const strokeStyle = first ? colour(open ? "infarct" : "clear") : `${colour("dim")}90`;
    Object.assign(pen, { strokeStyle, lineWidth: first ? 2 : 1 }).stroke();
  }
}

/** The present beat over the reference beat, side by side for a few leads, all at one scale. */
function drawOverlay(canvas, compared) {
  const { pen, width, height } = blank(canvas);
  const values = compared.flatMap(({ present, reference }) => present.concat(reference ?? []));
  const [low, high] = [Math.min(-100, ...values), Math.max(200, ...values)];
  const cell = Math.min(width / compared.length, 360);
  const y = (uv) => 18 + ((high - uv) / (high - low)) * (height - 20);
  compared.forEach(({ lead, change_uv: changeUv, present, reference }, column) => {
    const x = (index) => column * cell + (index / present.length) * (cell - 10);
    const points = (beat) => beat.map((uv, index) => [x(index), y(uv)]);
    const path = (corners) => {
      const line = new Path2D();
      corners.forEach((corner) => line.lineTo(...corner));
      return line;
    };
    pen.fillStyle = colour("bold");
    pen.fillRect(x(0), y(0), cell - 10, 1);
    if (reference) {
      pen.fillStyle = `${colour("infarct")}38`;
      pen.fill(path([...points(present), ...points(reference).reverse()]));
      Object.assign(pen, { strokeStyle: colour("text"), lineWidth: 1.2 }).stroke(path(points(reference)));
    }
    Object.assign(pen, { strokeStyle: colour("infarct"), lineWidth: 2 }).stroke(path(points(present)));
    label(pen, lead, x(0), 13, "text", "600 13px");
    const change = `${changeUv > 0 ? "+" : ""}${(changeUv / 1000).toFixed(2)} mV`;
    label(pen, change, x(0) + pen.measureText(lead).width + 8, 13, "text", "12px");
  });
}
