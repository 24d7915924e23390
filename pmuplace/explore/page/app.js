// The page draws the server's state, and sends it what the user does.

const LOST = "pmuplace does not answer. If you have ended it, start it again and open its new address.";
const MOST_ROWS = 1000;
let state = { version: "", editions: {} }, positions = new Map();
let refusal = "", isLost = false, ticked = [], sending = Promise.resolve(), unsent = 0, awaited = 0, heardAt = 0;
let isPressing = false, downloading = "";

const map = new GridMap({
  describe: (bus) => [`${state.view.quantity} error: ${state.view.errors.map((values) => (values[bus] === null ? "unobservable" : `${values[bus]}${state.view.unit}`)).join(" → ")}`],
  onPick: openMenu,
  onMove: closeMenu,
});

async function request(path, options) {
  const response = await fetch(path, options).catch(() => null);
  if (response?.ok) return response;
  throw new Error(response?.status === 400 ? (await response.json()).error : LOST);
}

/** In the order of the calls. */
function send(path, body) {
  unsent += 1;
  drawStatus();
  return (sending = sending.then(async () => {
    try {
      [awaited, refusal] = [(await (await request(path, { method: "POST", body })).json()).version, ""];
    } catch (error) {
      [refusal, lastDrawn.error] = [error.message, null];
    }
    unsent -= 1;
    draw();
  }));
}
/** What is typed is entered first, so that an action is about the question that the fields show. */
function post(path, body) {
  enterTyped();
  return send(path, body);
}
const act = (action, ...texts) => post(`do/${action}`, JSON.stringify(texts));
const isUpToDate = () => !unsent && state.version >= awaited;

/** One at a time, since each may wait for the search, and a browser has few connections. */
async function download(kind, title) {
  if (downloading) return;
  downloading = title;
  enterTyped();
  drawStatus();
  try {
    await sending;
    const response = await request(`download/${kind}`), href = URL.createObjectURL(await response.blob());
    html("a", { href, download: response.headers.get("Content-Disposition").split('"')[1] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    refusal = "";
  } catch (error) {
    [refusal, lastDrawn.error] = [error.message, null];
  }
  downloading = "";
  drawStatus();
}

async function follow() {
  for (;;) {
    try {
      const query = new URLSearchParams({ version: isLost ? "" : state.version, ...state.editions });
      state = { ...state, ...(await (await request(`state?${query}`)).json()) };
      [isLost, heardAt] = [false, performance.now()];
    } catch {
      isLost = true;
    }
    draw();
    if (isLost) await new Promise((resolve) => setTimeout(resolve, 2000));
  }
}

// What is drawn again only when it has changed, so that the focus and the pointer's target stay.
const lastDrawn = {};
function whenChanged(name, value, drawIt) {
  const text = JSON.stringify(value);
  if (lastDrawn[name] !== text) drawIt(value);
  lastDrawn[name] = text;
}
const paragraphs = (lines = [], kind = "") => lines.map((line) => html("p", { class: kind }, [line]));

function draw() {
  if (state.view && !isPressing) drawState();
  drawStatus();
}

function drawState() {
  const { editions, rules, compared } = state;
  document.title = `${state.name} – pmuplace`;
  byId("name").textContent = `${state.name} (${state.model})`;
  byId("undo").disabled = !state.canUndo;
  whenChanged("map", editions.map, () => {
    positions = new Map(state.map.numbers.map((number, bus) => [number, bus]));
    map.load(state.map);
    byId("map-note").textContent = `Drag the map to pan, and scroll to zoom. ${state.map.note}`;
  });
  whenChanged("paint", [editions, rules], paint);
  whenChanged("view", editions.view, drawView);
  // An older state would put back what the user has just changed.
  if (isUpToDate()) drawForm(state.form);
  drawTableFiles(state.tables);
  drawOutdated(state.outdated);
  whenChanged("marked", state.marked, drawMarked);
  whenChanged("pins", [state.pins, compared], drawPins);
  whenChanged("curve", compared ? null : state.curve, drawCurve);
  if (!byId("downloads").children.length) {
    refill(byId("downloads"), state.downloads.map(([kind, title]) => button(title, () => download(kind, title))));
  }
  byId("downloads").dataset.label = compared ? `Download ${compared[1]}` : "Download";
}

function paint() {
  const { view } = state;
  const marks = [...view.marks, ...(view.isChange ? [] : state.rules)]
    .map((kind) => ({ ...kind, buses: kind.numbers.map((number) => positions.get(number)) }));
  map.paint(view.scale, view.values, marks);
  map.explain(view.scale, marks);
}

function drawView() {
  const { view } = state, [head, ...body] = view.figures, warnings = [...state.warnings, ...(view.warnings ?? [])];
  const row = (cells, tag) => html("tr", {}, cells.map((cell) => html(tag, {}, [cell])));
  const shortened = ({ title, lead, rows, isText }) => ({
    title, isText, rows: rows.slice(0, MOST_ROWS + 1),
    lead: rows.length > MOST_ROWS + 1 ? `${lead} These are the first ${MOST_ROWS}; a report has them all.` : lead,
  });
  byId("title").textContent = view.title;
  refill(byId("figures"), [html("thead", {}, [row(head, "th")]), html("tbody", {}, body.map((cells) => row(cells, "td")))]);
  const count = `${warnings.length} warning${warnings.length > 1 ? "s" : ""} below`;
  refill(byId("lines-said"), [
    ...paragraphs(view.lines),
    ...(warnings.length ? [html("p", {}, [html("a", { href: "#warnings", class: "warning" }, [count])])] : []),
  ]);
  refill(byId("warnings"), paragraphs(warnings.map((line) => `Warning: ${line}`), "warning"));
  refill(byId("notes"), paragraphs(view.notes));
  refill(byId("tables"), view.tables.filter(({ rows }) => rows.length)
    .flatMap((table) => titledTable(shortened(table))));
  refill(byId("basis"), (view.basis ?? []).flatMap(([subject, line]) => [html("dt", {}, [subject]), html("dd", {}, [line])]));
  refill(byId("commands"), (view.commands ?? []).flatMap(([lead, line]) => [...paragraphs([lead], "note"), html("pre", {}, [line])]));
}

/** What may be said of the plan on the map. */
function proofOf({ search, view }, isEntered) {
  if (view.isChange) return view.proof;
  if (inputs().some(isTyped)) return "Press Enter to ask. This plan is not for what you have typed.";
  if (!isEntered) return "";
  if (!search.answered) return search.prompt || (search.running ? "" : "This is the last good plan, of an earlier question.");
  return search.words || view.proof;
}

function drawStatus() {
  const { search, view } = state, error = isLost ? LOST : refusal || state.error;
  byId("answer").setAttribute("aria-busy", isPressing || !(search?.settled && isUpToDate()));
  if (isPressing) return;
  whenChanged("error", [error, awaited], () => {
    byId("error").textContent = error && `Error: ${error}`;
    byId("alarm").hidden = !error;
  });
  if (!search) return;
  const isRunning = search.running && !isLost, isEntered = fieldsMatch(state.form);
  const isStale = !(search.answered && isEntered) && !view.isChange;
  document.body.classList.toggle("stale", isStale);
  byId("curve-box").classList.toggle("stale", !isEntered);
  byId("proof").textContent = proofOf(state, isEntered);
  byId("grounds").hidden = isStale || !view.basis;
  // Typed text may make a question that has a plan.
  byId("pin").disabled = isEntered && !state.canPin;
  [...byId("downloads").children].forEach((node, place) => { node.disabled = isEntered && !state.downloads[place][2]; });
  byId("waiting").textContent = downloading && `${downloading}: ${isRunning && !state.compared ? "waiting for the search" : "preparing"}…`;
  byId("seconds").textContent = isRunning ? `Searching, ${(search.seconds + (performance.now() - heardAt) / 1000).toFixed(0)} s` : "";
  // On a logarithmic scale, from a gap of 100% to one of 0.01%.
  Object.assign(byId("gap"), { hidden: !isRunning, value: 1 + Math.log10(clamp(search.gap ?? 1, 1e-4, 1)) / 4 });
  byId("stop").hidden = !isRunning;
  byId("again").hidden = search.running || isLost || !search.unfinished || Boolean(search.prompt);
}

function drawPins() {
  const names = state.pins.map(([name]) => name);
  ticked = state.compared ?? (ticked.length > 1 ? [] : ticked.filter((name) => names.includes(name)));
  const focused = document.activeElement?.dataset?.pin;
  refill(byId("pins"), state.pins.map(([name, title]) => {
    const box = Object.assign(html("input", { type: "checkbox", "data-pin": name }), { checked: ticked.includes(name) });
    box.addEventListener("change", () => {
      ticked = box.checked ? [...ticked, name].slice(-2) : ticked.filter((other) => other !== name);
      act("compare", ticked[0] ?? "", ticked[1] ?? "");
    });
    // The second click of a double one would meet the next pin.
    const remove = button("×", (event) => event.detail < 2 && act("unpin", name), { class: "link", "aria-label": `Remove pin ${name}` });
    return html("li", {}, [html("label", {}, [box, ` ${name}: ${title}`]), remove]);
  }));
  byId("pins").querySelector(`[data-pin="${focused}"]`)?.focus();
  byId("pin").hidden = Boolean(state.compared);
  byId("back").hidden = !state.compared;
  byId("pin-hint").textContent = state.compared ? "" : names.length > 1 ? "Tick two to compare." : "Pin two to compare.";
}

const ACTIONS = { undo: ["undo"], stop: ["stop"], again: ["ask"], reread: ["reread"], pin: ["pin"], back: ["compare", "", ""] };
for (const [id, action] of Object.entries(ACTIONS)) byId(id).addEventListener("click", () => act(...action));
// A press takes the focus from a field, and so asks anew. Nothing may move under the pointer before its click.
document.addEventListener("pointerdown", (event) => {
  isPressing = !event.button && Boolean(event.target.closest("button:enabled, #curve g, #pins label, #kinds label"));
});
for (const type of ["pointerup", "pointercancel", "contextmenu"]) {
  document.addEventListener(type, () => isPressing && setTimeout(() => { isPressing = false; draw(); }));
}
byId("dismiss").addEventListener("click", () => { byId("alarm").hidden = true; });
document.addEventListener("keydown", (event) => {
  const isTyping = isTyped(event.target) || (event.target === finder && finder.value);
  if (event.key !== "z" || !(event.ctrlKey || event.metaKey) || isTyping) return;
  event.preventDefault();
  act("undo");
});
setInterval(() => state.search?.running && drawStatus(), 500);
follow();
