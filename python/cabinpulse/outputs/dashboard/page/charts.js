// Plots on canvases.

const rootStyle = getComputedStyle(document.documentElement);
const COLOURS = Object.fromEntries(
  ["text", "muted", "line", "card", "heart", "breathing", "good", "warn", "bad", "violet"].map((name) => [
    name,
    rootStyle.getPropertyValue(`--${name}`).trim(),
  ]),
);
const HEAT = [[14, 20, 32], [27, 42, 92], [38, 104, 170], [69, 200, 241], [190, 244, 220], [255, 250, 225]];

const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120];

function ticks(low, high, most, steps = []) {
  const rough = (high - low) / Math.max(most, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [...steps, power, 2 * power, 5 * power, 10 * power].find((each) => each >= rough * 0.999);
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high + 1e-9; n++) values.push(Number((n * step).toFixed(6)));
  return values;
}

// The least and the greatest, at least `leastSpan` apart and with a margin.
function extent(values, leastSpan) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const half = 0.62 * Math.max(high - low, leastSpan);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

const placedOccupants = (occupants) =>
  occupants.filter((who) => who.range_m != null).sort((a, b) => a.range_m - b.range_m);

class Plot {
  constructor(canvas, xs = [0, 1], ys = [0, 1], { left = 0, top = 4, bottom = 18 } = {}) {
    const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
    this.pen = canvas.getContext("2d");
    this.pen.scale(ratio, ratio);
    Object.assign(this.pen, { font: `11px ${rootStyle.fontFamily}`, lineJoin: "round", textBaseline: "middle" });
    Object.assign(this, { xs, ys, left, top, right: width, bottom: height - bottom });
  }

  x(value) {
    return this.left + ((value - this.xs[0]) / (this.xs[1] - this.xs[0])) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - ((value - this.ys[0]) / (this.ys[1] - this.ys[0])) * (this.bottom - this.top);
  }

  text(text, x, y, align = "center", colour = COLOURS.muted) {
    const half = align === "center" ? this.pen.measureText(text).width / 2 : 0;
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(text, Math.min(Math.max(x, half), this.right - half), y);
  }

  message(text) {
    this.text(text, this.right / 2, this.bottom / 2);
  }

  rule(x0, y0, x1, y1, colour = COLOURS.line, dashes = []) {
    this.pen.setLineDash(dashes);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: 1 });
    this.pen.beginPath();
    this.pen.moveTo(x0, y0);
    this.pen.lineTo(x1, y1);
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  shade([x0, x1], [y0, y1], colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(this.x(x0), this.y(y1), this.x(x1) - this.x(x0), this.y(y0) - this.y(y1));
  }

  xAxis(label, { grid = true, from = -Infinity, steps = [], room = 56 } = {}) {
    for (const value of ticks(...this.xs, (this.right - this.left) / room, steps).filter((tick) => tick >= from)) {
      const x = this.x(value);
      if (grid) this.rule(x, this.top, x, this.bottom);
      if (label) this.text(label(value), x, this.bottom + 11);
    }
  }

  yAxis(label = String, { grid = true } = {}) {
    for (const value of ticks(...this.ys, Math.max((this.bottom - this.top) / 30, 3))) {
      const y = this.y(value);
      if (grid) this.rule(this.left, y, this.right, y);
      this.text(label(value), this.left - 6, Math.max(y, 6), "right");
    }
  }

  // Points are [x, y]; a y of null leaves a gap.
  line(points, colour, { fill = true, width = 1.8 } = {}) {
    const runs = [[]];
    for (const [x, y] of points) y == null ? runs.push([]) : runs.at(-1).push([this.x(x), this.y(y)]);
    const wash = this.pen.createLinearGradient(0, this.top, 0, this.bottom);
    wash.addColorStop(0, `${colour}38`);
    wash.addColorStop(1, `${colour}00`);
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, 0, this.right - this.left, this.bottom);
    this.pen.clip();
    Object.assign(this.pen, { strokeStyle: colour, fillStyle: wash, lineWidth: width, lineCap: "round" });
    for (const run of runs.filter((each) => each.length)) {
      this.pen.beginPath();
      this.pen.moveTo(...run[0]);
      for (const point of run) this.pen.lineTo(...point);
      this.pen.stroke();
      this.pen.lineTo(run.at(-1)[0], this.bottom);
      this.pen.lineTo(run[0][0], this.bottom);
      if (fill) this.pen.fill();
    }
    this.pen.restore();
  }

  dot(x, y, colour, { radius = 3, hollow = false } = {}) {
    if (x < this.xs[0] || x > this.xs[1]) return;
    Object.assign(this.pen, { fillStyle: hollow ? COLOURS.card : colour, strokeStyle: colour, lineWidth: 1.3 });
    this.pen.beginPath();
    this.pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.pen.fill();
    if (hollow) this.pen.stroke();
  }

  // Rows run from the bottom up, and fill the plot.
  heat(rows, low, high) {
    const image = new ImageData(rows[0].length, rows.length);
    rows.forEach((row, r) =>
      row.forEach((value, c) => {
        const place = Math.min(Math.max((value - low) / (high - low), 0), 0.999) * (HEAT.length - 1);
        const [from, to] = [HEAT[Math.floor(place)], HEAT[Math.floor(place) + 1]];
        const colour = from.map((part, n) => part + (to[n] - part) * (place % 1));
        image.data.set([...colour, 255], 4 * ((rows.length - 1 - r) * row.length + c));
      }),
    );
    const cells = element("canvas", { width: image.width, height: image.height });
    cells.getContext("2d").putImageData(image, 0, 0);
    this.pen.imageSmoothingQuality = "high";
    this.pen.drawImage(cells, this.left, this.top, this.right - this.left, this.bottom - this.top);
  }

  // A line at each person's range and at each other motion. Names take turns on two lines above the plot.
  detections(occupants, candidatesM) {
    const placed = placedOccupants(occupants);
    for (const rangeM of candidatesM.filter((m) => placed.every((who) => Math.abs(who.range_m - m) > 0.12))) {
      this.rule(this.x(rangeM), this.top, this.x(rangeM), this.bottom, COLOURS.muted, [2, 4]);
    }
    const labels = placed.map((who) => ({ text: shortened(who.seat), x: this.x(who.range_m) }));
    for (const { x } of labels) this.rule(x, this.top, x, this.bottom, COLOURS.text);
    // The names take two lines in turn. From the roof everyone is at about one range, and that is not enough.
    const isCrowded = labels.slice(2).some((label, n) => label.x - labels[n].x < this.pen.measureText(label.text + labels[n].text).width / 2);
    const shown = isCrowded ? [{ text: `${labels.length} people`, x: (labels[0].x + labels.at(-1).x) / 2 }] : labels;
    shown.forEach(({ text, x }, n) => this.text(text, x, this.top - 8 - 12 * (n % 2), "center", COLOURS.text));
  }
}

// `marks` maps a list of times in the trace to the look of its dots.
function drawWave(canvas, trace, { endS, spanS, colour, marks = {}, axis = true, empty }) {
  const timeOf = (n) => trace.start_s + n / trace.rate_hz;
  const points = (trace?.values ?? []).map((value, n) => [timeOf(n), value]).filter(([t]) => t > endS - spanS - 0.2);
  if (points.length < 2) return new Plot(canvas).message(empty);
  const [low, high] = extent(trace.values.slice(-1.5 * spanS * trace.rate_hz), 1);
  const plot = new Plot(canvas, [endS - spanS, endS], [low, high], { top: 0, bottom: axis ? 18 : 0 });
  plot.xAxis(axis && clockText, { from: 0, steps: CLOCK_STEPS_S });
  plot.line(points, colour);
  for (const [name, look] of Object.entries(marks)) {
    for (const t of trace[name]) {
      const value = trace.values[Math.round((t - trace.start_s) * trace.rate_hz)];
      if (value !== undefined) plot.dot(t, value, look.colour, look);
    }
  }
}

function drawOverTime(canvas, points, { nowS, colour, leastSpan, empty }) {
  const known = points.filter(([, value]) => value != null);
  if (!known.length) return new Plot(canvas).message(empty);
  const xs = [Math.min(known[0][0], nowS - 30), nowS + 1];
  const plot = new Plot(canvas, xs, extent(known.map(([, value]) => value), leastSpan), { left: 32 });
  plot.yAxis();
  plot.xAxis(clockText, { grid: false, from: 0, steps: CLOCK_STEPS_S });
  plot.line(points, colour, { width: 1.5 });
  if (points.at(-1)[1] != null) plot.dot(...points.at(-1), colour, { radius: 2.5 });
}
