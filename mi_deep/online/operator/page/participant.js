// The participant's screen: a fixation point, with the cue on it and the feedback round it.
import { $, drawBars, element, list, send, write } from "./dom.js";

const ARROWS = "→↘↓↙←↖↑↗";
const SMOOTHING_MS = 200;

let audio = null;
let mayPlay = !navigator.locks;
let status = null;
let trial = { began: 0, commands: 0 };
let level = 0;
let lastFrame = null;

// Browsers allow sound only after a click or a key. Of two windows, the first to get one plays.
export function allowSound() {
  if (audio) return;
  audio = new AudioContext();
  navigator.locks?.request("sound", () => new Promise(() => { mayPlay = true; }));
}

function play(frequency, seconds) {
  if (!audio || !mayPlay) return;
  const now = audio.currentTime;
  const tone = new OscillatorNode(audio, { frequency });
  const volume = new GainNode(audio, { gain: 0 });
  volume.gain.setValueAtTime(0, now).linearRampToValueAtTime(0.2, now + 0.008);
  volume.gain.linearRampToValueAtTime(0, now + seconds);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(now + seconds);
}

// Arrows and circles are drawn, because no font centres them on the dot.
function drawSymbol(symbol) {
  const direction = symbol.length === 1 ? ARROWS.indexOf(symbol) : -1;
  const isDisc = symbol === "●" || symbol === "○";
  $("arrow").toggleAttribute("hidden", direction < 0);
  $("arrow").setAttribute("transform", `rotate(${45 * direction})`);
  $("disc").toggleAttribute("hidden", !isDisc);
  $("disc").classList.toggle("full", symbol === "●");
  write({ symbol: direction < 0 && !isDisc ? symbol : "" });
}

function drawScreen(screen) {
  $("participant").classList.toggle("fixation", screen.fixation);
  drawSymbol(screen.symbol);
  write({ text: screen.text, detail: screen.detail });
  list("legend", screen.legend, (cue) => element("div", cue.join("  ").trim()));
  list("instructions", screen.instructions, (line) => element("p", line));
  if (screen.timed || !screen.imagining) {
    trial = { began: performance.now(), commands: status.commands };
    level = 0;
  }
  if (screen.tone) play(520, 0.18);
  if (screen.beat) {
    play(880, 0.08);
    $("beat").animate([{ opacity: 1 }, { opacity: 0 }], 200);
  }
  if (screen.timed) requestAnimationFrame(() => send(`shown/${screen.number}`));
}

function isAnswered({ screen, command, commands }) {
  return screen.ring === "evidence" && commands > trial.commands && command === screen.imagining;
}

// The ring fills evenly up both sides for every class, so it draws the eyes to neither.
function wantedLevel(now) {
  const { screen, probabilities } = status;
  if (screen.reward !== null) return screen.reward;
  if (screen.ring === "none") return 0;
  if (trial.answered) return 1;
  const gone = Math.min(1, Math.max(0, now - trial.began) / (1000 * screen.seconds));
  return screen.ring === "time" ? gone : gone * (probabilities?.[screen.imagining] ?? 0);
}

function animateRing(now) {
  level += (wantedLevel(now) - level) * -Math.expm1(-Math.max(0, now - lastFrame) / SMOOTHING_MS);
  $("ring").style.setProperty("--level", level);
  lastFrame = status.screen.imagining ? now : null;
  if (lastFrame !== null) requestAnimationFrame(animateRing);
}

export function drawParticipant(next) {
  const isNew = next.screen.number !== status?.screen.number;
  status = next;
  const { screen, classes, probabilities, trouble } = status;
  if (isNew) drawScreen(screen);
  trial.answered ||= isAnswered(status);
  const uncued = screen.bars === "live" && !screen.fixation;
  const marks = { uncued, answered: trial.answered, troubled: Boolean(trouble) };
  for (const [name, on] of Object.entries(marks)) $("participant").classList.toggle(name, on);
  $("trouble").hidden = !trouble;
  write({ trouble });
  $("verdict").hidden = !uncued && typeof screen.bars === "string";
  if (uncued) drawBars("verdict", classes, probabilities);
  else if (!$("verdict").hidden) drawBars("verdict", Object.keys(screen.bars), screen.bars);
  if (screen.imagining && lastFrame === null) animateRing((lastFrame = performance.now()));
}
