// Brings a saved page to life.

const FRAME_SIZE = 9; // the time, the body's quaternion and the target's

function contentOf(parent, name) {
  return JSON.parse(parent.querySelector(`script.${name}`)?.textContent ?? "[]");
}

function addReplay(figure) {
  const content = contentOf(figure, "content"), frames = unpack(content.frames);
  const view = new VehicleView(figure, content.body), row = element("div", figure, { className: "player" });
  const [start, end] = [frames[0], frames.at(-FRAME_SIZE)];
  const button = element("button", row, { textContent: "Play" });
  const slider = element("input", row, { type: "range", min: start, max: end, step: "any", ariaLabel: "time" });
  const clock = element("output", row);

  function show(time) {
    let at = 0;
    while (frames[at + FRAME_SIZE] <= time) at += FRAME_SIZE;
    slider.value = time;
    clock.value = `${frames[at].toFixed(2)} s`;
    view.show(frames.slice(at + 1, at + 5), frames.slice(at + 5, at + 9));
  }

  function play(lastMs) {
    requestAnimationFrame((nowMs) => {
      const time = slider.valueAsNumber + Math.max(nowMs - lastMs, 0) / 1e3;
      if (button.textContent !== "Pause") return;
      show(time);
      if (time < end) play(nowMs);
      else button.textContent = "Play";
    });
  }

  button.onclick = () => {
    button.textContent = button.textContent === "Play" ? "Pause" : "Play";
    if (slider.valueAsNumber >= end - 1e-3) show(start);
    play(performance.now());
  };
  slider.oninput = () => show(slider.valueAsNumber);
  addEventListener("pointed", ({ detail }) => button.textContent === "Play" && show(detail));
  show(start);
}

Object.assign(marks, { events: contentOf(document, "events"), faults: contentOf(document, "faults") });
for (const figure of document.querySelectorAll("figure.plot")) new Plot(figure, contentOf(figure, "content"));
document.querySelectorAll("figure.vehicle").forEach(addReplay);
redraw();
