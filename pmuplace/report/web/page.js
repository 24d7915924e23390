"use strict";
// The user's text only ever reaches the page as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const INK = "#1f3a5f", ACCENT = "#c9270f";
const SHAPES = { "^": "M0-8L8 6H-8Z", v: "M0 8L8-6H-8Z", D: "M0-7L7 0L0 7L-7 0Z", s: "M-6-6H6V6H-6Z" };
SHAPES.o = "M-7 0A7 7 0 1 0 7 0A7 7 0 1 0-7 0Z";
const map = byId("map"), slider = byId("budget");
const view = { scale: 1, x: 0, y: 0, fitted: 1 };
let step = data.steps[data.featured];

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) node.append(child);
  return node;
}
const html = (tag, attributes = {}, children = []) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, children = []) =>
  filled(document.createElementNS(map.namespaceURI, tag), attributes, children);
function refill(node, children) {
  node.replaceChildren();
  filled(node, {}, children);
}
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const shade = (angle) => clamp(Math.log(angle / data.scale[0]) / Math.log(data.scale[1] / data.scale[0]), 0, 1);
const colourOf = (bus) => data.colours[Math.round(shade(step.angles[bus]) * (data.colours.length - 1))];

// ---- The map. Lines and buses are a few long paths, so that panning stays smooth on any grid.

const WORLD = 1000; // browsers round very small path coordinates
const at = (bus) => `${(WORLD * data.x[bus]).toFixed(3)} ${(WORLD * data.y[bus]).toFixed(3)}`;
const onScreen = (bus) => [view.x + view.scale * data.x[bus], view.y + view.scale * data.y[bus]];
const lineStyle = (lines) => ({ stroke: lines.colour, "stroke-dasharray": lines.dashed ? "3 2" : "none" });
const dots = (buses, stroke) => svg("path", { d: buses.map((bus) => `M${at(bus)}h0.001`).join(""), stroke });

function drawNetwork() {
  refill(byId("lines"), data.lines.map((lines) =>
    svg("path", { d: lines.links.map(([a, b]) => `M${at(a)}L${at(b)}`).join(""), ...lineStyle(lines) })).reverse());
  refill(byId("rims"), [dots([...data.numbers.keys()], "#444")]);
}

function drawBuses() {
  const groups = new Map(data.colours.map((colour) => [colour, []]));
  data.numbers.forEach((_, bus) => groups.get(colourOf(bus)).push(bus));
  refill(byId("dots"), [...groups].filter(([, buses]) => buses.length).map(([colour, buses]) => dots(buses, colour)));
}

function drawView() {
  const spacing = view.scale / Math.sqrt(data.numbers.length), dot = clamp(0.27 * spacing, 1.5, 12);
  byId("world").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale / WORLD})`);
  byId("dots").setAttribute("stroke-width", dot);
  byId("rims").setAttribute("stroke-width", dot > 4 ? dot + 1 : 0);
  [...byId("lines").children].reverse().forEach((path, rank) =>
    path.setAttribute("stroke-width", data.lines[rank].width * clamp(dot / 6, 0.4, 1.3)));

  const width = map.clientWidth, height = map.clientHeight;
  const inView = (bus) => onScreen(bus).every((value, axis) => value > 0 && value < [width, height][axis]);
  const marked = step.marks.flatMap((kind) => kind.buses.filter(inView).map((bus) => ({ bus, kind })));
  // A ring goes around a bus, which may have another mark too. There may be thousands of them.
  const solid = marked.filter(({ kind }) => kind.shape !== "o");
  const size = Math.max(clamp(9 / Math.sqrt(solid.length), 0.4, 1), dot / 10);
  refill(byId("marks"), marked.map(({ bus, kind }) => svg("path", {
    d: SHAPES[kind.shape], stroke: kind.colour, "stroke-width": 2,
    transform: `translate(${onScreen(bus)}) scale(${kind.shape === "o" ? (dot + 4) / 13 : size})`,
    fill: { s: "#fff", o: "none" }[kind.shape] ?? colourOf(bus),
    "data-bus": data.numbers[bus], "data-kind": kind.label,
  })).reverse());
  const strong = new Set((marked.length - solid.length > 30 ? solid : marked).map(({ bus }) => bus));
  const visible = [...data.numbers.keys()].filter(inView);
  drawLabels([...strong], visible.length <= 70 ? visible.filter((bus) => !strong.has(bus)) : [], 8 * size);
  showBus(null);
}

function drawLabels(strong, plain, radius) {
  const taken = [...strong, ...plain].map((bus) => [...onScreen(bus), radius, radius]), labels = [];
  for (const bus of strong.length > 400 ? [] : [...strong, ...plain]) {
    const [x, y] = onScreen(bus), half = 4.3 * data.numbers[bus].length + 1;
    const box = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]]
      .map(([right, down]) => [x + right * (half + radius + 1), y + down * (radius + 8), half, 7])
      .find(([a, b]) => a > half && a < map.clientWidth - half && b > 7 && b < map.clientHeight - 7 &&
        !taken.some(([c, d, wide, high]) => Math.abs(a - c) < half + wide && Math.abs(b - d) < 7 + high));
    if (!box) continue;
    taken.push(box);
    labels.push(svg("text", { x: box[0], y: box[1] + 4, class: plain.includes(bus) ? "plain" : "" }, [data.numbers[bus]]));
  }
  refill(byId("labels"), labels);
}

function fit() {
  const [width, height] = data.size.map((side) => Math.max(side, 1e-3));
  view.scale = view.fitted = Math.min((map.clientWidth - 60) / width, (map.clientHeight - 60) / height);
  centreOn(width / 2, height / 2);
}

function centreOn(x, y) {
  view.x = map.clientWidth / 2 - view.scale * x;
  view.y = map.clientHeight / 2 - view.scale * y;
  drawView();
}

function zoom(factor, x = map.clientWidth / 2, y = map.clientHeight / 2) {
  factor = clamp(view.scale * factor, view.fitted / 2, view.fitted * 300) / view.scale;
  view.scale *= factor;
  pan((view.x - x) * (factor - 1), (view.y - y) * (factor - 1));
}

function pan(right, down) {
  view.x += right;
  view.y += down;
  drawView();
}

function pointer(event) {
  const frame = map.getBoundingClientRect();
  return [event.clientX - frame.left, event.clientY - frame.top];
}

function nearestBus([x, y]) {
  let best = null, least = 14;
  data.numbers.forEach((_, bus) => {
    const [a, b] = onScreen(bus), distance = Math.hypot(a - x, b - y);
    if (distance < least) [best, least] = [bus, distance];
  });
  return best;
}

function showBus(bus) {
  const tip = byId("tip"), before = data.steps[0];
  tip.hidden = bus === null;
  byId("ring").setAttribute("visibility", tip.hidden ? "hidden" : "visible");
  if (tip.hidden) return;
  const change = (values, unit) =>
    (step === before ? "" : `${before[values][bus]}${unit} → `) + `${step[values][bus]}${unit}`;
  const lines = [
    `Bus ${data.numbers[bus]} ${data.names[bus]}`,
    data.kv[bus] && `${data.kv[bus]} kV`,
    ...step.marks.filter((kind) => kind.buses.includes(bus)).map((kind) => kind.label),
    `Angle error: ${change("angles", "°")}`,
    step.magnitudes && `Magnitude error: ${change("magnitudes", " pu")}`,
  ];
  refill(tip, lines.filter(Boolean).map((line) => html("p", {}, [line])));
  const [x, y] = onScreen(bus);
  filled(byId("ring"), { cx: x, cy: y }, []);
  tip.style.left = `${Math.max(x + tip.offsetWidth + 16 < map.clientWidth ? x + 16 : x - tip.offsetWidth - 16, 0)}px`;
  tip.style.top = `${clamp(y + 12, 0, map.clientHeight - tip.offsetHeight)}px`;
}

function listenToMap() {
  let held = null;
  map.addEventListener("pointerdown", (event) => {
    held = pointer(event);
    map.setPointerCapture(event.pointerId);
    showBus(nearestBus(held));
  });
  map.addEventListener("pointermove", (event) => {
    const now = pointer(event);
    if (!held) return showBus(nearestBus(now));
    pan(now[0] - held[0], now[1] - held[1]);
    held = now;
  });
  map.addEventListener("lostpointercapture", () => { held = null; });
  map.addEventListener("mouseleave", () => showBus(null));
  map.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -300, 300) / 400), ...pointer(event));
  }, { passive: false });
  const keys = {
    ArrowLeft: () => pan(40, 0), ArrowRight: () => pan(-40, 0), ArrowUp: () => pan(0, 40), ArrowDown: () => pan(0, -40),
    "+": () => zoom(1.5), "-": () => zoom(1 / 1.5),
  };
  map.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("zoom-in").addEventListener("click", keys["+"]);
  byId("zoom-out").addEventListener("click", keys["-"]);
  byId("zoom-reset").addEventListener("click", fit);
  new ResizeObserver(fit).observe(byId("frame"));
}

function drawKey() {
  const entry = (label, style) => html("span", {}, [svg("svg", { viewBox: "-12 -9 24 18" }, [svg("path", style)]), label]);
  const kinds = new Map([...data.steps].reverse().flatMap(({ marks }) => marks.map((kind) => [kind.label, kind])));
  refill(byId("key"), [
    ...[...kinds.values()].map((kind) =>
      entry(kind.label, { d: SHAPES[kind.shape], fill: "#fff", stroke: kind.colour, "stroke-width": 1.5 })),
    ...data.lines.map((lines) => entry(lines.label, { d: "M-12 0H12", "stroke-width": 1.3 * lines.width, ...lineStyle(lines) })),
  ]);
  const width = 300 / data.colours.length;
  refill(byId("scale"), [
    svg("text", { x: 20, y: 12 }, ["Standard deviation of the angle (degrees)"]),
    ...data.colours.map((fill, rank) => svg("rect", { x: 20 + rank * width, y: 19, width: width + 0.5, height: 12, fill })),
    ...data.ticks.flatMap((tick) => [
      svg("path", { d: `M${20 + 300 * shade(+tick)} 31v4`, stroke: "#000" }),
      svg("text", { x: 20 + 300 * shade(+tick), y: 48, "text-anchor": "middle" }, [tick]),
    ]),
  ]);
}

// ---- The budget curve

function ticksUpTo(top, most, least = 0) {
  const unit = 10 ** Math.floor(Math.log10(top / most));
  const pitch = Math.max([1, 2, 5, 10].find((digit) => top / (digit * unit) <= most) * unit, least);
  return Array.from({ length: Math.floor(top / pitch) + 1 }, (_, count) => count * pitch);
}

function drawCurve() {
  const widest = Math.max(...data.steps.map(({ amount }) => amount)) || 1;
  const highest = Math.max(...data.steps.map(({ bound }) => bound)) || 1;
  const x = (amount) => 62 + (250 * amount) / widest, y = (gain) => 205 - (190 * gain) / highest;
  const points = (steps, field) => steps.map((one) => `${x(one.amount)},${y(one[field])}`).join(" ");
  const plans = data.steps.slice(1), whole = data.steps.every(({ amount }) => Number.isInteger(amount));
  const shown = (tick) => tick.toLocaleString("en", { maximumSignificantDigits: 6 });
  refill(byId("curve"), [
    ...ticksUpTo(highest, 6).flatMap((tick) => [
      svg("path", { d: `M62 ${y(tick)}H322`, stroke: tick ? "#e3e3e3" : "#000" }),
      svg("text", { x: 56, y: y(tick) + 4, "text-anchor": "end" }, [shown(tick)]),
    ]),
    ...ticksUpTo(widest, widest < 1e4 ? 7 : 3, +whole).flatMap((tick) => [
      svg("path", { d: `M${x(tick)} 205v4`, stroke: "#000" }),
      svg("text", { x: x(tick), y: 222, "text-anchor": "middle" }, [shown(tick)]),
    ]),
    svg("text", { x: 190, y: 243, "text-anchor": "middle" }, [data.axis]),
    svg("text", { transform: "translate(12 110) rotate(-90)", "text-anchor": "middle" }, ["Information gain (nats)"]),
    svg("polygon", {
      points: `${points(plans, "gain")} ${points([...plans].reverse(), "bound")}`,
      fill: "#f3b391", stroke: "#f3b391", "stroke-width": plans.length === 1 ? 6 : 0,
    }),
    svg("polyline", { points: points(data.steps, "gain"), fill: "none", stroke: INK, "stroke-width": 2 }),
    ...data.steps.map((one, place) => {
      const [r, fill, id] = one === step ? [7, ACCENT, "current"] : [4, INK, `plan-${place}`];
      const point = svg("circle", { cx: x(one.amount), cy: y(one.gain), r, fill, id }, [svg("title", {}, [one.label])]);
      point.addEventListener("click", () => choose(place));
      return point;
    }),
  ]);
}

// ---- Tables

const collator = new Intl.Collator("en", { numeric: true });

function compareCells(first, second, isText) {
  const [a, b] = [first, second].map((cell) => parseFloat(cell.replaceAll(",", "")) || 0);
  return isText ? collator.compare(first, second) : a - b;
}

/** `order` holds the title to sort by and the direction, and outlives the rows. */
function drawTable(table, [titles = [], ...rows], order) {
  const isText = titles.map((title) => data.textColumns.includes(title)), column = titles.indexOf(order.title);
  const sorted = column < 0 ? rows : [...rows].sort((a, b) => order.sign * compareCells(a[column], b[column], isText[column]));
  const align = (place) => (isText[place] ? { class: "text" } : {});
  const head = titles.map((title, place) => {
    const button = html("button", {}, [title]);
    button.addEventListener("click", () => {
      Object.assign(order, { title, sign: place === column ? -order.sign : 1 });
      drawTable(table, [titles, ...rows], order);
      table.querySelectorAll("button")[place].focus();
    });
    const direction = place !== column ? "none" : order.sign > 0 ? "ascending" : "descending";
    return html("th", { scope: "col", "aria-sort": direction, ...align(place) }, [button]);
  });
  const body = sorted.map((row) => html("tr", {}, row.map((cell, place) => html("td", align(place), [cell]))));
  refill(table, [html("thead", {}, [html("tr", {}, head)]), html("tbody", {}, body)]);
  return table;
}

function findOnMap(event) {
  const row = event.target.closest("tbody tr");
  if (!row) return;
  const bus = data.numbers.indexOf(row.cells[0].textContent);
  view.scale = Math.max(view.scale, 70 * Math.sqrt(data.numbers.length));
  centreOn(data.x[bus], data.y[bus]);
  map.scrollIntoView({ block: "center" });
  showBus(bus);
}

// ---- The slider moves all of them

const siteOrder = {};

function choose(place) {
  step = data.steps[place];
  slider.value = place;
  slider.setAttribute("aria-valuetext", step.label);
  byId("chosen").textContent = step.label;
  byId("sites-title").textContent = `${data.sitesTitle}: ${step.sites.length ? step.label : "none"}`;
  refill(byId("facts"), step.facts.flatMap(([name, value]) => [html("dt", {}, [name]), html("dd", {}, [value])]));
  drawTable(byId("sites"), step.sites, siteOrder);
  drawBuses();
  drawView();
  drawCurve();
}

slider.max = data.steps.length - 1;
slider.addEventListener("input", () => choose(+slider.value));
byId("sites").addEventListener("click", findOnMap);
refill(byId("tables"), data.tables.flatMap(({ title, lead, rows }) => [
  html("h2", {}, [title]),
  html("p", { class: "note" }, [lead]),
  html("div", { class: "scroll" }, [drawTable(html("table"), rows, {})]),
]));
drawNetwork();
drawKey();
listenToMap();
fit();
choose(data.featured);
