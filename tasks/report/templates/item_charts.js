// An item's two charts, in the report and on the desk.

// Weeks are counted from this one, so that no time zone can move them.
function weekOf(thisWeek, offset, options = { day: "numeric", month: "short" }) {
  const day = new Date(Date.parse(thisWeek) + offset * 7 * 86400e3);
  return day.toLocaleDateString("en-GB", { timeZone: "UTC", ...options });
}
const fullDate = (thisWeek, offset) => weekOf(thisWeek, offset, { dateStyle: "medium" });
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const gap = (length) => Array(length).fill(null);
const padded = (values, length) => [...gap(length - values.length), ...values];

function drawItem(parent, weeks, { thisWeek, weeksBehind: behind, band: width }) {
  const ahead = weeks.delivery.length;
  const [mean, sd, stock, safety] = [weeks.mean, weeks.sd, weeks.stock, weeks.safety_stock]
    .map((values) => padded(values, ahead));
  const past = (values) => [...padded(values, behind), ...gap(ahead)];
  const future = (values) => [...gap(behind), ...values];
  const edge = (sign) => mean.map((value, week) =>
    value == null ? null : +Math.max(0, value + sign * width * sd[week]).toPrecision(3));
  const demand = [
    [{ label: "Sold", stroke: COLOURS.ink, width: 1.5 }, past(weeks.sold)],
    [{ label: "Forecast", stroke: COLOURS.accent, width: 2 }, future(mean)],
    [{ label: "Likely from", stroke: "#a5c6c3" }, future(edge(-1))],
    [{ label: "Likely to", stroke: "#a5c6c3" }, future(edge(1))],
  ];
  if (weeks.past_mean.length) {
    const points = { show: true, size: 6, fill: COLOURS.amber };
    demand.push([{ label: "Forecast then", stroke: COLOURS.amber, paths: () => null, points }, past(weeks.past_mean)]);
  }
  const bar = (label, colour, align) =>
    ({ label, stroke: colour, fill: colour, width: 0, paths: uPlot.paths.bars({ size: [0.38], align }) });
  const supply = [
    [bar("Already ordered", "#b4bdc0", -1), weeks.open_orders],
    [bar("Planned delivery", "#7db8b2", 1), weeks.delivery],
    [{ label: "Safety stock", stroke: COLOURS.amber, dash: [5, 4], width: 1.5 }, safety],
    [{ label: "Stock at week's end", stroke: COLOURS.ink, width: 2 }, stock],
  ];
  const band = [{ series: [4, 3], fill: "#0f6b661f" }];
  const free = [];
  if (demand.some(([, values]) => values.some(Boolean))) {
    free.push(weeklyChart(parent, thisWeek, "Weekly sales, and the forecast with its 80% band", range(-behind, ahead), demand, band));
  } else {
    parent.append(element("p", { className: "quiet" }, "There are no sales here to chart, past or forecast."));
  }
  free.push(weeklyChart(parent, thisWeek, "Projected stock and deliveries", range(0, ahead), supply, []));
  const columns = [...demand, ...supply.map(([series, values]) => [series, future(values)])];
  parent.append(figuresTable(thisWeek, range(-behind, ahead), columns));
  return free;
}

function weeklyChart(parent, thisWeek, caption, offsets, lines, bands) {
  const value = (_, figure) => (figure == null ? "" : number(figure));
  return drawChart(parent, caption, {
    bands,
    scales: {
      x: { time: false, range: (_, first, last) => [first - 0.5, last + 0.5] },
      y: { range: (_, low, high) => [Math.min(low, 0), high > 0 ? high * 1.08 : 1] },
    },
    axes: [
      axis({ size: 30, space: 60, incrs: [1, 2, 4, 8, 13, 26], values: (_, ticks) => ticks.map((tick) => (tick ? weekOf(thisWeek, tick) : "This week")) }),
      axis({ size: 46, values: (_, ticks) => ticks.map(compact) }),
    ],
    series: [
      { label: "Week of", value: (_, offset) => (offset == null ? "" : fullDate(thisWeek, offset)) },
      ...lines.map(([series]) => ({ points: { show: false }, value, ...series })),
    ],
  }, [offsets, ...lines.map(([, values]) => values)]);
}

// The charts' figures, for those who do not use a pointer.
function figuresTable(thisWeek, offsets, columns) {
  const head = element("tr", {}, element("th", { scope: "col" }, "Week of"),
    ...columns.map(([series]) => element("th", { scope: "col", className: "n" }, series.label)));
  const rows = offsets.map((offset, week) => element("tr", {}, element("td", { className: "day" }, fullDate(thisWeek, offset)),
    ...columns.map(([, values]) => element("td", { className: "n" }, number(values[week])))));
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
  return element("details", {}, element("summary", {}, "The figures behind the charts"),
    element("div", { className: "scroll", tabIndex: 0 }, table));
}
