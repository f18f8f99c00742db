// Asks for a window of the run several times a second, and shows it.

import { AttitudeView } from "./attitude.js";
import { makeCharts } from "./charts.js";
import { setUpControls } from "./controls.js";
import { $, ask, countText, element, Signals } from "./page.js";

const REFRESH_MS = 80;
const TROUBLE = /fail|fault|refused|unexplained|silent|lost|safe|unplugged|restarted/;
const COUNTS = ["missed", "retries", "damaged", "stale", "repeated", "far_damaged", "restarts"];

const milliseconds = (seconds) => (Number.isFinite(seconds) ? `${(1000 * seconds).toFixed(2)} ms` : "–");

function healthRows(signals) {
  const out = signals.last("fsw.devices_out");
  const rows = [["Devices out", Number.isFinite(out) ? `${out}` : "–", out > 0]];
  const [late, overruns] = [signals.last("link.lateness_s"), signals.last("link.overruns")];
  if (Number.isFinite(late)) rows.push(["Deadlines", `${milliseconds(late)} late, ${overruns} overruns`, overruns > 0]);
  if (signals.last("link.made_safe")) rows.push(["Actuators", "made safe: no commands", true]);
  for (const peer of signals.parts("link.missed").map((column) => column.split(".")[2])) {
    const of = (figure) => signals.last(`link.${figure}.${peer}`);
    const troubles = COUNTS.filter(of).map((count) => countText(count, of(count)));
    rows.push([`Link to ${peer}`, troubles.join(", ") || "no errors", troubles.length > 0]);
    rows.push(["Round trip", `${milliseconds(of("round_trip_s"))}, computing for ${milliseconds(of("compute_s"))}`]);
  }
  return rows.flatMap(([name, text, bad]) => [element("dt", {}, name), element("dd", { className: bad ? "bad" : "" }, text)]);
}

function showEvents(events) {
  const key = JSON.stringify([events.length, events.at(-1)]);
  if ($("events").dataset.key === key) return; // Keeps the reader's place and selection.
  $("events").dataset.key = key;
  $("events").replaceChildren(...events.reverse().map(({ t_s, name, text }) => element("li", {},
    element("time", {}, `${t_s.toFixed(1)} s`),
    element("span", { className: TROUBLE.test(name) ? "bad" : "" }, `${name.replaceAll("_", " ")}: ${text}`))));
}

// Returns the time to show, which moves on while playing.
function setUpPlayback([first, last]) {
  $("playback").hidden = false;
  Object.assign($("slider"), { min: first, max: last, value: first });
  let [playing, before] = [false, performance.now()];
  $("play").onclick = () => {
    playing = !playing;
  };
  return () => {
    const now = performance.now();
    if (playing) $("slider").valueAsNumber += ((now - before) / 1000) * $("speed").value;
    playing &&= $("slider").valueAsNumber < last - 1e-6;
    [before, $("play").textContent] = [now, playing ? "Stop" : "Play"];
    return $("slider").valueAsNumber + 1e-6;
  };
}

async function watch() {
  const about = await ask("/about");
  document.title = `${about.name} · Gyrostat`;
  $("name").textContent = about.name;
  if (about.controls) setUpControls(about.controls, about.realtime);
  const shownTime = about.controls ? () => "inf" : setUpPlayback((await ask("/window")).recorded_s);
  const [view, charts] = [new AttitudeView($("attitude")), makeCharts($("charts"), about.own)];
  for (;;) {
    const spanS = Number($("span").value);
    const shown = await ask(`/window?span=${spanS}&at=${shownTime()}`);
    const [{ events, state }, signals] = [shown, new Signals(about.columns, shown)];
    $("state").textContent = state === "running" ? (about.realtime ? "real time" : "lockstep") : state;
    $("pause").textContent = state === "paused" ? "Resume" : "Pause";
    $("mode").textContent = about.modes[signals.last("mode")]?.replaceAll("_", " ") ?? "no mode yet";
    $("clock").textContent = `${signals.endS.toFixed(1)} of ${about.duration_s.toFixed(0)} s`;
    $("health").replaceChildren(...healthRows(signals));
    showEvents(events);
    view.draw(signals);
    charts.forEach((chart) => chart.choose(signals));
    charts.forEach((chart) => chart.draw(signals, spanS));
    await new Promise((resume) => setTimeout(resume, REFRESH_MS));
  }
}

watch().catch((error) => {
  $("state").classList.add("bad");
  $("state").textContent = error instanceof RangeError ? error.message : "ended";
  if (!/fetch|load|network/i.test(error.message) && !(error instanceof RangeError)) throw error;
});
