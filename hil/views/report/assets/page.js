"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function unpack(_key, value) {
  if (!value?.bdata) return value;
  const bytes = Uint8Array.from(atob(value.bdata), (character) => character.charCodeAt(0));
  return new (value.dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
}

// The vertical range that holds what is drawn between two times, if anything is.
function fittedRange(plot, [start, end]) {
  const scale = plot.layout.yaxis.type === "log" ? Math.log10 : Number;
  let low = Infinity;
  let high = -Infinity;
  for (const trace of plot.data.filter((trace) => trace.visible !== "legendonly")) {
    trace.x.forEach((x, index) => {
      const y = scale(trace.y[index]);
      if (x >= start && x <= end && Number.isFinite(y)) {
        low = Math.min(low, y);
        high = Math.max(high, y);
      }
    });
  }
  const margin = 0.06 * (high - low);
  return margin > 0 ? [low - margin, high + margin] : null;
}

// Plotly.update raises no relayout event, so following a zoom cannot start another.
function linkTimeAxes(plots) {
  const homes = new Map(plots.map((plot) => [plot, [...plot.layout.yaxis.range]]));
  for (const source of plots) {
    const whole = String(source.layout.xaxis.range);
    source.on("plotly_relayout", (change) => {
      const changed = (axis) => Object.keys(change).some((key) => key.startsWith(axis));
      if (!changed("xaxis")) return;
      const times = [...source.layout.xaxis.range];
      for (const plot of plots) {
        if (plot === source && changed("yaxis")) continue;
        const refit = String(times) !== whole && !plot.layout.yaxis.fixedrange;
        const values = (refit && fittedRange(plot, times)) || homes.get(plot);
        Plotly.update(plot, {}, { "xaxis.range": [...times], "yaxis.range": [...values] });
      }
    });
  }
}

async function drawFigures() {
  const linked = [];
  for (const figure of document.querySelectorAll("figure")) {
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent, unpack);
    const plot = await Plotly.newPlot(figure.querySelector(".plot"), data, layout, CONFIG);
    if (layout.meta?.linked) linked.push(plot);
    await new Promise((resume) => setTimeout(resume)); // Lets the page paint and scroll.
  }
  linkTimeAxes(linked);
}

const figuresDrawn = drawFigures();
