"use strict";
// The user's text only ever reaches the page as text nodes.
const byId = (id) => document.getElementById(id);
const INK = "#1f3a5f", ACCENT = "#c9270f";

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) node.append(child);
  return node;
}
const html = (tag, attributes = {}, children = []) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, children = []) =>
  filled(document.createElementNS(byId("world").namespaceURI, tag), attributes, children);
function refill(node, children) {
  node.replaceChildren();
  filled(node, {}, children);
}
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function ticksUpTo(top, most, least = 0) {
  const unit = 10 ** Math.floor(Math.log10(top / most));
  const pitch = Math.max([1, 2, 5, 10].find((digit) => top / (digit * unit) <= most) * unit, least);
  return Array.from({ length: Math.floor(top / pitch) + 1 }, (_, count) => count * pitch);
}

const tickText = (tick) => tick.toLocaleString("en", { maximumSignificantDigits: 6 });

const collator = new Intl.Collator("en", { numeric: true });

function compareCells(first, second, isText) {
  // Without its commas, 1,000 comes after 200 within a text too.
  const cells = [first, second].map((cell) => cell.replace(/(\d),(?=\d{3})/g, "$1"));
  const [a, b] = cells.map((cell) => (cell === "unobservable" ? Number.MAX_VALUE : parseFloat(cell) || 0));
  return isText ? collator.compare(...cells) : a - b;
}

/** `order` holds the title to sort by and the direction, and outlives the rows. */
function drawTable(table, content, order) {
  const { rows: [titles = [], ...rows], isText } = content;
  const column = titles.indexOf(order.title);
  const sorted = column < 0 ? rows : [...rows].sort((a, b) => order.sign * compareCells(a[column], b[column], isText[column]));
  const align = (place) => (isText[place] ? { class: "text" } : {});
  const head = titles.map((title, place) => {
    const button = html("button", {}, [title]);
    button.addEventListener("click", () => {
      Object.assign(order, { title, sign: place === column ? -order.sign : 1 });
      drawTable(table, content, order);
      table.querySelectorAll("button")[place].focus();
    });
    const direction = place !== column ? "none" : order.sign > 0 ? "ascending" : "descending";
    return html("th", { scope: "col", "aria-sort": direction, ...align(place) }, [button]);
  });
  const body = sorted.map((row) => html("tr", {}, row.map((cell, place) => html("td", align(place), [cell]))));
  refill(table, [html("thead", {}, [html("tr", {}, head)]), html("tbody", {}, body)]);
  return table;
}

const titledTable = ({ title, lead, ...content }) => [
  html("h2", {}, [title]),
  html("p", { class: "note" }, [lead]),
  html("div", { class: "scroll" }, [drawTable(html("table"), content, {})]),
];

