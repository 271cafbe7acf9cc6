// Shows the states that the session sends, and sends back the participant's keys.

import { Curve } from "./curve.js";
import { Flash } from "./flash.js";
import { Sound } from "./sound.js";

const RECONNECT_MS = 500;
const CONFIRM_MS = 2000;
const SLOW_FRAME_MS = 25;
const RESUME_GLIDE_MS = 150;
// How far each key scrolls the text, as a share of its visible height.
const SCROLL = { ArrowDown: 0.15, ArrowUp: -0.15, PageDown: 0.8, PageUp: -0.8, End: 1e3, Home: -1e3 };

const element = (id) => document.getElementById(id);
const curve = new Curve(element("curve"));
const flash = new Flash(element("flash"), element("light"));
const sound = new Sound(() => state && showWarnings());

let socket;
let state = null;
let stage = null; // names the phase and its run; null until a new connection's first state
let deadline = 0;
let frameRequested = false;
let glidingSince = null; // the time of the last frame, if it asked for the next
let resumeTimer;
const pressedAt = { abort: -Infinity, stop: -Infinity };

function connect() {
  socket = new WebSocket(new URL("socket", location.href.replace("http", "ws")));
  socket.onopen = reportVisibility;
  socket.onmessage = (message) => receive(JSON.parse(message.data));
  socket.onclose = () => {
    stage = null;
    sound.tone(undefined);
    if (state?.last) return;
    if (state) showWarnings();
    setTimeout(connect, RECONNECT_MS);
  };
}

function receive(next) {
  const nextStage = `${next.phase} ${next.place}`;
  // Events from before this page connected are not played late.
  const playedEvents = stage === nextStage ? state.events : stage === null ? next.events : 0;
  state = next;
  if (stage !== nextStage) showStage();
  stage = nextStage;
  if (state.events > playedEvents) {
    if (state.flash) flash.request(state.flash);
    if (state.sound === "click") sound.click();
  }
  sound.tone(state.pitch);
  deadline = performance.now() + 1000 * state.seconds_left;
  showWarnings();
  requestFrame();
}

function showStage() {
  document.title = state.title;
  document.documentElement.lang = state.language;
  Object.assign(document.body.dataset, { phase: state.phase, feedback: state.feedback });
  for (const id of ["place", "heading", "body", "note", "footnote"]) setText(id, state[id]);
  setText("task", state.heading);
  const keys = (proceeds) => state.keys.filter((key) => (key.action === "proceed") === proceeds);
  element("buttons").replaceChildren(...keys(true).map(button));
  element("tasks").replaceChildren(...state.keys.filter((key) => key.task).map(task));
  element("hints").replaceChildren(...keys(false).map((key) => labelled("span", key)));
  element("clock").hidden = !state.seconds;
  element("progress").hidden = !state.of;
  element("text").scrollTop = 0;
  showMore();
  curve.reset();
  flash.cancel();
}

// The text fades out at the bottom while more of it follows.
function showMore() {
  const text = element("text");
  text.classList.toggle("more", text.scrollTop + text.clientHeight < text.scrollHeight - 2);
}

function showWarnings() {
  const warnings = [...state.warnings];
  if (state.sound !== "none" && sound.blocked) warnings.unshift(state.no_sound);
  if (socket.readyState !== WebSocket.OPEN) warnings.unshift(state.no_connection);
  if (element("warnings").textContent !== warnings.join("")) {
    element("warnings").replaceChildren(...warnings.map((text) => create("span", text)));
  }
}

function requestFrame() {
  if (!frameRequested) requestAnimationFrame(drawFrame);
  frameRequested = true;
}

function drawFrame(now) {
  frameRequested = false;
  setText("count", state.count);
  if (state.of) Object.assign(element("progress"), { max: state.of, value: state.trials });
  glideOn(state.curve && curve.draw(state.curve, state.aim, now), now);
  if (state.seconds && drawClock(Math.max(0, deadline - now) / 1000)) requestFrame();
}

// Where frames are slow, those that only glide would hold up the next trial's.
function glideOn(moving, now) {
  const slow = glidingSince !== null && now - glidingSince > SLOW_FRAME_MS;
  glidingSince = moving && !slow ? now : null;
  clearTimeout(resumeTimer);
  if (glidingSince !== null) requestFrame();
  else if (moving) resumeTimer = setTimeout(requestFrame, RESUME_GLIDE_MS);
}

// Returns whether there is time left.
function drawClock(left) {
  const whole = Math.max(1, Math.ceil(Math.min(left, state.seconds)));
  const minutes = Math.floor(whole / 60);
  setText("seconds", minutes ? `${minutes}:${String(whole % 60).padStart(2, "0")}` : `${whole}`);
  element("ring").style.strokeDashoffset = (1 - left / state.seconds).toFixed(3);
  return left > 0;
}

function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function create(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text, dir: "auto" });
}

function labelled(tag, key) {
  const label = create(tag, "");
  label.append(create("kbd", key.name), key.text);
  return label;
}

function button(key) {
  return Object.assign(labelled("button", key), { onclick: () => proceed(key.choice) });
}

function task(key) {
  const section = create("section", "");
  section.append(labelled("h2", key), create("p", key.task));
  return section;
}

function send(command) {
  if (socket.readyState === WebSocket.OPEN) socket.send(command);
}

// Neither a run nor a session can be taken up again from here, so a stray key must not end one.
function sendOnSecondPress(command, now) {
  const confirmed = now - pressedAt[command] < CONFIRM_MS;
  pressedAt[command] = confirmed ? -Infinity : now;
  if (confirmed) send(command);
}

function reportVisibility() {
  send(document.hidden ? "hidden" : "visible");
}

function proceed(choice) {
  send(`proceed ${choice ?? ""}`);
  // Browsers allow full screen only after a key or a click. The lock keeps Escape for aborting.
  document.documentElement
    .requestFullscreen?.()
    .then(() => navigator.keyboard?.lock(["Escape"]))
    .catch(() => {});
}

function onKey(event) {
  sound.allow();
  if (event.ctrlKey || event.altKey || event.metaKey) return;
  if (event.key in SCROLL) {
    event.preventDefault();
    element("text").scrollTop += SCROLL[event.key] * element("text").clientHeight;
  }
  if (event.repeat) return;
  // By place as well as by character, for keyboards without Latin letters or unshifted digits.
  const digit = /^[1-9]$/.exec(event.key) ?? /(?<=^Digit)[1-9]$/.exec(event.code);
  const letter = /^[a-z]$/i.test(event.key) ? event.key : event.code.replace("Key", "");
  if (event.key === " " || event.key === "Enter") {
    if (!(event.target instanceof HTMLButtonElement)) proceed();
  } else if (digit) {
    proceed(digit[0] - 1);
  } else if (letter.toUpperCase() === "Q") {
    sendOnSecondPress("stop", event.timeStamp);
  } else if (event.key === "Escape") {
    sendOnSecondPress("abort", event.timeStamp);
  }
}

addEventListener("keydown", onKey);
addEventListener("click", () => sound.allow());
addEventListener("resize", () => state && requestFrame());
addEventListener("resize", showMore);
element("text").addEventListener("scroll", showMore);
document.addEventListener("visibilitychange", reportVisibility);
connect();
