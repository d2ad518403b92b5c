// Draws each Plot of plots.py with Plotly. Only the points in view are handed over, thinned to
// the plot's width, and one plot is drawn at a time, so the page always answers.
"use strict";

const TIME = "time (s)", RED = "#b00020";
const STYLES = {
  solid: { line: { width: 1.3 } },
  thin: { line: { width: 0.6 }, opacity: 0.6 },
  thick: { line: { width: 3.5 } },
  faint: { line: { width: 1.3 }, opacity: 0.35 },
  dashed: { line: { width: 1.2, dash: "5px,3px" } },
  dots: { mode: "markers" },
  steps: { line: { width: 1.6, shape: "hv" } },
  edge: { line: { width: 0 }, showlegend: false },
  band: { line: { width: 0 }, fill: "tonexty" },
};
const plots = [];
const spans = new Map(); // the x range of each group of plots that is zoomed in
const marks = { events: [], faults: [] }; // on every time axis
const pacing = { drawsUnseen: true, restShare: 0, isDrawing: false };

const unpack = (text) => new Float32Array(unpackBytes(text).buffer);

// Plotly reads tags in every label.
const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The ends of the span, and the least and greatest value in each column of pixels.
function inView(x, y, span, columns) {
  let first = 0, last = x.length - 1;
  while (span && first < last && x[first + 1] <= span[0]) first++;
  while (span && last > first && x[last - 1] >= span[1]) last--;
  const view = { x: [], y: [] }, width = Math.ceil((last - first + 1) / columns);
  for (let start = first; start <= last; start += width) {
    let least = start, greatest = start;
    for (let i = start + 1; i < start + width && i <= last; i++) {
      if (y[i] < y[least] || Number.isNaN(y[least])) least = i;
      if (y[i] > y[greatest] || Number.isNaN(y[greatest])) greatest = i;
    }
    const ends = [first, last].filter((i) => start <= i && i < start + width);
    for (const i of [...new Set([least, greatest, ...ends])].sort((a, b) => a - b)) {
      view.x.push(x[i]);
      view.y.push(y[i]);
    }
  }
  return view;
}

function eventsTrace() {
  const byTime = new Map();
  for (const [time, text] of marks.events) byTime.set(time, [...(byTime.get(time) ?? []), text]);
  const brief = (text) => asText(text.length > 44 ? text.slice(0, 43) + "…" : text);
  return {
    name: "event", mode: "markers", yaxis: "y2", showlegend: false, cliponaxis: false,
    x: [...byTime.keys()], y: [...byTime.keys()].map(() => 0),
    text: [...byTime.values()].map((texts) => texts.slice(-3).map(brief).join("<br>")),
    marker: { symbol: "triangle-up", size: 9, color: "#555" },
    hovertemplate: "%{text}<extra></extra>",
  };
}

class Plot {
  constructor(figure, content) {
    const xs = content.xs.map(unpack);
    this.content = content;
    this.lines = content.lines.map((line) => ({ ...line, x: xs[line.x], y: unpack(line.y) }));
    this.group = JSON.stringify([content.x_label, content.group]);
    this.isAgainstTime = content.x_label === TIME;
    this.isStale = true;
    this.ySpan = null;
    this.area = element("div", figure, { className: "area" });
    const tools = element("span", figure.querySelector("figcaption"), { className: "tools" });
    const actions = { "Zoom out": () => zoom(this.group, null), SVG: () => saveSvg(this), PDF: () => savePdf(this) };
    for (const [textContent, onclick] of Object.entries(actions)) element("button", tools, { textContent, onclick });
    this.area.style.height = `${this.height(this.area.clientWidth)}px`;
    plots.push(this);
  }

  isSeen() {
    const box = this.area.getBoundingClientRect();
    return box.bottom > 0 && box.top < innerHeight;
  }

  // The legend wraps above the plot, and must not squeeze it.
  height(width) {
    const labels = this.lines.map((line) => line.label).concat(this.content.limits.length ? ["limit"] : []);
    const entry = 50 + 6.5 * Math.max(...labels.map((label) => label.length));
    const rows = Math.ceil(labels.length / Math.max(Math.floor((width - 70) / entry), 1));
    return Number(getComputedStyle(this.area).getPropertyValue("--plot-height")) + 19 * rows;
  }

  // Plots of one group start with the same range, so that they line up.
  wholeSpan() {
    const lines = plots.filter((plot) => plot.group === this.group).flatMap((plot) => plot.lines);
    const ends = lines.flatMap((line) => [line.x[0], line.x.at(-1)]).filter(Number.isFinite);
    return [Math.min(...ends), Math.max(...ends)];
  }

  traces(span, width) {
    const traces = this.lines.map(({ label, x, y, colour, style }) => ({
      mode: "lines", ...STYLES[style], name: asText(label),
      line: { ...STYLES[style].line, color: colour, simplify: false }, // which can cut off a corner
      marker: { size: 5, color: colour }, fillcolor: `${colour}38`,
      ...(style === "dots" && !this.isAgainstTime ? { x: [...x], y: [...y] } : inView(x, y, span, width)),
    }));
    const { limits } = this.content, ends = span ?? this.wholeSpan();
    if (limits.length) {
      traces.push({
        name: "limit", mode: "lines", hoverinfo: "skip", line: { color: RED, width: 1, dash: "dot" },
        x: limits.flatMap(() => [...ends, null]), y: limits.flatMap((limit) => [limit, limit, null]),
      });
    }
    return traces;
  }

  layout(span, width) {
    const { unit, x_label, log_x, log_y, categories, y_bounds } = this.content;
    const axis = (title, isLog) => ({
      title: { text: asText(title), standoff: 6 }, type: isLog ? "log" : "linear", automargin: true,
      gridcolor: "#e8e8e8", zeroline: false, showline: true, linecolor: "#777", ticks: "outside",
      exponentformat: "power", hoverformat: ".5~g",
      ...(isLog && { minorloglabels: "complete", tickformat: "~g", nticks: 5 }), // more would collide
    });
    const ranged = (range, isLog) => range && { range: isLog ? range.map(Math.log10) : [...range] };
    const letters = Math.max(Math.floor((width - 80) / categories.length / 7), 4);
    const folded = (name) => (name.match(new RegExp(`.{1,${letters}}`, "gu")) ?? []).slice(0, 4).map(asText).join("<br>");
    const names = categories.length && { tickvals: [...categories.keys()], ticktext: categories.map(folded), tickangle: 0 };
    const shade = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: RED, opacity: 0.1, line: { width: 0 } };
    return {
      width, height: this.height(width), margin: { l: 66, r: 14, t: 6, b: 40 },
      font: { family: "Helvetica, Arial, sans-serif", size: 12, color: "#1c1c1c" },
      xaxis: {
        ...axis(x_label, log_x), ...names, ...ranged(span ?? (names && [-0.5, categories.length - 0.5]), log_x),
        ...(this.isAgainstTime && { hoverformat: ".3f" }),
      },
      yaxis: {
        ...axis(unit, log_y), ...ranged(this.ySpan, log_y),
        autorangeoptions: { clipmin: y_bounds[0] ?? undefined, clipmax: y_bounds[1] ?? undefined },
      },
      yaxis2: { overlaying: "y", visible: false, range: [0, 1], fixedrange: true },
      shapes: (this.isAgainstTime ? marks.faults : []).map(([x0, x1], i) => (
        { ...shade, x0, x1, name: "injected fault", showlegend: i === 0 })),
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal", maxheight: 0.7, uirevision: 1 },
      hovermode: this.isAgainstTime || log_x ? "x unified" : "closest",
    };
  }

  figure(width) {
    const span = spans.get(this.group) ?? (this.isAgainstTime ? this.wholeSpan() : null);
    return { data: this.traces(span, width), layout: this.layout(span, width) };
  }

  async draw() {
    if (this.area.layout?.width !== this.area.clientWidth) Plotly.purge(this.area); // or its legend lags
    const isFirst = !this.area.on, { data, layout } = this.figure(this.area.clientWidth);
    this.isStale = false;
    this.area.style.height = `${layout.height}px`;
    if (this.isAgainstTime) data.push(eventsTrace());
    const config = { displayModeBar: false, doubleClick: false, showTips: false, typesetMath: false };
    await Plotly.react(this.area, data, layout, { ...config, showAxisRangeEntryBoxes: false });
    if (isFirst) {
      this.area.on("plotly_relayout", (change) => this.dragged(change));
      this.area.on("plotly_doubleclick", () => zoom(this.group, null));
      this.area.on("plotly_hover", ({ xvals }) => this.isAgainstTime && announce("pointed", xvals[0]));
    }
  }

  dragged(change) {
    const rangeOf = (name, isLog) => {
      if (!Object.keys(change).some((key) => key.startsWith(`${name}.range`))) return null;
      return this.area.layout[name].range.map((end) => (isLog ? 10 ** end : end));
    };
    const span = rangeOf("xaxis", this.content.log_x), ySpan = rangeOf("yaxis", this.content.log_y);
    if (span) zoom(this.group, span);
    this.ySpan = ySpan ?? this.ySpan;
  }
}

function announce(name, detail) {
  dispatchEvent(new CustomEvent(name, { detail }));
}

// With no span, it zooms out.
function zoom(group, span) {
  spans.set(group, span);
  for (const plot of plots.filter((each) => each.group === group)) plot.ySpan = null;
  announce("zoomed", span);
  redraw((plot) => plot.group === group);
}

// Those in view come first.
async function redraw(isChanged = () => true) {
  for (const plot of plots.filter(isChanged)) plot.isStale = true;
  if (pacing.isDrawing) return;
  pacing.isDrawing = true;
  try {
    await plotlyLoaded;
    for (let plot; (plot = nextToDraw()); ) {
      const start = performance.now();
      await plot.draw();
      plot.drawnAt = performance.now();
      await new Promise((go) => setTimeout(go, pacing.restShare * (plot.drawnAt - start)));
    }
  } finally {
    pacing.isDrawing = false;
  }
}

function nextToDraw() {
  const stale = plots.filter((plot) => plot.isStale).sort((a, b) => (a.drawnAt ?? 0) - (b.drawnAt ?? 0));
  return stale.find((plot) => plot.isSeen()) ?? (pacing.drawsUnseen ? stale[0] : undefined);
}

addEventListener("resize", () => redraw((plot) => plot.area.layout?.width !== plot.area.clientWidth));
