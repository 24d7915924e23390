// The question's fields, and the tables.

/** Keeps the elements that are there, and what is being typed, so that news from the server takes no focus away. */
function drawFields(box, fields) {
  const names = fields.map(({ name }) => name);
  for (const label of [...box.children]) if (!names.includes(label.control.name)) label.remove();
  fields.forEach((field, place) => {
    if (box.children[place]?.control.name !== field.name) box.insertBefore(newField(field), box.children[place] ?? null);
    const input = box.children[place].control;
    input.placeholder = field.placeholder;
    if (input.dataset.text === field.text) return;
    input.dataset.text = field.text;
    if (field.kind === "flag") input.checked = Boolean(field.text);
    else if (!input.dataset.isTyped) input.value = field.text;
  });
}

function newField({ name, label, help, kind, choices }) {
  const types = { flag: { type: "checkbox" }, count: { type: "number", min: 0 } };
  const input = choices
    ? html("select", { name }, choices.map(([value, title]) => html("option", { value }, [title])))
    : html("input", { name, autocomplete: "off", ...(types[kind] ?? { type: "text", inputmode: "decimal" }) });
  let edits = 0;
  input.addEventListener("input", () => { input.dataset.isTyped = ++edits; });
  input.addEventListener("change", async () => {
    const sent = edits;
    await act("field", name, kind === "flag" ? (input.checked ? "on" : "") : input.value);
    if (sent === edits) delete input.dataset.isTyped;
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

