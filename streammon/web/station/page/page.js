// Asks the station for its state every few seconds, and shows it. The station words everything.

const POLL_MS = 2000;
const PATIENCE_MS = 6000;
const byId = (id) => document.getElementById(id);
// The chosen source and span live in the address, so that a bookmark keeps them.
const choice = new URLSearchParams(location.hash.slice(1));
const shown = new Map();
let state, heard, timer, latestRequest = 0;

// Text is only ever appended as text, so no name or mark can become markup.
function element(tag, properties, ...children) {
  const {level, ...others} = properties;
  const made = Object.assign(document.createElement(tag), others);
  if (level) made.dataset.level = level;
  made.append(...children);
  return made;
}

// Leaves an unchanged list alone, which keeps its focus, selection and scrolling.
function fill(id, items, make) {
  const text = JSON.stringify(items);
  if (shown.get(id) !== text) byId(id).replaceChildren(...items.map(make));
  shown.set(id, text);
}

function showStatus({level, headline, reasons}) {
  byId("status").dataset.level = level;
  if (byId("headline").textContent !== headline) byId("headline").textContent = headline;
  fill("reasons", reasons, (reason) => element("p", {}, reason));
  document.title = `${headline} · ${state?.station ?? "streammon"}`;
}

function figureCard({label, value, unit, note, level}) {
  return element("div", {className: "card", level, style: `--letters: ${value.length}`},
    element("dt", {}, label),
    element("dd", {className: "value"}, value, " ", element("small", {}, unit)),
    element("dd", {className: "note"}, note));
}

function sourceButton({name, label, level, headline, reading, chosen}) {
  return element("button", {level, ariaPressed: chosen, onclick: () => choose("source", name)},
    element("b", {}, label), element("span", {}, reading),
    element("span", {className: "note"}, headline));
}

function happeningRow({kind, when, text, level}) {
  return element("li", {level},
    element("b", {}, kind), " ", element("span", {className: "note"}, when), element("p", {}, text));
}

function show() {
  byId("station").textContent = state.station;
  byId("about").textContent = state.about;
  showStatus(state.status);
  byId("sources").hidden = byId("chosen").hidden = state.sources.length < 2;
  byId("chosen").textContent = state.chosen;
  fill("source-list", state.sources, sourceButton);
  byId("more-sources").textContent = state.more_sources;
  fill("figures", state.figures, figureCard);
  byId("happenings").hidden = !state.happenings;
  fill("happening-list", state.happenings ?? [], happeningRow);
  byId("happening-note").textContent = state.happening_note;
  showCharts();
}

function showCharts() {
  if (!state) return;
  byId("trend").hidden = !state.trend;
  byId("trend-chart").replaceChildren(state.trend ? chartFigure(state.trend) : "");
  const figures = state.charts.map(chartFigure);
  byId("charts").replaceChildren(...figures.map((one) => element("section", {className: "card"}, one)));
  // A chart can be drawn only once it is in the page, and has its size.
  if (state.trend) drawChart(byId("trend-chart").firstChild, state.trend);
  figures.forEach((figure, place) => drawChart(figure, state.charts[place]));
}

function showLost(status) {
  const since = heard ? `since ${heard.toLocaleString()}. What follows is from then.` : "yet.";
  let cause = "The station may be off, or the network down. This page keeps trying.";
  if (status === 401) cause = "The station no longer takes this link's token.";
  showStatus({level: "lost", headline: "Lost the station", reasons: [`No answer ${since}`, cause]});
}

async function update() {
  const request = ++latestRequest;
  clearTimeout(timer);
  for (const button of byId("spans").children)
    button.ariaPressed = button.value === (choice.get("span") ?? "all");
  let response, answer;
  try {
    const query = `${location.search || "?"}&${choice}`;
    response = await fetch(`view${query}`, {signal: AbortSignal.timeout(PATIENCE_MS)});
    if (response.ok) answer = await response.json();
  } catch {
    // No answer is shown as a lost station.
  }
  if (request !== latestRequest) return;
  // A page that nobody sees costs the station nothing.
  if (!document.hidden) timer = setTimeout(update, POLL_MS);
  if (!answer) return showLost(response?.status);
  [state, heard] = [answer, new Date()];
  show();
}

function choose(key, value) {
  choice.set(key, value);
  history.replaceState(null, "", `#${choice}`);
  update();
}

for (const button of byId("spans").children) button.onclick = () => choose("span", button.value);
addEventListener("resize", showCharts);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  // A phone that wakes up must not show last night's "All is well".
  if (new Date() - heard > PATIENCE_MS) showStatus({level: "lost", headline: "Connecting…", reasons: []});
  update();
});
update();
