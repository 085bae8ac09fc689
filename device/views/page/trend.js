
/** Draws the time axis that both trends have, up to `nowS`, and returns the plot's frame. */
function timeFrame({ pen, width, height }, firstS, nowS, session) {
  const spanS = [30, 60, 120, 180, 300].find((span) => span >= nowS - firstS) || session.trend_s;
  const [left, right, top, bottom] = [30, width - 4, 6, height - 18];
  label(pen, spanS < 60 ? `${spanS} s ago` : `${spanS / 60} min ago`, left, height - 2, "dim");
  label(pen, "now", right, height - 2, "dim", "11px", "right");
  const x = (timeS) => Math.max(left, right - ((nowS - timeS) / spanS) * (right - left));
  return { left, right, top, bottom, x };
}

/** The rolling probability against the threshold. `points` holds [seconds, probability or null].
 * What is over the threshold takes the colour `above`. */
function drawTrend(canvas, points, session, above) {
  const sheet = blank(canvas);
  if (!points.length) return;
  const { pen, width, height } = sheet;
  const { left, right, top, bottom, x } = timeFrame(sheet, points[0][0], points.at(-1)[0], session);
  const y = (probability) => bottom - probability * (bottom - top);
  const threshold = session.threshold ?? 0.5;

  pen.fillStyle = colour("bold");
  for (const level of [0, 1]) pen.fillRect(left, y(level), right - left, 1);
  for (const level of [0, 1]) label(pen, level, left - 5, y(level) + 4, "dim", "11px", "right");

  const [line, area, unreadable] = [new Path2D(), new Path2D(), new Path2D()];
  points.forEach(([timeS, probability], index) => {
    const [beforeS, before] = points[index - 1] || [timeS - 1, null];
    const [from, to] = [x(Math.max(beforeS, timeS - 2)), x(timeS)];
    if (probability === null) return unreadable.rect(from, top, to - from, bottom - top);
    const corners = [[from, y(before ?? probability)], [to, y(probability)]];
    line.moveTo(...corners[0]);
    line.lineTo(...corners[1]);
    area.moveTo(from, bottom);
    [...corners, [to, bottom]].forEach((corner) => area.lineTo(...corner));
  });
  pen.fillStyle = `${colour("dim")}30`;
  pen.fill(unreadable);
  for (const [name, from, to] of [[above, 0, y(threshold)], ["clear", y(threshold), height]]) {
    pen.save();
    pen.beginPath();
    pen.rect(0, from, width, to - from);
    pen.clip();
    Object.assign(pen, { fillStyle: `${colour(name)}26`, strokeStyle: colour(name), lineWidth: 2, lineCap: "round" });
    pen.fill(area);
    pen.stroke(line);
    pen.restore();
  }
  pen.fillStyle = colour("dim");
  for (let at = left; at < right - 4; at += 8) pen.fillRect(at, y(threshold), 4, 1);
}
