// Each policy's cost against its fill rate.

const curves = JSON.parse(byId("points").textContent);
const percent = (value) => `${number(Math.round(value * 100) / 100)}%`;
// Dashes as well as colours, for a grey printer and for colour-blind readers.
const STYLES = [
  { stroke: COLOURS.accent, width: 3 },
  { stroke: COLOURS.amber, width: 2 },
  { stroke: COLOURS.quiet, width: 2, dash: [6, 4] },
];

drawChart(byId("chart"), "Cost against fill rate", {
  height: 340,
  scales: {
    x: { time: false, range: (_, low, high) => [low - 0.5, high + 0.25] },
    y: { range: (_, low, high) => [0, high > 0 ? high * 1.08 : 1] },
  },
  axes: [
    axis({ size: 30, space: 70, values: (_, ticks) => ticks.map(percent) }),
    axis({ size: 54, values: (_, ticks) => ticks.map(compact) }),
  ],
  series: [
    { label: "Fill rate", value: (_, value) => (value == null ? "" : percent(value)) },
    ...curves.map(({ label }, index) => ({
      label,
      ...STYLES[index],
      spanGaps: true,
      points: { show: true, size: 8, fill: STYLES[index].stroke, dash: [] },
      value: (_, cost) => (cost == null ? "" : number(Math.round(cost))),
    })),
  ],
}, uPlot.join(curves.map(({ x, y }) => [x, y])));
