// Finding a bus, and marking it.

const RULE_TITLES = { existing: "Existing", require: "Required", exclude: "Excluded", "": "No mark" };
const MOST_FOUND = 8, MOST_MARKS_LISTED = 60;
const menu = byId("menu"), finder = byId("find");
let found = [], highlighted = 0, menuOpener = null;

const busTitle = (bus) => `${map.network.numbers[bus]} ${map.network.names[bus]}`.trim();
const plainText = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/\s+/g, " ").trim().toLowerCase();

function button(title, onClick, attributes = {}) {
  const node = html("button", attributes, [title]);
  node.addEventListener("click", onClick);
  return node;
}

function closeMenu() {
  if (menu.contains(document.activeElement)) (menuOpener?.isConnected ? menuOpener : map.node).focus({ preventScroll: true });
  menu.hidden = true;
}

function openMenu(bus) {
  closeMenu();
  if (bus === null) return;
  const number = map.network.numbers[bus], [title, ...facts] = map.linesOf(bus);
  const own = state.rules.find(({ numbers }) => numbers.includes(number))?.rule ?? "";
  const hasFailed = state.failed.includes(number);
  const choice = (text, attributes, ...action) => button(text, () => { closeMenu(); act(...action); }, attributes);
  const choices = Object.entries(RULE_TITLES).map(([rule, text]) =>
    choice(text, { "aria-pressed": rule === own }, "mark", number, rule));
  if (hasFailed) choices.push(choice("Restore its PMU", {}, "fail", number, ""));
  else if (state.pmus.includes(number)) choices.push(choice("Fail its PMU", {}, "fail", number, "failed"));
  refill(menu, [html("p", { id: "menu-title" }, [title]), ...facts.map((fact) => html("p", {}, [fact])), html("div", {}, choices)]);
  menuOpener = document.activeElement;
  menu.hidden = false;
  map.placeBeside(menu, bus);
  choices[0].focus({ preventScroll: true });
}

function goTo(bus) {
  map.find(bus);
  openMenu(bus);
}

/** Its own number first, then the names that begin so, then all that hold the text. */
function matches(text) {
  const wanted = plainText(text), { numbers, names } = map.network;
  map.network.plainNames ??= names.map(plainText);
  const { plainNames } = map.network;
  const tests = [
    (bus) => numbers[bus] === wanted,
    (bus) => plainNames[bus].startsWith(wanted),
    (bus) => `${numbers[bus]} ${plainNames[bus]}`.includes(wanted),
  ];
  return wanted ? [...new Set(tests.flatMap((test) => map.buses.filter(test).slice(0, MOST_FOUND)))].slice(0, MOST_FOUND) : [];
}

function drawFound(isOpen) {
  const options = found.map((bus, place) => {
    const option = html("li", { id: `found-${place}`, role: "option", "aria-selected": place === highlighted }, [busTitle(bus)]);
    option.addEventListener("mousedown", (event) => { event.preventDefault(); takeFound(place); });
    return option;
  });
  refill(byId("found"), options.length ? options : [html("li", {}, ["No bus has that name or number."])]);
  byId("found").hidden = !isOpen;
  filled(finder, { "aria-expanded": isOpen, "aria-activedescendant": isOpen && found.length ? `found-${highlighted}` : "" }, []);
}

function takeFound(place) {
  const bus = found[place];
  [finder.value, found] = ["", []];
  drawFound(false);
  goTo(bus);
}

function drawMarked(marked) {
  const items = marked.slice(0, MOST_MARKS_LISTED).map(([number, what]) => {
    const bus = positions.get(number), clear = what === "failed" ? ["fail", number, ""] : ["mark", number, ""];
    return html("li", {}, [
      button(busTitle(bus), () => goTo(bus), { class: "link" }),
      (RULE_TITLES[what] ?? what).toLowerCase(),
      button("×", () => act(...clear), { class: "link", "aria-label": `Clear ${what} at bus ${number}` }),
    ]);
  });
  const more = marked.length - items.length;
  refill(byId("marked"), [...items, ...(more ? [html("li", {}, [`and ${more} more`])] : [])]);
  byId("no-marks").hidden = marked.length > 0;
}

finder.addEventListener("input", () => {
  [found, highlighted] = [map.network ? matches(finder.value) : [], 0];
  drawFound(Boolean(finder.value.trim()));
});
finder.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!found.length || !(step || event.key === "Enter")) return;
  event.preventDefault();
  if (!step) return takeFound(highlighted);
  highlighted = (highlighted + step + found.length) % found.length;
  drawFound(true);
});
finder.addEventListener("blur", () => drawFound(false));
menu.addEventListener("keydown", (event) => event.key === "Escape" && closeMenu());
menu.addEventListener("focusout", (event) => { if (event.relatedTarget && !menu.contains(event.relatedTarget)) menu.hidden = true; });
byId("tables").addEventListener("click", (event) => {
  const row = event.target.closest("tbody tr");
  if (row && positions.has(row.cells[0].textContent)) goTo(positions.get(row.cells[0].textContent));
});

