"use strict";

const COLOURS = { ink: "#1e2a2f", quiet: "#5b6a70", grid: "#edf0ee", accent: "#0f6b66", amber: "#c77d0a" };
const byId = (id) => document.getElementById(id);
const formatter = (options) => {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (value == null ? "–" : format.format(value));
};
const number = formatter({ maximumFractionDigits: 3 });
const compact = formatter({ notation: "compact", maximumSignificantDigits: 4 });

// Strings among the children become text nodes, so nothing that a user wrote is read as HTML.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null));
  return node;
}

function axis(options) {
  const grid = { stroke: COLOURS.grid, width: 1 };
  return { stroke: COLOURS.quiet, grid, ticks: { show: false }, ...options };
}

// Draws in a new figure within `parent`, at its width. Returns a function that frees the chart.
function drawChart(parent, caption, options, data) {
  const figure = element("figure", {}, element("figcaption", {}, caption));
  parent.append(figure);
  const cursor = { y: false, drag: { x: false, y: false } };
  const chart = new uPlot({ width: figure.clientWidth, height: 200, cursor, ...options }, data, figure);
  chart.ctx.canvas.setAttribute("role", "img");
  chart.ctx.canvas.setAttribute("aria-label", `Chart: ${caption}`);
  const observer = new ResizeObserver(() => requestAnimationFrame(() => {
    if (figure.clientWidth) chart.setSize({ width: figure.clientWidth, height: chart.height });
  }));
  observer.observe(figure);
  return () => { observer.disconnect(); chart.destroy(); };
}

// Paper cannot be unfolded. A long report is printed as the reader has unfolded it.
const MOST_ROWS_TO_UNFOLD = 300;
let unfolded = [];
addEventListener("beforeprint", () => {
  const isShort = document.querySelectorAll("main details :is(tr, li)").length <= MOST_ROWS_TO_UNFOLD;
  unfolded = isShort ? [...document.querySelectorAll("main details:not([open])")] : [];
  unfolded.forEach((details) => { details.open = true; });
});
addEventListener("afterprint", () => unfolded.forEach((details) => { details.open = false; }));
