// Draws any chart as SVG. It knows shapes and roles, and no statistic.

const SVG = "http://www.w3.org/2000/svg";
const LINE_HEIGHT = 15;
const LETTER_WIDTH = 6.8;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Round numbers between two values, each with its label.
function roundTicks(low, high, most, isLog) {
  const values = [];
  if (isLog) {
    const [first, last] = [Math.ceil(Math.log10(low)), Math.floor(Math.log10(high))];
    const step = Math.ceil((last - first + 1) / most);
    for (let power = first; power <= last; power += step) values.push(10 ** power);
  } else if (high > low) {
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade * most >= high - low);
    for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(n * step || 0);
  }
  const notation = Math.max(-low, high) >= 1e4 ? "compact" : "standard";
  const format = new Intl.NumberFormat("en", {notation, maximumSignificantDigits: 6});
  return values.map((value) => [value, format.format(value).replace("-", "−")]);
}

// The function from a value to its pixel. Values beyond the range stay near the plot.
function scale([low, high], from, to, isLog) {
  const bent = (value) => (isLog ? Math.log(Math.max(value, low / 2)) : value);
  const share = (value) => (bent(value) - bent(low)) / (bent(high) - bent(low) || 1);
  return (value) => +(from + (to - from) * Math.min(Math.max(share(value), -99), 99)).toFixed(1);
}

// The runs of places at which all these curves have a value. A gap is never drawn over.
function unbrokenRuns(...curves) {
  const runs = [[]];
  curves[0].forEach((_, place) => {
    if (curves.every((curve) => curve[place] !== null)) runs.at(-1).push(place);
    else runs.push([]);
  });
  return runs.filter((run) => run.length);
}

function layerShapes(layer, x, y, top, bottom) {
  const points = (places, curve) => places.map((i) => `${x(layer.x[i])} ${y(curve[i])}`).join("L");
  const path = (parts, style) => shape("path", {d: parts.join(""), class: `${layer.role} ${style}`});
  if (layer.shape === "line")
    return [path(unbrokenRuns(layer.x, layer.y).map((run) => `M${points(run, layer.y)}h0`), "")];
  if (layer.shape === "band") {
    const outline = (run) => `M${points(run, layer.low)}L${points([...run].reverse(), layer.high)}Z`;
    return [path(unbrokenRuns(layer.x, layer.low, layer.high).map(outline), "band")];
  }
  const span = (start, i) => `M${x(start)} ${top}H${x(layer.until?.[i] ?? start)}V${bottom}H${x(start)}Z`;
  return [
    path(layer.role === "alarm" ? layer.x.map(span) : [], "band"),
    path(layer.x.map((start) => `M${x(start)} ${top}V${bottom}`), ""),
  ];
}

// The figure with its title and key, and with room for `drawChart` to draw in.
function chartFigure(chart) {
  const labelled = new Map(chart.layers.filter((l) => l.label).map((l) => [l.label, l]));
  const key = [...labelled].map(([label, {shape: form, role}]) => {
    const swatch = form === "band" ? {d: "M0 0H18V10H0Z", class: "band"} : {d: "M1 5H18", class: role};
    return element("span", {}, shape("svg", {"aria-hidden": true}, shape("path", swatch)), label);
  });
  return element("figure", {},
    element("h2", {}, chart.title),
    shape("svg", {role: "img", "aria-label": chart.title}),
    element("figcaption", {className: "note"},
      element("div", {className: "key"}, ...key), element("p", {}, chart.note)));
}

function drawChart(figure, chart) {
  const svg = figure.querySelector(":scope > svg");
  const {width, height} = svg.getBoundingClientRect();
  const [unit, factor] = chart.right_axis ?? ["", 0];
  const ticksOf = (times) => roundTicks(...chart.y_range.map((end) => end * times), 6, chart.log_y);
  const [leftTicks, rightTicks] = [ticksOf(1), factor ? ticksOf(factor) : []];
  const room = (ticks) => 8 + LETTER_WIDTH * Math.max(0, ...ticks.map(([, label]) => label.length));
  const [left, right] = [room(leftTicks), width - room(rightTicks)];
  const [top, bottom] = [1.8 * LINE_HEIGHT, height - 2.3 * LINE_HEIGHT];
  const [x, y] = [scale(chart.x_range, left, right), scale(chart.y_range, bottom, top, chart.log_y)];
  const write = (text, x, y, anchor) => svg.append(shape("text", {x, y, "text-anchor": anchor}, text));
  const rule = (d) => svg.append(shape("path", {d, class: "grid"}));

  write(chart.y_label, 0, LINE_HEIGHT, "start");
  write(unit, width, LINE_HEIGHT, "end");
  write(chart.x_label, (left + right) / 2, height - 4, "middle");
  for (const [value, label] of leftTicks) {
    rule(`M${left} ${y(value)}H${right}`);
    write(label, left - 5, y(value) + 4, "end");
  }
  for (const [value, label] of rightTicks) write(label, right + 5, y(value / factor) + 4, "start");
  const xTicks = chart.x_ticks ?? roundTicks(...chart.x_range, 6);
  const every = Math.ceil((xTicks.length * room(xTicks)) / (right - left));
  for (const [value, label] of xTicks.filter((_, place) => place % every === 0)) {
    const half = (LETTER_WIDTH * label.length) / 2;
    rule(`M${x(value)} ${top}V${bottom + 4}`);
    write(label, Math.min(x(value), width - half), bottom + LINE_HEIGHT + 1, "middle");
  }
  // An inner picture cuts off whatever lies outside the axes.
  const box = {x: left - 1, y: top - 1, width: right - left + 2, height: bottom - top + 2};
  const shapes = chart.layers.flatMap((layer) => layerShapes(layer, x, y, top, bottom));
  svg.append(shape("svg", {...box, viewBox: Object.values(box).join(" ")}, ...shapes));
}
