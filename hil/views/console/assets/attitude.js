// The spacecraft in inertial space, in parallel projection.

import { blank, COLOURS } from "./page.js";

const HALF_SIZE = [0.36, 0.27, 0.45];
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const scaled = (a, factor) => a.map((value) => value * factor);
const unit = (a) => scaled(a, 1 / Math.hypot(...a));

function rotate([w, ...axis], v) {
  const twice = scaled(cross(axis, v), 2);
  const again = cross(axis, twice);
  return v.map((value, i) => value + w * twice[i] + again[i]);
}

const FACES = AXES.flatMap((normal, i) =>
  [1, -1].map((side) => ({
    normal: scaled(normal, side),
    corners: [[1, 1], [1, -1], [-1, -1], [-1, 1]].map(([a, b]) =>
      HALF_SIZE.map((half, j) => half * [side, a, b][(j - i + 3) % 3])),
  })));

export class AttitudeView {
  constructor(canvas) {
    Object.assign(this, { canvas, azimuth: 0.7, elevation: 0.4 });
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      this.azimuth -= event.movementX / 100;
      this.elevation = Math.max(-1.5, Math.min(1.5, this.elevation + event.movementY / 100));
      if (this.signals) this.draw(this.signals);
    });
  }

  draw(signals) {
    this.signals = signals;
    const [context, width, height] = blank(this.canvas);
    const right = [-Math.sin(this.azimuth), Math.cos(this.azimuth), 0];
    const level = scaled([right[1], -right[0], 0], Math.cos(this.elevation));
    const eye = [level[0], level[1], Math.sin(this.elevation)];
    const [up, radius] = [cross(eye, right), 0.42 * Math.min(width, height)];
    const project = (v) => [width / 2 + radius * dot(v, right), height / 2 - radius * dot(v, up)];
    const trace = (points) => {
      context.beginPath();
      points.forEach((point) => context.lineTo(...project(point)));
    };
    const arrow = ({ label, colour, from, to }) => {
      context.strokeStyle = context.fillStyle = colour;
      trace([from, to]);
      context.stroke();
      context.beginPath();
      context.arc(...project(to), 3.5, 0, 7);
      context.fill();
      context.fillText(label, ...project(scaled(to, 1.13)));
    };

    context.strokeStyle = "#2c3744";
    trace(Array.from({ length: 65 }, (_, i) => [Math.cos(i * Math.PI / 32), Math.sin(i * Math.PI / 32), 0]));
    context.stroke();
    Object.assign(context, { lineWidth: 2, textAlign: "center", textBaseline: "middle", font: "13px system-ui" });

    const truth = signals.vector("true.q_nb");
    const estimate = signals.last("fsw.attitude_known") ? signals.vector("fsw.q_nb") : null;
    const arrows = directions(signals, truth ?? estimate);
    arrows.filter(({ to }) => dot(to, eye) < 0).forEach(arrow);
    for (const { normal, corners } of truth ? FACES : []) {
      const facing = dot(rotate(truth, normal), eye);
      if (facing <= 0) continue;
      trace(corners.map((corner) => rotate(truth, corner)));
      context.fillStyle = `hsl(212 24% ${24 + 32 * facing}%)`;
      context.fill();
    }
    Object.assign(context, { strokeStyle: "#f4f7fa", lineWidth: 1 });
    context.setLineDash([4, 4]);
    for (const { corners } of estimate ? FACES.filter(({ normal }) => dot(rotate(estimate, normal), eye) > 0) : []) {
      trace([...corners, corners[0]].map((corner) => rotate(estimate, corner)));
      context.stroke();
    }
    context.setLineDash([]);
    context.lineWidth = 2;
    arrows.filter(({ to }) => dot(to, eye) >= 0).forEach(arrow);
  }
}

// The body's axes, from their faces; and the Sun, nadir and the field, from outside the body.
function directions(signals, attitude) {
  if (!attitude) return [];
  const inertial = (v) => v && unit(rotate(attitude, v));
  const position = signals.vector("true.position_n_m");
  const outside = [
    ["Sun", COLOURS[4], inertial(signals.vector("true.sun_b"))],
    ["nadir", COLOURS[5], position && unit(scaled(position, -1))],
    ["field", COLOURS[3], inertial(signals.vector("true.field_b_t") ?? signals.vector("sensor.field_b_t"))],
  ];
  return [
    ...AXES.map(inertial).map((axis, i) => (
      { label: "xyz"[i], colour: COLOURS[i], from: scaled(axis, HALF_SIZE[i]), to: scaled(axis, 0.72) })),
    ...outside.filter(([, , way]) => way).map(([label, colour, way], i) => (
      { label, colour, from: scaled(way, 0.64), to: scaled(way, i === 2 ? 0.84 : 1.02) })),
  ];
}
