"use strict";
// Hover and zoom for the timeline. The printed picture stays until a range is chosen, or the screen
// is too narrow for its text; then the panels are redrawn on a canvas from the page's data.
for (const figure of document.querySelectorAll(".explorer")) explore(figure);

function explore(figure) {
  const { axis, box, panels } = JSON.parse(figure.querySelector("script").textContent);
  const picture = figure.querySelector(".picture");
  const canvas = add(picture, "canvas");
  const mark = add(picture, "div", "mark");
  const tip = add(picture, "div", "tip");
  const controls = document.createElement("div");
  controls.className = "controls quiet";
  picture.after(controls);
  const status = add(controls, "span");
  const reset = add(controls, "button");
  reset.textContent = "Show all";
  let [from, to] = [0, axis.length];
  let plot; // Left, top, right and bottom of the plotted area, in pixels.
  let anchor = null;

  const timeAt = (x) => from + ((x - plot[0]) / (plot[2] - plot[0])) * (to - from);
  const pointer = (event) => {
    const bounds = picture.getBoundingClientRect();
    const x = Math.min(Math.max(event.clientX - bounds.left, plot[0]), plot[2]);
    return [x, event.clientY - bounds.top];
  };
  const hide = () => { mark.hidden = tip.hidden = true; };

  function show(start, end) {
    [from, to] = [start, end];
    const zoomed = to - from < axis.length;
    const width = picture.clientWidth;
    figure.classList.toggle("redrawn", zoomed || width < 560);
    const height = Math.max(width * aspect(picture.querySelector("svg")), 150 * panels.length + 45);
    plot = figure.classList.contains("redrawn")
      ? draw(canvas, width, height, axis, panels, from, to)
      : box.map((share, at) => share * (at % 2 ? picture.clientHeight : width));
    status.textContent = zoomed
      ? `Showing ${stamp(axis, from, (to - from) / 100)} to ${stamp(axis, to, (to - from) / 100)}.`
      : "Point for values. Drag across to zoom.";
    reset.hidden = !zoomed;
    hide();
  }

  function point(event) {
    const [x, y] = pointer(event);
    const other = anchor ?? x;
    mark.classList.toggle("range", anchor !== null);
    Object.assign(mark.style, pixels({
      left: Math.min(x, other), width: Math.abs(x - other), top: plot[1], height: plot[3] - plot[1],
    }));
    const time = timeAt(x);
    const lines = panels.map((panel) => describe(panel, time)).filter(Boolean);
    tip.textContent = [stamp(axis, time, (to - from) / 500), ...lines].join("\n");
    mark.hidden = tip.hidden = false;
    const left = x + 12 + tip.offsetWidth < picture.clientWidth ? x + 12 : x - 12 - tip.offsetWidth;
    Object.assign(tip.style, pixels({ left: Math.max(left, 0), top: Math.max(y - tip.offsetHeight - 8, 0) }));
  }

  picture.addEventListener("pointermove", point);
  picture.addEventListener("pointerleave", (event) => { if (event.pointerType === "mouse") hide(); });
  picture.addEventListener("pointercancel", () => { anchor = null; hide(); });
  picture.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    picture.setPointerCapture(event.pointerId);
    point(event);
    [anchor] = pointer(event);
  });
  picture.addEventListener("pointerup", (event) => {
    const [x] = pointer(event);
    const ends = anchor !== null && Math.abs(x - anchor) > 5 && [Math.min(x, anchor), Math.max(x, anchor)].map(timeAt);
    anchor = null;
    if (ends && ends[1] - ends[0] > axis.length * 1e-8) show(...ends);
  });
  picture.addEventListener("dblclick", () => show(0, axis.length));
  reset.addEventListener("click", () => show(0, axis.length));
  window.addEventListener("resize", () => show(from, to));
  show(from, to);
}

function add(parent, tag, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

function aspect(svg) {
  return svg.viewBox.baseVal.height / svg.viewBox.baseVal.width;
}

function pixels(sizes) {
  return Object.fromEntries(Object.entries(sizes).map(([name, size]) => [name, `${size}px`]));
}

// The piece of a panel that holds a time.
function pieceAt({ edges }, time) {
  let [low, high] = [0, edges.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= time) low = middle; else high = middle;
  }
  return low;
}

function valueAt({ edges, begin, end }, at, time) {
  if (!end) return begin[at];
  return begin[at] + ((end[at] - begin[at]) * (time - edges[at])) / (edges[at + 1] - edges[at] || 1);
}

function amount(value) {
  return value.toLocaleString("en", Number.isInteger(value) ? {} : { maximumSignificantDigits: 4 });
}

function describe(panel, time) {
  if (panel.bars) {
    const present = panel.numbers.filter((_, at) => panel.bars[at][0] <= time && time < panel.bars[at][2]);
    return `jobs present: ${present.slice(0, 8).join(", ") || "none"}${present.length > 8 ? ", …" : ""}`;
  }
  const at = pieceAt(panel, time);
  if (panel.layers) {
    const known = panel.layers.filter(({ values }) => values[at] !== null);
    return known.map(({ name, values }) => `${name}: ${amount(values[at])} ${panel.unit}`).join("\n");
  }
  const value = `${amount(valueAt(panel, at, time))} ${panel.unit}`;
  if (!panel.binned) return `${panel.name} = ${value}`;
  const range = panel.high ? `, from ${amount(panel.low[at])} to ${amount(panel.high[at])}` : "";
  return `${panel.name}: local mean ${value}${range}`;
}

// Seconds since 1970 on the trace's own wall clock, or the bare number.
function local(axis, time) {
  return axis.start + time + axis.shifts.findLast(([since], at) => !at || since <= time)[1];
}

// A time, with as many digits as `step` makes meaningful. `brief` leaves out what ticks share.
function stamp(axis, time, step, brief = false) {
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 12);
  if (axis.kind === "number") return local(axis, time).toFixed(decimals);
  const [whole, part] = local(axis, time).toFixed(Math.min(decimals, 6)).split(".");
  const text = new Date(whole * 1000).toISOString();
  const [date, clock] = [text.slice(0, 10), text.slice(11, step < 60 ? 19 : 16) + (part ? `.${part}` : "")];
  if (axis.kind === "clock") return clock;
  if (!brief) return `${date} ${clock}`;
  return step >= 86400 || clock === "00:00" ? date : clock;
}

function roundStep(least, ofSeconds) {
  if (ofSeconds && least > 1) {
    const steps = [2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
    return steps.find((step) => step >= least) ?? 86400 * roundStep(Math.max(least / 86400, 1));
  }
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((digit) => digit * power >= least);
}

// Draws every panel for a range of time, and returns the plotted area.
function draw(canvas, width, height, axis, panels, from, to) {
  const ratio = window.devicePixelRatio;
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "13px system-ui, sans-serif";
  const [left, right, bottom] = [48, width - 10, height - 42];
  const x = (time) => left + ((time - from) / (to - from)) * (right - left);
  const write = (text, atX, atY, align) => {
    Object.assign(pen, { fillStyle: "#222", textAlign: align, textBaseline: "middle" });
    pen.fillText(text, atX, atY);
  };
  const rule = (...rectangle) => { pen.fillStyle = "#e6e6e6"; pen.fillRect(...rectangle); };

  const room = pen.measureText(stamp(axis, to, (to - from) / 20, true)).width + 36;
  const step = roundStep(((to - from) * Math.max(room, to - from > 86400 ? 90 : 0)) / (right - left), axis.kind !== "number");
  const first = from + Math.ceil(local(axis, from) / step) * step - local(axis, from);
  const ticks = Array.from({ length: Math.floor((to - first) / step + 1e-9) + 1 }, (_, at) => first + at * step);
  for (const time of ticks) {
    const text = stamp(axis, time, step, true);
    write(text, Math.min(x(time), width - pen.measureText(text).width / 2), bottom + 13, "center");
  }
  const since = axis.kind === "calendar" ? `time from ${stamp(axis, from, 60).slice(0, 10)}` : "time of day";
  write(axis.label || since, (left + right) / 2, bottom + 32, "center");

  panels.forEach((panel, at) => {
    const [top, base] = [(bottom * at) / panels.length + 30, (bottom * (at + 1)) / panels.length];
    write(panel.name + (panel.unit ? `, ${panel.unit}` : ""), left, top - 12, "left");
    for (const time of ticks) rule(x(time), top, 1, base - top);
    const area = { pen, x, top, base, left, right, from, to, write, rule };
    (panel.bars ? drawBars : panel.layers ? drawLayers : drawCurve)(panel, area);
  });
  return [left, 30, right, bottom];
}

function drawBars(panel, { pen, x, top, base, left, from, to, write }) {
  const row = (base - top) / panel.bars.length;
  panel.bars.forEach((times, at) => {
    const [arrival, start, departure] = times.map((time) => x(Math.min(Math.max(time, from), to)));
    pen.fillStyle = panel.waiting;
    pen.fillRect(arrival, top + row * (at + 0.2), start - arrival, row * 0.6);
    pen.fillStyle = panel.color;
    // A job in view keeps a sliver however brief it is.
    const least = times[0] <= to && times[2] >= from && departure - arrival < 2 ? 2 : 0;
    pen.fillRect(start, top + row * (at + 0.2), Math.max(departure - start, least), row * 0.6);
    if (at % Math.ceil(14 / row) === 0) write(panel.numbers[at], left - 6, top + row * (at + 0.5), "right");
  });
}

// Rules and labels for values up to a peak. It returns where a value lies.
function drawScale(peak, least, { top, base, left, right, write, rule }) {
  const y = (value) => base - (value / peak) * (base - top - 4);
  const step = Math.max(roundStep(peak / 4), least);
  for (let level = 0; level <= peak; level += step) {
    rule(left, y(level), right - left, 1);
    write(level.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 }), left - 6, y(level), "right");
  }
  return y;
}

// Areas on top of one another, or a line for each layer, with a value for each bin.
function drawLayers(panel, area) {
  const { pen, x, right, top, from, to, write } = area;
  const first = pieceAt(panel, from);
  const bins = Array.from({ length: pieceAt(panel, to) - first + 1 }, (_, at) => first + at);
  const height = (at) => panel.layers.reduce(
    (most, { values }) => (panel.stacked ? most + values[at] : Math.max(most, values[at])), 0);
  const y = drawScale(Math.max(...bins.map(height)) || 1, 0, area);
  for (const at of bins) {
    const [left, end] = [x(Math.max(panel.edges[at], from)), x(Math.min(panel.edges[at + 1], to))];
    let below = 0;
    for (const { color, values } of panel.layers) {
      if (values[at] === null) continue;
      pen.fillStyle = color;
      const thickness = panel.stacked ? y(0) - y(values[at]) : 2;
      pen.fillRect(left, y(below + values[at]), end - left + 0.5, thickness);
      if (panel.stacked) below += values[at];
    }
  }
  // The key names as many layers as have room beside the title.
  let place = area.left + pen.measureText(`${panel.name}, ${panel.unit}`).width + 16;
  for (const { name, color } of panel.layers.length > 1 ? panel.layers : []) {
    if (place + pen.measureText(name).width + 14 > right) break;
    pen.fillStyle = color;
    pen.fillRect(place, top - 17, 10, 10);
    write(name, place + 14, top - 12, "left");
    place += pen.measureText(name).width + 26;
  }
}

function drawCurve(panel, area) {
  const { pen, x, base, left, right, from, to } = area;
  const [first, last] = [pieceAt(panel, from), pieceAt(panel, to)];
  const highs = panel.high ?? panel.begin;
  const peak = highs.slice(first, last + 1).reduce((most, value) => Math.max(most, value), 0) || 1;
  const y = drawScale(peak, panel.unit === "jobs" && peak >= 1 ? 1 : 0, area);
  const trace = (value) => {
    const points = [];
    for (let at = first; at <= last; at++) {
      for (const edge of [Math.max(panel.edges[at], from), Math.min(panel.edges[at + 1], to)]) {
        points.push([x(edge), y(value(at, edge))]);
      }
    }
    return points;
  };
  const path = (points) => { pen.beginPath(); for (const point of points) pen.lineTo(...point); };
  const line = trace((at, time) => valueAt(panel, at, time));
  Object.assign(pen, { fillStyle: panel.color, strokeStyle: panel.color, globalAlpha: 0.25, lineWidth: 1, lineJoin: "round" });
  path(panel.high
    ? [...trace((at) => panel.high[at]), ...trace((at) => panel.low[at]).reverse()]
    : [[left, base], ...line, [right, base]]);
  pen.fill();
  // A peak narrower than a pixel would vanish from a fill.
  if (panel.high) pen.stroke();
  Object.assign(pen, { globalAlpha: 1, lineWidth: last - first < 200 ? 2 : 1 });
  path(line);
  pen.stroke();
}
