const SHAPES = {
  "^": "M0-8L8 6H-8Z", v: "M0 8L8-6H-8Z", D: "M0-7L7 0L0 7L-7 0Z", s: "M-6-6H6V6H-6Z",
  o: "M-7 0A7 7 0 1 0 7 0A7 7 0 1 0-7 0Z", frame: "M-9-8H9V8H-9Z", x: "M-6-6L6 6M-6 6L6-6", X: "M-9-8L9 8M-9 8L9-8",
  "+": "M-7 0H7M0-7V7",
};
const FILLS = { s: "#fff", o: "none", frame: "none", x: "none", X: "none" };
const WORLD = 1000; // browsers round very small path coordinates
const CLICK_PIXELS = 4, REACH_PIXELS = 14;
const MOST_REDRAWN = 500, REST_MILLISECONDS = 150;

const lineStyle = (lines) => ({ stroke: lines.colour, "stroke-dasharray": lines.dashed ? "3 2" : "none" });
const colouredWidth = (lines) => 1.1 * lines.width + 1.2;
const shade = ({ ends: [low, high] }, value) => clamp(Math.log(value / low) / Math.log(high / low), 0, 1);
const colourOf = (scale, value) =>
  typeof value === "number" ? scale.colours[Math.round(shade(scale, value) * (scale.colours.length - 1))] : scale.noValue;

/** Buses are positions in the network. Lines and buses are a few long paths, so that any grid draws quickly. */
class GridMap {
  /** `describe` gives a bus's lines for the tip. `onPick` gets a clicked bus, or null; `onMove` any change of view. */
  constructor({ describe, onPick = () => {}, onMove = () => {} }) {
    Object.assign(this, { describe, onPick, onMove, node: byId("map"), marks: [], colours: [] });
    this.view = { scale: 1, x: 0, y: 0, fitted: 1, isFitted: true };
    this.listen();
  }

  load(network) {
    this.network = network;
    this.buses = [...network.numbers.keys()];
    this.isLarge = byId("sheet").classList.toggle("large", this.buses.length > MOST_REDRAWN);
    refill(byId("lines"), network.lines.map((lines) => this.strokes(lines.links, lines.width, lineStyle(lines))).reverse());
    refill(byId("rims"), [this.dots(this.buses, "#444")]);
    this.fit();
  }

  /** The marks that are drawn on top come first. A value of null is off the scale. */
  paint(scale, values, marks, halos = []) {
    refill(byId("shades"), []);
    this.paintBuses(scale, values.map((value) => colourOf(scale, value)), marks, halos);
  }

  /** The values are by link, in the order of the lines. What is no number is off the scale. */
  paintBranches(scale, values, marks, halos) {
    let next = 0;
    refill(byId("shades"), this.network.lines.map((lines) => {
      const groups = new Map([scale.noValue, ...scale.colours].map((colour) => [colour, []]));
      for (const link of lines.links) groups.get(colourOf(scale, values[next++])).push(link);
      const cased = scale.colours.flatMap((colour) => groups.get(colour)), width = colouredWidth(lines);
      const dashes = { "stroke-dasharray": lines.dashed ? "6 1.5" : "none" };
      return [
        this.strokes(cased, width + 0.8, { stroke: scale.casing }),
        ...[...groups].filter(([, own]) => own.length).map(([stroke, own]) => this.strokes(own, width, { stroke, ...dashes })),
      ];
    }).reverse().flat());
    const outside = new Set(this.network.outside);
    this.paintBuses(scale, this.buses.map((bus) => (outside.has(bus) ? scale.noValue : "#fff")), marks, halos);
  }

  paintBuses(scale, colours, marks, halos) {
    Object.assign(this, { marks, colours, isByBranch: byId("shades").hasChildNodes() });
    byId("lines").setAttribute("display", this.isByBranch ? "none" : "inline");
    refill(byId("halos"), halos.map((halo) => this.strokes(halo.links, 10, { stroke: halo.colour, "data-kind": halo.label })).reverse());
    const groups = new Map(["#fff", ...scale.colours, scale.noValue].map((colour) => [colour, []]));
    colours.forEach((colour, bus) => groups.get(colour).push(bus));
    refill(byId("dots"), [...groups].filter(([, own]) => own.length).map(([colour, own]) => this.dots(own, colour)));
    this.draw();
  }

  /** The key and the colour scale. `more` are further entries: a label, and the style of a path. */
  explain(scale, marks, more = []) {
    const entry = (label, style) => html("span", {}, [svg("svg", { viewBox: "-12 -9 24 18" }, [svg("path", style)]), label]);
    const asDrawn = (lines) => (this.isByBranch
      ? { ...lineStyle(lines), stroke: scale.casing, "stroke-width": 1.3 * colouredWidth(lines) }
      : { ...lineStyle(lines), "stroke-width": 1.3 * lines.width });
    refill(byId("key"), [
      ...[...new Map(marks.map((kind) => [kind.label, kind])).values()].map((kind) =>
        entry(kind.label, { d: SHAPES[kind.shape], fill: "#fff", stroke: kind.colour, "stroke-width": 1.5 })),
      ...this.network.lines.map((lines) => entry(lines.label, { d: "M-12 0H12", ...asDrawn(lines) })),
      ...[...new Map(more)].map(([label, style]) => entry(label, { d: "M-12 0H12", ...style })),
    ]);
    const width = 300 / scale.colours.length;
    refill(byId("scale"), [
      svg("text", { x: 20, y: 12 }, [scale.title]),
      ...scale.colours.map((fill, rank) => svg("rect", { x: 20 + rank * width, y: 19, width: width + 0.5, height: 12, fill })),
      ...scale.ticks.flatMap((tick) => [
        svg("path", { d: `M${20 + 300 * shade(scale, +tick)} 31v4`, stroke: "#000" }),
        svg("text", { x: 20 + 300 * shade(scale, +tick), y: 48, "text-anchor": "middle" }, [tick]),
      ]),
    ]);
  }

  find(bus) {
    const { view, network } = this;
    view.scale = Math.max(view.scale, 70 * Math.sqrt(this.buses.length));
    view.isFitted = false;
    this.centreOn(network.x[bus], network.y[bus]);
    this.node.scrollIntoView({ block: "nearest" });
    this.showBus(bus);
  }

  at(bus) {
    return `${(WORLD * this.network.x[bus]).toFixed(3)} ${(WORLD * this.network.y[bus]).toFixed(3)}`;
  }

  onScreen(bus) {
    return [this.view.x + this.view.scale * this.network.x[bus], this.view.y + this.view.scale * this.network.y[bus]];
  }

  /** `draw` scales the width with the zoom. */
  strokes(links, width, style) {
    return svg("path", { d: links.map(([a, b]) => `M${this.at(a)}L${this.at(b)}`).join(""), "data-width": width, ...style });
  }

  dots(buses, stroke) {
    return svg("path", { d: buses.map((bus) => `M${this.at(bus)}h0.001`).join(""), stroke });
  }

  draw() {
    const { view, network } = this, { clientWidth: width, clientHeight: height } = this.node;
    const spacing = view.scale / Math.sqrt(this.buses.length), dot = clamp(0.27 * spacing, 1.5, 12);
    clearTimeout(this.resting);
    this.drawn = { ...view };
    byId("sheet").style.transform = "";
    byId("world").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale / WORLD})`);
    // A white bus is only its rim, and leaves room for the branches.
    const filling = this.isByBranch ? 0.7 * dot : dot;
    byId("dots").setAttribute("stroke-width", filling);
    byId("rims").setAttribute("stroke-width", dot > 4 || (this.isByBranch && dot > 2) ? filling + 1 : 0);
    for (const path of byId("world").querySelectorAll("[data-width]")) {
      path.setAttribute("stroke-width", path.dataset.width * clamp(dot / 6, 0.4, 1.3));
    }

    const inView = (bus) => {
      const [x, y] = this.onScreen(bus);
      return x > 0 && x < width && y > 0 && y < height;
    };
    const marked = this.marks.flatMap((kind) => kind.buses.filter(inView).map((bus) => ({ bus, kind })));
    // A ring or a small cross goes with a bus's dot, which may have another mark too. There may be thousands of them.
    const dotSizes = { o: (dot + 4) / 13, "+": dot / 14 };
    const solid = marked.filter(({ kind }) => !(kind.shape in dotSizes));
    const size = Math.max(clamp(9 / Math.sqrt(solid.length), 0.4, 1), dot / 10);
    refill(byId("marks"), marked.map(({ bus, kind }) => svg("path", {
      d: SHAPES[kind.shape], stroke: kind.colour, "stroke-width": kind.shape === "X" ? 3.5 : 2,
      transform: `translate(${this.onScreen(bus)}) scale(${dotSizes[kind.shape] ?? size})`,
      fill: FILLS[kind.shape] ?? this.colours[bus], "data-bus": network.numbers[bus], "data-kind": kind.label,
    })).reverse());
    const strong = new Set((marked.length - solid.length > 30 ? solid : marked).map(({ bus }) => bus));
    const visible = this.buses.filter(inView);
    this.drawLabels([...strong], visible.length <= 70 ? visible.filter((bus) => !strong.has(bus)) : [], 8 * size);
    this.showBus(null);
  }

  drawLabels(strong, plain, radius) {
    const { clientWidth: width, clientHeight: height } = this.node, { numbers } = this.network;
    const taken = [...strong, ...plain].map((bus) => [...this.onScreen(bus), radius, radius]), labels = [];
    for (const bus of strong.length > 400 ? [] : [...strong, ...plain]) {
      const [x, y] = this.onScreen(bus), half = 4.3 * numbers[bus].length + 1;
      const box = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]]
        .map(([right, down]) => [x + right * (half + radius + 1), y + down * (radius + 8), half, 7])
        .find(([a, b]) => a > half && a < width - half && b > 7 && b < height - 7 &&
          !taken.some(([c, d, wide, high]) => Math.abs(a - c) < half + wide && Math.abs(b - d) < 7 + high));
      if (!box) continue;
      taken.push(box);
      labels.push(svg("text", { x: box[0], y: box[1] + 4, class: plain.includes(bus) ? "plain" : "" }, [numbers[bus]]));
    }
    refill(byId("labels"), labels);
  }

  fit() {
    const { view, node } = this, [width, height] = this.network.size.map((side) => Math.max(side, 1e-3));
    view.scale = view.fitted = Math.min((node.clientWidth - 60) / width, (node.clientHeight - 60) / height);
    view.isFitted = true;
    this.centreOn(width / 2, height / 2);
  }

  centreOn(x, y) {
    this.view.x = this.node.clientWidth / 2 - this.view.scale * x;
    this.view.y = this.node.clientHeight / 2 - this.view.scale * y;
    this.onMove();
    this.draw();
  }

  zoom(factor, x = this.node.clientWidth / 2, y = this.node.clientHeight / 2) {
    const { view } = this;
    factor = clamp(view.scale * factor, view.fitted / 2, view.fitted * 300) / view.scale;
    view.scale *= factor;
    this.pan((view.x - x) * (factor - 1), (view.y - y) * (factor - 1));
  }

  pan(right, down) {
    Object.assign(this.view, { x: this.view.x + right, y: this.view.y + down, isFitted: false });
    this.onMove();
    if (this.isLarge) this.glide();
    else this.draw();
  }

  /** A large grid takes several frames to draw. So its last picture is moved, until the hand rests. */
  glide() {
    const { view, drawn } = this, factor = view.scale / drawn.scale;
    byId("sheet").style.transform =
      `translate(${view.x - factor * drawn.x}px, ${view.y - factor * drawn.y}px) scale(${factor})`;
    this.showBus(null);
    clearTimeout(this.resting);
    this.resting = setTimeout(() => this.draw(), REST_MILLISECONDS);
  }

  nearestBus([x, y]) {
    let best = null, least = REACH_PIXELS;
    for (const bus of this.buses) {
      const [a, b] = this.onScreen(bus), distance = Math.hypot(a - x, b - y);
      if (distance < least) [best, least] = [bus, distance];
    }
    return best;
  }

  /** Its title, and then all else that is known of it. */
  linesOf(bus) {
    const { numbers, names, kv } = this.network;
    const labels = this.marks.filter((kind) => kind.buses.includes(bus)).map((kind) => kind.label);
    return [`Bus ${numbers[bus]} ${names[bus]}`, kv[bus] && `${kv[bus]} kV`, ...labels, ...this.describe(bus)].filter(Boolean);
  }

  /** Puts a box beside the bus, within the map. */
  placeBeside(box, bus) {
    const [x, y] = this.onScreen(bus), { clientWidth: width, clientHeight: height } = this.node;
    box.style.left = `${Math.max(x + box.offsetWidth + 16 < width ? x + 16 : x - box.offsetWidth - 16, 0)}px`;
    box.style.top = `${Math.max(Math.min(y + 12, height - box.offsetHeight), 0)}px`;
  }

  showBus(bus) {
    const tip = byId("tip");
    tip.hidden = bus === null;
    byId("ring").setAttribute("visibility", tip.hidden ? "hidden" : "visible");
    if (tip.hidden) return;
    refill(tip, this.linesOf(bus).map((line) => html("p", {}, [line])));
    const [cx, cy] = this.onScreen(bus);
    filled(byId("ring"), { cx, cy }, []);
    this.placeBeside(tip, bus);
  }

  listen() {
    const { node } = this;
    const on = (kind, handle, options) => node.addEventListener(kind, (event) => this.network && handle(event), options);
    const pointer = (event) => {
      const frame = node.getBoundingClientRect();
      return [event.clientX - frame.left, event.clientY - frame.top];
    };
    let held = null, isDragged = false;
    on("pointerdown", (event) => {
      [held, isDragged] = [pointer(event), false];
      node.setPointerCapture(event.pointerId);
      this.showBus(this.nearestBus(held));
    });
    on("pointermove", (event) => {
      const now = pointer(event);
      if (!held) return this.showBus(this.nearestBus(now));
      isDragged ||= Math.hypot(now[0] - held[0], now[1] - held[1]) > CLICK_PIXELS;
      if (!isDragged) return;
      this.pan(now[0] - held[0], now[1] - held[1]);
      held = now;
    });
    on("lostpointercapture", () => { held = null; });
    on("click", (event) => isDragged || this.onPick(this.nearestBus(pointer(event))));
    on("mouseleave", () => this.showBus(null));
    on("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -300, 300) / 400), ...pointer(event));
    }, { passive: false });
    const keys = {
      ArrowLeft: () => this.pan(40, 0), ArrowRight: () => this.pan(-40, 0),
      ArrowUp: () => this.pan(0, 40), ArrowDown: () => this.pan(0, -40),
      "+": () => this.zoom(1.5), "-": () => this.zoom(1 / 1.5),
    };
    on("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    const buttons = { "zoom-in": keys["+"], "zoom-out": keys["-"], "zoom-reset": () => this.fit() };
    for (const [id, act] of Object.entries(buttons)) byId(id).addEventListener("click", () => this.network && act());
    new ResizeObserver(() => this.network && (this.view.isFitted ? this.fit() : this.draw())).observe(byId("frame"));
  }
}

