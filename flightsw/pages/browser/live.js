// The live page's plots, its alarm and its link to the report. station.py calls `frame`.

const WINDOW_S = 20, KEPT_ROWS = 12000, LOST_MS = 1500;
const live = { heardAt: Date.now() + 8000, notice: "", pausedSpan: null, times: [], view: null };
// Drawing takes at most a third of the time, since the browser may share its machine with the loop.
Object.assign(pacing, { drawsUnseen: false, restShare: 2 });

function frame({ notice, contents, rows, poses, events }) {
  Object.assign(live, { heardAt: Date.now(), notice });
  showAlarm();
  if (contents && !live.view) mount(contents);
  live.view.show(...poses);
  marks.events = events;
  const lines = plots.flatMap((plot) => plot.lines);
  for (const [time, ...values] of rows.filter(([time]) => !(time <= live.times.at(-1)))) {
    live.times.push(time);
    lines.forEach((line, i) => line.y.push(values[i]));
  }
  if (!live.pausedSpan) {
    const extra = Math.max(live.times.length - KEPT_ROWS, 0);
    for (const values of [live.times, ...lines.map((line) => line.y)]) values.splice(0, extra);
    follow();
  }
  return 1;
}

function mount(contents) {
  const holder = document.querySelector(".live-plots");
  live.view = new VehicleView(document.querySelector(".live-vehicle"), "estimate");
  for (const content of contents) {
    const figure = element("figure", holder, { className: "plot" });
    element("h3", element("figcaption", figure), { textContent: content.title });
    for (const line of new Plot(figure, content).lines) Object.assign(line, { x: live.times, y: [] });
  }
  document.getElementById("pause").onclick = () => pause(live.pausedSpan ? null : spans.get(plots[0].group));
  addEventListener("zoomed", ({ detail }) => pause(detail ?? plots[0].wholeSpan()));
  addEventListener("scroll", () => redraw(() => false));
  holder.addEventListener("pointerdown", ({ target }) => target.closest(".draglayer") && pause(spans.get(plots[0].group)), true);
}

function follow() {
  const end = Math.max(live.times.at(-1), WINDOW_S);
  spans.set(plots[0].group, [end - WINDOW_S, end]);
  redraw();
}

// With no span, the plots go on.
function pause(span) {
  live.pausedSpan = span;
  document.getElementById("pause").textContent = span ? "Resume plots" : "Pause plots";
  document.getElementById("paused").hidden = !span;
  if (span) return;
  for (const plot of plots) plot.ySpan = null;
  follow();
}

// The browser raises the alarm by itself, since a lost connection cannot say that it is lost.
function showAlarm() {
  const alarm = document.getElementById("alarm"), isLost = Date.now() - live.heardAt > LOST_MS;
  const text = isLost && !live.notice.startsWith("RUN ENDED")
    ? "CONNECTION LOST. This page is stale, and the rig may still be moving." : live.notice;
  alarm.firstElementChild.textContent = text;
  alarm.hidden = !text;
  alarm.className = text.endsWith("was confirmed.") ? "calm" : "";
}

// The page keeps the report itself, since its server ends with the run.
async function keepReport(address, note) {
  const alarm = document.getElementById("alarm"), answer = await fetch(address);
  if (answer.ok) {
    const href = URL.createObjectURL(await answer.blob());
    alarm.append(" ");
    element("a", alarm, { href, target: "_blank", textContent: "Open the report" });
  }
  element("small", alarm, { textContent: note });
  element("style", document.head, { textContent: "#popup { display: none; }" });
  setTimeout(() => window.socket.disconnect(), 500);
  return 1;
}

setInterval(showAlarm, 250);
