const data = JSON.parse(byId("data").textContent), slider = byId("budget"), selector = byId("quantity");
const MOST_DESCRIBED = 8; // branches at a bus
const links = data.lines.flatMap((lines) => lines.links), outside = new Set(data.outside);
let step = data.steps[data.featured];

function course(kind, place, missing) {
  const shown = ({ errors }) => {
    const value = errors[kind][place];
    return typeof value === "number" ? `${value}${data.quantities[kind].unit}` : value ?? missing;
  };
  return step === data.steps[0] ? shown(step) : `${shown(data.steps[0])} → ${shown(step)}`;
}

function branchesAt(bus, kind) {
  const lines = links.flatMap(([a, b], link) => {
    if (a !== bus && b !== bus) return [];
    const errors = step.errors[kind][link] === null ? "no rating" : course(kind, link);
    return [`– towards ${data.numbers[a === bus ? b : a]}: ${errors}`];
  });
  const rest = lines.length - MOST_DESCRIBED;
  return [`${data.quantities[kind].name} error:`, ...lines.slice(0, MOST_DESCRIBED), rest > 0 && `and ${rest} more`];
}

const map = new GridMap({
  describe(bus) {
    const chosen = +selector.value, branches = data.quantities[chosen].isByBranch ? branchesAt(bus, chosen) : [];
    if (outside.has(bus)) return [data.outsideLabel, ...branches];
    const own = data.quantities.map(({ name, isByBranch }, kind) => !isByBranch && `${name} error: ${course(kind, bus, data.noValue)}`);
    return [...branches, ...own];
  },
});

function paint() {
  const { scale, isByBranch } = data.quantities[selector.value];
  map[isByBranch ? "paintBranches" : "paint"](scale, step.errors[selector.value], step.marks, step.halos);
}

function explain() {
  const { scale, note, noValueLabel } = data.quantities[selector.value];
  byId("colour-note").textContent = note;
  map.explain(scale, [...data.steps].reverse().flatMap(({ marks }) => marks), [
    ...(noValueLabel ? [[noValueLabel, { stroke: scale.noValue, "stroke-width": 3 }]] : []),
    ...data.steps.flatMap(({ halos }) => halos).map((halo) => [halo.label, { stroke: halo.colour, "stroke-width": 8 }]),
    ...(outside.size ? [[data.outsideLabel, { d: SHAPES.o, fill: scale.noValue, stroke: "#444" }]] : []),
  ]);
}

function drawCurve() {
  const widest = Math.max(...data.steps.map(({ amount }) => amount)) || 1;
  const highest = Math.max(...data.steps.map(({ bound }) => bound)) || 1;
  const x = (amount) => 62 + (250 * amount) / widest, y = (gain) => 205 - (190 * gain) / highest;
  const points = (steps, field) => steps.map((one) => `${x(one.amount)},${y(one[field])}`).join(" ");
  const plans = data.steps.slice(1), whole = data.steps.every(({ amount }) => Number.isInteger(amount));
  refill(byId("curve"), [
    ...ticksUpTo(highest, 6).flatMap((tick) => [
      svg("path", { d: `M62 ${y(tick)}H322`, stroke: tick ? "#e3e3e3" : "#000" }),
      svg("text", { x: 56, y: y(tick) + 4, "text-anchor": "end" }, [tickText(tick)]),
    ]),
    ...ticksUpTo(widest, widest < 1e4 ? 7 : 3, +whole).flatMap((tick) => [
      svg("path", { d: `M${x(tick)} 205v4`, stroke: "#000" }),
      svg("text", { x: x(tick), y: 222, "text-anchor": "middle" }, [tickText(tick)]),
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

function findOnMap(event) {
  const row = event.target.closest("tbody tr");
  // A given PMU may lie outside the area that the map shows.
  const bus = row ? data.numbers.indexOf(row.cells[0].textContent) : -1;
  if (bus >= 0) map.find(bus);
}

// The slider moves the map, the curve and the table.
const siteOrder = {};

function choose(place) {
  step = data.steps[place];
  slider.value = place;
  slider.setAttribute("aria-valuetext", step.label);
  byId("chosen").textContent = step.label;
  byId("sites-title").textContent = `${data.sitesTitle}: ${step.sites.rows.length ? step.label : "none"}`;
  refill(byId("facts"), step.facts.flatMap(([name, value]) => [html("dt", {}, [name]), html("dd", {}, [value])]));
  drawTable(byId("sites"), step.sites, siteOrder);
  paint();
  drawCurve();
}

slider.max = data.steps.length - 1;
slider.addEventListener("input", () => choose(+slider.value));
refill(selector, data.quantities.map(({ name }, value) => html("option", { value }, [`${name} error`])));
selector.addEventListener("change", () => {
  paint();
  explain();
});
byId("sites").addEventListener("click", findOnMap);
refill(byId("tables"), data.tables.flatMap(titledTable));
map.load(data);
choose(data.featured);
explain();
