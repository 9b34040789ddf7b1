// Whatever came from a stream or a config goes in through textContent, never as markup.
const $ = (id) => document.getElementById(id);
const send = (action) => fetch(action, { method: "POST" }).catch(() => {});
const participantOnly = location.search === "?participant";
const SIGNAL_MS = 250;
const ROW_UV = 100;

let status = null;
let drawnScreen = 0;
let audio = null;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function write(texts) {
  for (const [id, text] of Object.entries(texts)) {
    if ($(id).textContent !== String(text)) $(id).textContent = text;
  }
}

function beat() {
  $("beat").animate([{ opacity: 1 }, { opacity: 0 }], 200);
  if (!audio) return; // browsers allow sound only after a click or a key
  const tone = new OscillatorNode(audio, { frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.06);
}

function drawScreen(screen) {
  drawnScreen = screen.number;
  write({ symbol: screen.symbol, text: screen.text, detail: screen.detail });
  $("reward").hidden = screen.reward === null;
  $("reward").firstChild.style.width = `${100 * screen.reward}%`;
  if (screen.beat) beat();
  if (screen.timed) requestAnimationFrame(() => send(`shown/${screen.number}`));
}

function drawBars({ screen, classes, probabilities }) {
  const bars = $("bars");
  bars.hidden = screen.bars === "none";
  if (!bars.children.length) {
    for (const name of classes) {
      const track = element("div", "", "track");
      track.append(element("div", "", "fill"));
      bars.append(element("span", name.replaceAll("_", " ")), track, element("span", ""));
    }
  }
  const values = screen.bars === "live" ? probabilities : screen.bars;
  classes.forEach((name, index) => {
    const track = bars.children[3 * index + 1];
    const value = values?.[name];
    track.classList.toggle("cued", screen.imagining ? name === screen.imagining : value > 1 / classes.length);
    track.firstChild.style.width = `${100 * (value ?? 0)}%`;
    track.nextSibling.textContent = value === undefined ? "–" : `${Math.round(100 * value)}%`;
  });
}

function drawOperator(previous) {
  const { score: [correct, scored], latency, state, stream, bad, notices } = status;
  write({
    state: `${stream}: ${state === "streaming" && bad ? bad : state}`,
    stage: status.paused ? `${status.stage} (paused)` : status.stage,
    pause: status.paused ? "Resume" : "Pause",
    accuracy: scored ? `${Math.round((100 * correct) / scored)}%` : "–",
    cues: scored ? `${correct} of ${scored} cues` : "",
    latency: latency ? `${latency[0].toFixed(1)} ms` : "–",
    slowest: latency ? `99% under ${latency[1].toFixed(1)} ms` : "",
    command: status.command ?? "–",
    commands: status.commands ? `${status.commands} sent` : "",
    gaps: status.gaps,
    recording: status.recording ? `recording ${status.recording.match(/run-\d+(?=_eeg)/)}` : "not recording",
  });
  $("state").classList.toggle("good", state === "streaming" && !bad);
  $("start").hidden = status.screen.waits_for !== "start";
  $("refit").hidden = !status.canRefit;
  if (String(notices) !== String(previous?.notices)) {
    const items = notices.map(([warning, text]) => element("li", text, warning ? "warning" : ""));
    $("notices").replaceChildren(...items.reverse());
  }
}

function drawSignal(channels) {
  const good = channels.filter(({ state }) => state === "good").length;
  write({ quality: `${good} of ${channels.length} good` });
  $("electrodes").replaceChildren(...channels.map(({ name, state, level }) => {
    const tile = element("div", name, state);
    tile.append(element("span", state === "good" ? `${level} µV` : state));
    return tile;
  }));
  const canvas = $("traces");
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
  const [accent, bad, dim] = ["--accent", "--bad", "--dim"].map(colour);
  const row = height / channels.length;
  const margin = 36;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `${Math.min(11, row)}px system-ui, sans-serif`;
  pen.textBaseline = "middle";
  pen.fillStyle = dim;
  channels.forEach(({ name, state, trace }, index) => {
    const middle = (index + 0.5) * row;
    pen.fillText(name, 0, middle, margin - 4);
    pen.strokeStyle = state === "good" ? accent : bad;
    pen.beginPath();
    trace.forEach((value, point) => {
      const x = margin + (point * (width - margin)) / (trace.length - 1);
      pen.lineTo(x, middle - row * Math.max(-1.5, Math.min(1.5, value / ROW_UV)));
    });
    pen.stroke();
  });
}

async function followSignal() {
  while (status?.state !== "ended") {
    if (!document.hidden && !document.fullscreenElement) {
      await fetch("signal").then((reply) => reply.json()).then(drawSignal, () => {});
    }
    await new Promise((resolve) => setTimeout(resolve, SIGNAL_MS));
  }
}

function update(next) {
  const previous = status;
  status = next;
  if (status.screen.number !== drawnScreen) drawScreen(status.screen);
  drawBars(status);
  drawOperator(previous);
  for (const id of ["pause", "stop"]) $(id).disabled = status.state === "ended";
  if (status.state === "ended") events.close();
}

const events = new EventSource("events");
events.onmessage = ({ data }) => update(JSON.parse(data));
events.onerror = () => status && update({ ...status, state: "no contact with mi-deep", probabilities: null });

const fullScreen = () => $("participant").requestFullscreen().catch(() => {});
$("start").onclick = () => send("go");
$("refit").onclick = () => send("refit");
$("pause").onclick = () => send(status?.paused ? "resume" : "pause");
$("stop").onclick = () => send("stop");
$("fullscreen").onclick = $("participant").ondblclick = fullScreen;
for (const type of ["click", "keydown"]) {
  addEventListener(type, () => { audio ??= new AudioContext(); });
}
// Or the participant's space bar would press whichever button the operator clicked last.
addEventListener("click", ({ target, detail }) => detail && target.blur?.());
addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey) return;
  if (event.code === "KeyF") fullScreen();
  if (event.code === "Space" && status?.screen.waits_for) {
    event.preventDefault();
    send("go");
  }
});
document.body.classList.toggle("participant", participantOnly);
if (!participantOnly) followSignal();
