// The list of items, its filters, and the links to items and orders from the rest of the page.

const PAGE_SIZE = 20;
const SHOW = {
  all: () => true,
  ordered: (item) => item.ordered > 0,
  idle: (item) => !item.ordered,
  held: (item) => item.held,
  flagged: (item) => item.notes.length > 0,
  leftOut: (item) => item.leftOut,
};
const money = formatter({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const bySku = new Map();
let shown = PAGE_SIZE;

function itemButton(item) {
  return element("button", { type: "button", className: "item", onclick: () => openItem(item) }, item.sku);
}

function itemRow(item) {
  const tag = (kind, text) => element("span", { className: `tag ${kind}` }, text);
  return element("tr", {},
    element("td", {}, itemButton(item), ` ${(item.name ?? "").slice(0, 120)} `,
      hasSites && item.site ? element("span", { className: "quiet" }, `at ${item.site} `) : null,
      item.held ? tag("warn", "Held") : item.leftOut ? tag("alarm", "Left out") : null),
    element("td", { className: "wide" }, item.supplier?.slice(0, 30)),
    ...[number(item.stock), number(item.ordered || null), money(item.value)]
      .map((figure) => element("td", { className: "n" }, figure)),
    element("td", { className: "wide day" }, item.ordered ? "Today" : phrase(item.next) ?? "–"));
}

function listItems() {
  const query = folded(byId("search").value).trim(), words = query.split(/\s+/);
  const [show, supplier, site] = ["show", "supplier", "site"].map((id) => byId(id).value);
  const found = catalogue.items.filter((item) => SHOW[show](item)
    && (!supplier || item.supplier === supplier) && (!site || item.site === site)
    && words.every((word) => item.text.includes(word)));
  const isExact = (item) => item.text.startsWith(`${query}\n`);
  found.sort((a, b) => isExact(b) - isExact(a));
  byId("found").replaceChildren(...found.slice(0, shown).map(itemRow));
  byId("tally").textContent = found.length
    ? `Showing ${number(Math.min(shown, found.length))} of ${number(found.length)}, those with the most money first.`
    : "No item on this page matches.";
  byId("more").hidden = found.length <= shown;
}

for (const item of catalogue.items) {
  item.text = folded([item.sku, item.name, item.supplier, hasSites ? item.site : ""].join("\n"));
  if (!bySku.has(item.sku)) bySku.set(item.sku, []);
  bySku.get(item.sku).push(item);
}
for (const key of ["supplier", "site"]) {
  const values = [...new Set(catalogue.items.map((item) => item[key]))].filter(Boolean).sort();
  byId(key).append(...values.map((value) => new Option(value, value)));
}
for (const mention of document.querySelectorAll("span.item")) {
  const { sku, site } = mention.dataset;
  const item = bySku.get(sku)?.find((one) => !site || !one.site || one.site === site);
  if (item) mention.replaceWith(itemButton(item));
}
const orderRows = [...document.querySelectorAll("tr.order")];
for (const mention of document.querySelectorAll("span.order-id")) {
  const row = orderRows.find(({ dataset }) => dataset.order === mention.textContent);
  const onclick = () => { row.closest("details").open = true; row.focus(); };
  if (row) mention.replaceWith(element("button", { type: "button", className: "item", onclick }, mention.textContent));
}
document.querySelector(".filters").oninput = () => { shown = PAGE_SIZE; listItems(); };
byId("search").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  byId("found").querySelector("button")?.click();
};
byId("more").onclick = () => {
  const firstNew = shown;
  shown += 5 * PAGE_SIZE;
  listItems();
  byId("found").rows[firstNew].querySelector("button").focus();
};
listItems();
