// The body and its target in 3D, as plain SVG, which needs no graphics card. Drag to look around.

const BODY_SIZE = [0.62, 0.46, 0.09];
const AXES = [["x", "#0072b2"], ["y", "#d55e00"], ["z", "#009e73"]];
const FACES = [0, 1, 2].flatMap((axis) => [-1, 1].map((side) => (
  [[-1, -1], [-1, 1], [1, 1], [1, -1]].map(([a, b]) => {
    const corner = [];
    [corner[axis], corner[(axis + 1) % 3], corner[(axis + 2) % 3]] = [side, a, b];
    return corner.map((sign, i) => sign * BODY_SIZE[i]);
  }))));

function rotate([w, x, y, z], [a, b, c]) {
  const t = [2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)];
  return [a + w * t[0] + y * t[2] - z * t[1], b + w * t[1] + z * t[0] - x * t[2], c + w * t[2] + x * t[1] - y * t[0]];
}

class VehicleView {
  constructor(parent, body) {
    this.svg = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
    this.svg.setAttribute("viewBox", "-150 -115 300 230");
    this.svg.classList.add("view");
    this.svg.onpointermove = (move) => move.buttons && this.turn(move.movementX, move.movementY);
    element("p", parent, { className: "hint", textContent: `The solid body is the ${body}, and the dashed one is its target. Drag to look around.` });
    this.heading = 0.6; // of the viewer, from north
    this.dip = 0.45;
    this.poses = [];
  }

  turn(right, down) {
    this.heading += 0.01 * right;
    this.dip = Math.max(-1.5, Math.min(1.5, this.dip + 0.01 * down));
    this.show(...this.poses);
  }

  // From north, east and down to right, down and away.
  project([north, east, down]) {
    const ahead = north * Math.cos(this.heading) + east * Math.sin(this.heading);
    const right = east * Math.cos(this.heading) - north * Math.sin(this.heading);
    const [cos, sin] = [Math.cos(this.dip), Math.sin(this.dip)];
    return [95 * right, 95 * (down * cos - ahead * sin), ahead * cos + down * sin];
  }

  show(q, targetQ) {
    this.poses = [q, targetQ];
    if (![...q, ...targetQ].every(Number.isFinite)) return;
    const [body, target] = this.poses.map((pose) => (point) => this.project(rotate(pose, point)));
    const shape = (points, style) => ({
      depth: points.reduce((sum, point) => sum + point[2], 0) / points.length,
      text: `<polygon points="${points.map((point) => point.slice(0, 2).map((x) => x.toFixed(1))).join(" ")}" ${style}/>`,
    });
    const label = ([x, y], text, colour) => `<text x="${x.toFixed(1)}" y="${y.toFixed(1)}" fill="${colour}">${text}</text>`;
    const along = (axis, length) => [0, 1, 2].map((i) => (i === axis ? length : 0));
    const ring = [...Array(48).keys()].map((i) => this.project([1.3 * Math.cos(i * Math.PI / 24), 1.3 * Math.sin(i * Math.PI / 24), 0]));
    const solids = [
      ...FACES.map((face) => shape(face.map(body), 'fill="#b9bec4" fill-opacity=".85" stroke="#555"')),
      ...AXES.map(([, colour], i) => shape([body(along(i, BODY_SIZE[i])), body(along(i, 1))], `stroke="${colour}" stroke-width="3"`)),
    ];
    const ghosts = [
      ...FACES.slice(4).map((face) => shape(face.map(target), 'fill="none" stroke="#1c1c1c" stroke-dasharray="4 3"')),
      ...AXES.map(([, colour], i) => shape([target([0, 0, 0]), target(along(i, 1))], `stroke="${colour}" stroke-dasharray="2 6"`)),
    ];
    this.svg.innerHTML = [
      shape(ring, 'fill="none" stroke="#ccc"').text,
      label(this.project([1.42, 0, 0]), "N", "#777"), label(this.project([0, 1.42, 0]), "E", "#777"),
      ...[...solids.sort((a, b) => b.depth - a.depth), ...ghosts].map((each) => each.text),
      ...AXES.map(([name, colour], i) => label(body(along(i, 1.1)), name, colour)),
    ].join("");
  }
}
