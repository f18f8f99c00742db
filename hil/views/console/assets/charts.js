// Scrolling plots. A chart draws the first of its choices of signals that the run has.

import { blank, COLOURS, element } from "./page.js";

const DEGREES = 180 / Math.PI;
const MARGIN = { left: 52, right: 6, top: 6, bottom: 16 };
const CHARTS = [
  { title: "Rate (deg/s)", choices: [["true.rate_b_rad_s"], ["fsw.rate_b_rad_s"]], factor: DEGREES },
  { title: "Error (deg)", choices: [["true.pointing_error_deg", "true.knowledge_error_deg"]], log: true },
  { title: "Wheel momentum (N m s)", choices: [["true.wheel_momentum_b_nms"], ["fsw.excess_momentum_b_nms"]] },
  { title: "Gimbals (deg)", choices: [["true.gimbal_rad"]], factor: DEGREES },
  { title: "Dipoles (A m²)", choices: [["true.dipole_am2"]] },
];

const label = (column) => column.split(".").at(-1).replace("_error_deg", "");
const short = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(3))) : "–");

// Round values that cover a range in about `count` steps.
function ticks(low, high, count, least = 0) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

class Chart {
  constructor(parent, settings) {
    Object.assign(this, settings, { canvas: element("canvas"), legend: element("span") });
    this.section = element("section", { hidden: true }, element("h2", {}, this.title, this.legend), this.canvas);
    parent.append(this.section);
  }

  // Showing a chart resizes the others, so all choose before any draws.
  choose(signals) {
    const choices = this.choices.map((names) => names.flatMap((name) => signals.parts(name)));
    const drawable = (columns) => columns.some((column) => signals.curve(column).values.some(Number.isFinite));
    this.columns = choices.find(drawable) ?? [];
    if (this.columns.length) this.section.hidden = false;
  }

  draw(signals, spanS) {
    const { columns } = this;
    const curves = columns.map((column) => signals.curve(column));
    const factor = this.factor ?? 1;
    this.legend.replaceChildren(...columns.map((column, i) => {
      const entry = element("small", {}, `${label(column)}: ${short(factor * curves[i].values.at(-1))}`);
      entry.style.color = COLOURS[i % COLOURS.length];
      return entry;
    }));
    const scale = (value) => (this.log ? Math.log10(Math.max(value, 1e-4)) : factor * value);
    this.plot(curves.map(({ times, values }) => ({ times, values: values.map(scale) })), signals.endS, spanS);
  }

  plot(lines, endS, spanS) {
    const [context, width, height] = blank(this.canvas);
    const finite = lines.map(({ values }) => values.filter(Number.isFinite));
    const least = Math.min(...finite.map((values) => Math.min(...values)));
    const most = Math.max(...finite.map((values) => Math.max(...values)));
    if (least > most) return;
    const room = 0.06 * (most - least) + 1e-3 * Math.abs(most) || 1;
    const [low, high] = this.log ? [Math.floor(least - room), Math.ceil(most + room)] : [least - room, most + room];
    const start = Math.max(endS - spanS, 0);
    const x = (t) => MARGIN.left + ((t - start) / spanS) * (width - MARGIN.left - MARGIN.right);
    const y = (value) => MARGIN.top + ((high - value) / (high - low)) * (height - MARGIN.top - MARGIN.bottom);

    Object.assign(context, { textAlign: "right", textBaseline: "middle" });
    for (const value of ticks(low, high, height / 19, this.log ? 1 : 0)) {
      context.fillStyle = "#2c3744";
      context.fillRect(MARGIN.left, y(value), width, 1);
      context.fillStyle = "#93a1b1";
      context.fillText(Number((this.log ? 10 ** value : value).toPrecision(5)), MARGIN.left - 5, y(value));
    }
    for (const t of ticks(start, start + spanS, width / 100)) context.fillText(`${t} s`, x(t) + 5, height - 6);
    Object.assign(context, { lineWidth: 1.4, lineJoin: "bevel" });
    lines.forEach(({ times, values }, i) => {
      context.strokeStyle = context.fillStyle = COLOURS[i % COLOURS.length];
      context.beginPath();
      values.forEach((value, k) => {
        const [across, down] = [x(times[k]), y(value)];
        if (Number.isFinite(values[k - 1])) return context.lineTo(across, down);
        context.moveTo(across, down);
        // A value with no neighbour makes no line.
        if (!Number.isFinite(values[k + 1])) context.fillRect(across - 1, down - 1, 2, 2);
      });
      context.stroke();
    });
  }
}

export function makeCharts(parent, ownSignals) {
  const own = ownSignals.map((name) => ({ title: name, choices: [[name]] }));
  return [...CHARTS, ...own].map((settings) => new Chart(parent, settings));
}
