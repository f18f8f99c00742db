// The forms and buttons that command a live run.

import { $, ask, element } from "./page.js";

const SHORTCUTS = {
  "Dump on": { dump: true },
  "Dump off": { dump: false },
  "Use wheels": { actuator: "wheels" },
  "Use CMGs": { actuator: "cmgs" },
  "Restore devices": { restore: true },
};

async function send(command) {
  const answer = await ask("/command", command).catch(() => ({ accepted: false, text: "the run has ended" }));
  $("answer").className = answer.accepted ? "" : "bad";
  $("answer").textContent = answer.accepted ? `Tick ${answer.tick}: ${answer.text}` : `Refused: ${answer.text}`;
}

const offer = (select, values) => select.replaceChildren(...values.map((value) => new Option(value)));

// A number or a truth value if it reads as one. Anything else goes as text, for the run to judge.
function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text.trim();
  }
}

const numbers = (text) => text.split(/[,\s[\]]+/).filter(Boolean).map(parsed);

function onSubmit(id, command) {
  $(id).addEventListener("submit", (event) => {
    event.preventDefault();
    send(command(Object.fromEntries(new FormData($(id)))));
  });
}

export function setUpControls({ modes, parameters, faults, own }, realtime) {
  [$("controls").hidden, $("stepping").hidden] = [false, realtime];
  $("pause").onclick = () => send({ pause: $("pause").textContent === "Pause" });
  $("step").onclick = () => send({ step: 1 });
  for (const [label, telecommand] of Object.entries(own ? {} : SHORTCUTS)) {
    $("shortcuts").append(element("button", { onclick: () => send({ telecommand }) }, label));
  }

  offer($("pointing").elements.mode, modes);
  onSubmit("pointing", ({ mode, target }) => {
    const angles = numbers(target);
    return { telecommand: angles.length ? { mode, target_deg: angles } : { mode } };
  });

  offer($("tuning").elements.key, parameters);
  $("tuning").hidden = !parameters.length;
  onSubmit("tuning", ({ key, value }) => {
    const values = numbers(value);
    return { telecommand: own ? { [key]: values.length > 1 ? values : values[0] } : { set: { [key]: parsed(value) } } };
  });

  const { device, kind } = $("breaking").elements;
  offer(device, Object.entries(faults).flatMap(([name, { count }]) =>
    Array.from({ length: count }, (_, i) => (count > 1 ? `${name} ${i + 1}` : name))));
  device.onchange = () => offer(kind, faults[device.value.split(" ")[0]]?.kinds ?? []);
  device.onchange();
  onSubmit("breaking", (chosen) => {
    const [name, number] = chosen.device.split(" ");
    return { fault: { device: name, kind: chosen.kind, ...(number && { number: Number(number) }) } };
  });
}
