// The head map and the traces.
import { $, element, list, send, write } from "./dom.js";

const ROW_UV = 100;
const HEAD_RADIUS = 100 / 2.2; // in per cent of the map's width, as index.html draws it
const WIDEST_ELECTRODE = 12;
const LABEL_PIXELS = 9;

function electrodeButton({ name, place }) {
  const button = element("button", name);
  button.dataset.name = name;
  button.onclick = () => {
    const verb = button.ariaPressed === "true" ? "take-back" : "leave-out";
    send(`${verb}/${encodeURIComponent(name)}`);
  };
  if (place) {
    button.style.left = `${50 + HEAD_RADIUS * place[0]}%`;
    button.style.top = `${50 - HEAD_RADIUS * place[1]}%`;
  }
  return button;
}

// As large as the closest two allow.
function electrodeWidth(placed) {
  const distances = placed.flatMap(({ place: [x, y] }, index) =>
    placed.slice(0, index).map(({ place }) => Math.hypot(x - place[0], y - place[1])));
  return Math.min(WIDEST_ELECTRODE, Math.max(4, 1.02 * HEAD_RADIUS * Math.min(...distances)));
}

function drawMap(channels) {
  const sites = channels.map(({ name, place }) => ({ name, place }));
  const placed = sites.filter(({ place }) => place);
  list("electrodes", placed, electrodeButton);
  list("unplaced", sites.filter(({ place }) => !place), electrodeButton);
  $("electrodes").style.setProperty("--size", `${electrodeWidth(placed)}cqw`);
  const byName = new Map(channels.map((channel) => [channel.name, channel]));
  for (const button of $("signal").querySelectorAll("button")) {
    const { name, state, level } = byName.get(button.dataset.name);
    button.className = state === "good" || state === "left-out" ? state : "bad";
    button.ariaPressed = String(state === "left-out");
    button.title = button.ariaLabel = `${name}: ${state}, ${level} µV`;
  }
  const faults = channels.filter(({ state }) => state !== "good");
  write({ quality: `${channels.length - faults.length} of ${channels.length} good` });
  const lines = faults.map(({ name, state, rebuilt }) =>
    `${name} ${state.replace("left-out", "left out")}${rebuilt ? ", rebuilt" : ""}`);
  list("faults", lines, (line) => element("p", line, "warning"));
}

function drawTraces(channels) {
  const canvas = $("traces");
  canvas.style.minHeight = `${LABEL_PIXELS * channels.length}px`;
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
  const [accent, bad, dim] = ["--accent", "--bad", "--dim"].map(colour);
  const row = height / channels.length;
  const margin = 34;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `${Math.min(11, row)}px sans-serif`;
  pen.textBaseline = "middle";
  pen.fillStyle = dim;
  pen.lineWidth = 0.8;
  channels.forEach(({ name, state, trace }, index) => {
    const middle = (index + 0.5) * row;
    pen.fillText(name, 0, middle, margin - 4);
    pen.strokeStyle = { good: accent, "left-out": dim }[state] ?? bad;
    pen.beginPath();
    trace.forEach((value, point) => {
      const x = margin + (point * (width - margin)) / (trace.length - 1);
      pen.lineTo(x, middle - row * Math.max(-1.5, Math.min(1.5, value / ROW_UV)));
    });
    pen.stroke();
  });
}

export function drawSignal(channels) {
  if (!channels.length) return;
  drawMap(channels);
  drawTraces(channels);
}
