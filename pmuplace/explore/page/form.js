// The question's fields, and the tables.

const inputs = () => [...document.querySelectorAll(".fields [name]")];
const textIn = (input) => (input.type === "checkbox" ? (input.checked ? "on" : "") : input.value);
const textOf = (field) => (field.kind === "flag" && field.text ? "on" : field.text);
/** Whether it holds other text than it last got from the server, or sent there. */
const isTyped = (input) => input.dataset?.agreed !== undefined && textIn(input) !== input.dataset.agreed;

/** Whether the fields say just what this form does. No plan is the answer while they do not. */
function fieldsMatch({ kind, question, devices }) {
  const texts = new Map([...question, ...devices].map((field) => [field.name, textOf(field)]));
  return byId("kinds").querySelector(":checked")?.value === kind && inputs().length === texts.size
    && inputs().every((input) => textIn(input) === texts.get(input.name));
}

function enterTyped() {
  for (const input of inputs().filter(isTyped)) {
    input.dataset.agreed = textIn(input);
    send("do/field", JSON.stringify([input.name, textIn(input)]));
  }
}

/** Keeps the elements that are there, and what is being typed, so that news from the server takes no focus away. */
function drawFields(box, fields) {
  const names = fields.map(({ name }) => name);
  for (const label of [...box.children]) if (!names.includes(label.control.name)) label.remove();
  fields.forEach((field, place) => {
    if (box.children[place]?.control.name !== field.name) box.insertBefore(newField(field), box.children[place] ?? null);
    const input = box.children[place].control;
    input.placeholder = field.placeholder;
    if (field.isUnread && input.getAttribute("aria-invalid") !== "true") input.closest("details")?.setAttribute("open", "");
    input.setAttribute("aria-invalid", field.isUnread);
    if (isTyped(input)) return;
    if (field.kind === "flag") input.checked = Boolean(field.text);
    else if (input.value !== field.text) input.value = field.text;
    input.dataset.agreed = textIn(input);
  });
}

/** A count is text too: a field for numbers would drop, or hide, what the browser cannot read. */
function newField({ name, label, help, kind, choices }) {
  const type = kind === "flag" ? { type: "checkbox" } : { type: "text", maxlength: 100, inputmode: kind === "count" ? "numeric" : "decimal" };
  const input = choices
    ? html("select", { name }, choices.map(([value, title]) => html("option", { value }, [title])))
    : html("input", { name, autocomplete: "off", ...type });
  input.addEventListener("input", () => draw());
  for (const event of ["change", "blur"]) input.addEventListener(event, enterTyped);
  input.addEventListener("keydown", (event) => {
    const step = kind === "count" && /^\d{0,9}$/.test(input.value) && { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (step) {
      event.preventDefault();
      input.value = Math.max(Number(input.value) + step, 0);
    }
    if (step || event.key === "Enter") enterTyped();
  });
  return html("label", { title: help }, [label, input]);
}

function drawForm({ kind, kinds, question, devices }) {
  if (!byId("kinds").elements.length) {
    byId("kinds").append(...kinds.map(([value, title]) =>
      html("label", {}, [html("input", { type: "radio", name: "kind", value }), ` ${title}`])));
  }
  byId("kinds").querySelector(`[value="${kind}"]`).checked = true;
  drawFields(byId("question"), question);
  drawFields(byId("devices"), devices);
}

const tableBoxes = [...document.querySelectorAll(".table-file")];

function drawTableFiles(names) {
  for (const box of tableBoxes) {
    box.querySelector("span").textContent = names[box.dataset.table] || "None is loaded.";
    box.querySelector("button").hidden = !names[box.dataset.table];
  }
}

function drawOutdated(names) {
  byId("outdated").hidden = !names.length;
  byId("outdated").querySelector("span").textContent = `Changed on the disk: ${names.join(", ")}. The page still uses what it read before.`;
}

// Whoever edits a table comes back from another window.
window.addEventListener("focus", () => request("do/check", { method: "POST", body: "[]" }).catch(() => {}));
byId("kinds").addEventListener("change", (event) => act("kind", event.target.value));
for (const box of tableBoxes) {
  const input = box.querySelector("input"), { table } = box.dataset;
  input.addEventListener("change", async () => {
    const [file] = input.files;
    if (file) await post(`upload/${table}?${new URLSearchParams({ name: file.name })}`, file);
    input.value = ""; // so that the same file can be loaded again, after an edit
  });
  box.querySelector("button").addEventListener("click", () => act("field", table, ""));
}

