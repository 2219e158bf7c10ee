// One item in a dialog: its reason and its charts.

const catalogue = JSON.parse(byId("catalogue").textContent);
const phrase = (index) => catalogue.phrases[index];
const hasSites = !byId("site").parentElement.hidden;
const dialog = byId("detail");
let freeCharts = [];

function openItem(item) {
  byId("detail-title").textContent = item.name ? `${item.sku} · ${item.name}` : item.sku;
  byId("detail-facts").textContent = (item.site && hasSites ? `At ${item.site}. ` : "") + phrase(item.position);
  byId("reasons").replaceChildren(...reasons(item));
  freeCharts.forEach((free) => free());
  byId("charts").replaceChildren();
  dialog.showModal();
  dialog.scrollTop = 0;
  freeCharts = item.weeks ? drawItem(byId("charts"), item.weeks, catalogue) : [];
}

function* reasons(item) {
  for (const [headline, rows, remarks] of item.lines) {
    yield element("h3", {}, phrase(headline));
    yield element("table", { className: "sum" }, ...rows.map(([label, figure, isTotal]) =>
      element("tr", { className: isTotal ? "is-total" : "" },
        element("th", { scope: "row" }, phrase(label)),
        element("td", { className: "n" }, figure.replace("-", "−")))));
    yield* remarks.map((remark) => element("p", {}, phrase(remark)));
  }
  if (item.whyNot != null) {
    yield element("h3", {}, "Nothing is ordered today");
    yield element("p", {}, phrase(item.whyNot));
  }
  if (item.risk != null) yield element("p", {}, phrase(item.risk));
  yield* item.notes.map((note) => element("p", { className: "note" }, phrase(note)));
  yield element("p", { className: "quiet" }, phrase(item.basis));
}

byId("close").onclick = () => dialog.close();
dialog.onclick = ({ target, clientX, clientY }) => {
  const box = dialog.getBoundingClientRect();
  const outside = clientX < box.left || clientX > box.right || clientY < box.top || clientY > box.bottom;
  if (target === dialog && outside) dialog.close();
};
