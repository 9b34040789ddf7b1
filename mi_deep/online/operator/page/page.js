// The operator's page: its figures, buttons and keys.
import { $, drawBars, element, list, percent, send, write } from "./dom.js";
import { allowSound, drawParticipant } from "./participant.js";
import { drawSignal } from "./signal.js";

const participantOnly = location.search === "?participant";
const SIGNAL_MS = 250;
const KEYS = { KeyT: "practice", KeyR: "refit", KeyA: "another", KeyP: "pause" };
const STATES = { connecting: "Connecting", stalled: "Stream stalled", lost: "Stream lost" };

let status = null;
let triedDecoder = null;

function condition({ state, bad, isEeg, paused, aligning, recording, diskRefuses, decoder }) {
  if (diskRefuses) return [state === "ended" ? "Not saved here: see the terminal" : "Not being saved: check the disk", "warning"];
  if (state === "ended") return [recording ? "✓ Finished and saved" : "✓ Finished", ""];
  if (state !== "streaming") return [STATES[state] ?? state, state === "connecting" ? "" : "warning"];
  if (bad) return ["Bad signal", "warning"];
  if (!isEeg) return ["Signal unlike EEG", "warning"];
  if (paused) return ["Paused", ""];
  if (aligning) return ["Aligning", ""];
  return [recording ? "Recording" : decoder ? "Decoding" : "Connected", "good"];
}

function drawHeader() {
  const { offers, screen: { waits_for: waitsFor } } = status;
  const [state, kind] = condition(status);
  write({ state, stage: status.state === "ended" ? "" : status.stage, pausing: status.paused ? "Resume" : "Pause" });
  $("state").className = `pill ${kind}`;
  $("progress").style.width = percent(status.state === "ended" ? 0 : status.progress);
  $("start").hidden = waitsFor !== "start";
  $("finish").hidden = waitsFor !== "finish";
  $("stop").hidden = waitsFor === "finish";
  $("pause").hidden = !status.paused && (waitsFor === "start" || waitsFor === "finish");
  for (const id of ["practice", "refit", "another"]) $(id).hidden = !offers.includes(id);
}

function drawFigures() {
  const { score: [correct, scored], latency, tally, commands, intent, mains, gaps } = status;
  const cued = tally.right + tally.wrong + tally.unanswered;
  drawBars("bars", status.classes, status.probabilities);
  write({
    intent: intent === null ? "" : `intent ${percent(intent)}`,
    accuracy: scored ? percent(correct / scored) : "–",
    cues: scored ? `${correct} of ${scored} cues` : "",
    command: status.command ? `last: ${status.command}` : "",
    commands: cued ? `${tally.right} correct` : commands ? `${commands} sent` : "–",
    mistakes: cued ? `${tally.wrong} wrong, ${tally.false} false, ${tally.unanswered} unanswered` : "",
    latency: latency ? `${latency[0].toFixed(1)} ms` : "–",
    slowest: latency ? `99% under ${latency[1].toFixed(1)} ms` : "",
    stream: status.stream,
    mains: mains ? `${mains} Hz, filtered out` : "None found",
    loss: `${status.lost ? percent(status.lost, 1) : "None now"}${gaps ? `; gaps: ${gaps}` : ""}`,
  });
}

function drawDecoder() {
  const { account, aligning, learnt, notices } = status;
  const { title, facts, warnings } = account ?? { title: "None yet.", facts: [], warnings: [] };
  const lines = [[title], ...warnings.map((text) => [text, "warning"]), ...facts.map((text) => [text])];
  list("account", lines, ([text, kind]) => element("p", text, kind));
  const learning = learnt === null ? "" : `, trials learnt today: ${learnt}`;
  write({ learnt: !account ? "" : aligning ? "aligning" : `ready${learning}` });
  list("notices", [...notices].reverse(), ([warns, text]) => element("li", text, warns ? "warning" : ""));
}

function update(next) {
  const previous = status;
  status = next;
  drawParticipant(status);
  if (status.state === "ended") events.close();
  if (participantOnly) return;
  drawHeader();
  drawFigures();
  drawDecoder();
  // The one piece of markup that is sent: summary_page.py has escaped every text in it.
  if (status.summary !== previous?.summary) $("summary").innerHTML = status.summary;
  $("summary").hidden = !status.summary;
  document.body.classList.toggle("summarised", Boolean(status.summary));
  if (status.screen.imagining) triedDecoder = status.decoder;
  document.body.classList.toggle("briefing", status.screen.waits_for === "start" && status.decoder !== triedDecoder);
  document.body.classList.toggle("ended", status.state === "ended");
}

async function followSignal() {
  while (status?.state !== "ended") {
    if (!document.hidden && !document.fullscreenElement) {
      await fetch("signal").then((reply) => reply.json()).then(drawSignal, () => {});
    }
    await new Promise((resolve) => setTimeout(resolve, SIGNAL_MS));
  }
}

function onKey(event) {
  allowSound();
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.code === "KeyF") fullScreen();
  const shortcut = $(KEYS[event.code]);
  if (shortcut && !shortcut.hidden && !participantOnly) shortcut.click();
  const isAwaited = ["start", "key"].includes(status?.screen.waits_for);
  const pressesButton = event.target.closest("button") && !document.fullscreenElement;
  if (event.code === "Space" && isAwaited && !pressesButton) {
    event.preventDefault();
    send("go");
  }
}

function fullScreen() {
  document.activeElement.blur();
  $("participant").requestFullscreen().catch(() => {});
}

const events = new EventSource("events");
events.onmessage = ({ data }) => update(JSON.parse(data));
events.onerror = () => status && update({ ...status, state: "No contact with mi-deep", probabilities: null });

const ACTIONS = { start: "go", finish: "stop", stop: "stop", practice: "practice", refit: "refit", another: "another" };
for (const [id, action] of Object.entries(ACTIONS)) $(id).onclick = () => send(action);
$("pause").onclick = () => send(status?.paused ? "resume" : "pause");
$("fullscreen").onclick = $("participant").ondblclick = fullScreen;
addEventListener("keydown", onKey);
addEventListener("click", ({ target, detail }) => {
  allowSound();
  // Or the participant's space bar would press whichever button the operator clicked last.
  if (detail) target.closest("button")?.blur();
});
document.body.classList.toggle("participant", participantOnly);
if (!participantOnly) followSignal();
