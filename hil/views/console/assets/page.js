// What the other modules share: the server, and making elements and canvases.

export const $ = (id) => document.getElementById(id);

// Children are nodes or plain text, so nothing from a run can become markup.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// One of a link's counts, in the words of a run's summary.
export function countText(what, count) {
  const missed = count === 1 ? "reply missed its deadline" : "replies missed their deadline";
  return `${count.toLocaleString("en-US")} ${what === "missed" ? missed : what.replaceAll("_", " ")}`;
}

export async function ask(path, body) {
  const headers = { "X-Token": location.hash.slice(1) };
  const response = await fetch(path, body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers });
  const content = await response.json();
  if (!response.ok && !body) throw new RangeError(content.text);
  return content;
}

// A cleared context that counts in CSS pixels, with its width and height.
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  return [context, width, height];
}

export const COLOURS = ["#56b4e9", "#f0883e", "#3fcf9a", "#d98bbd", "#e6c84f", "#a899f5"];

function unpacked(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

// A window of the run, by the names of the log's columns: its last tick, and a curve for each plot.
export class Signals {
  constructor(columns, { row, curves, end_s }) {
    Object.assign(this, { columns, row: unpacked(row), endS: end_s });
    this.curves = new Map(Object.entries(curves).map(([column, packed]) => [column, unpacked(packed)]));
  }

  parts(signal) {
    return this.columns.filter((name) => name === signal || name.startsWith(`${signal}.`));
  }

  // Each curve has times of its own, because each keeps its own extremes.
  curve(column) {
    const both = this.curves.get(column);
    return { times: both.subarray(0, both.length / 2), values: both.subarray(both.length / 2) };
  }

  last(column) {
    return this.row[this.columns.indexOf(column)] ?? NaN;
  }

  // Null unless it is there, finite and not zero.
  vector(signal) {
    const values = this.parts(signal).map((column) => this.last(column));
    return Math.hypot(...values) > 0 ? values : null;
  }
}
