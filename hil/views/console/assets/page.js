// What the other modules share: the server, and making elements and canvases.

export const $ = (id) => document.getElementById(id);

// Children are nodes or plain text, so nothing from a run can become markup.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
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

// A window of the run, by the names of the log's columns.
export class Signals {
  constructor(columns, packed) {
    const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
    this.columns = columns;
    this.values = new Float64Array(bytes.buffer);
    this.length = this.values.length / columns.length;
  }

  parts(signal) {
    return this.columns.filter((name) => name === signal || name.startsWith(`${signal}.`));
  }

  series(column) {
    const place = this.columns.indexOf(column);
    return Array.from({ length: this.length }, (_, row) => this.values[row * this.columns.length + place]);
  }

  last(column) {
    const place = this.columns.indexOf(column);
    return place < 0 || !this.length ? NaN : this.values.at(place - this.columns.length);
  }

  // Null unless it is there, finite and not zero.
  vector(signal) {
    const values = this.parts(signal).map((column) => this.last(column));
    return Math.hypot(...values) > 0 ? values : null;
  }
}
