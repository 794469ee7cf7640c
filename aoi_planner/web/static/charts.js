// Draws the two charts with uPlot: the MAI over time, and the heights along a route.

const CHART_PX = 190;

// Returns a function that shows columns of data, and that makes the chart on its first call.
function chart(id, options) {
  const holder = byId(id);
  const size = () => ({ width: holder.clientWidth, height: CHART_PX });
  let plot = null;
  new ResizeObserver(() => holder.clientWidth && plot?.setSize(size())).observe(holder);
  return (columns) => {
    byId(`${id}-part`).hidden = !columns;
    if (!columns) return;
    if (plot) plot.setData(columns);
    else plot = new uPlot({ ...size(), legend: { live: false }, cursor: { show: false }, ...options }, columns, holder);
  };
}

const line = (label, stroke, more = {}) => ({ label, stroke, width: 2.5, points: { show: false }, ...more });
const clock = (seconds) => new Date(1000 * seconds).toTimeString().slice(0, 8);

const showHistoryColumns = chart("history", {
  series: [{}, line("Measured", "#0072b2"), line("Predicted (dashed)", "#111", { dash: [8, 6] })],
  scales: { y: { range: (_, least, most) => [0, 1.15 * (most || 1)] } },
  axes: [
    { space: 90, size: 30, values: (_, ticks) => ticks.map(clock) },
    { size: 60, values: (_, ticks) => ticks.map(duration) },
  ],
});

function showHistory(samples) {
  showHistoryColumns(samples.length > 1 ? [0, 1, 2].map((k) => samples.map((sample) => sample[k])) : null);
}

const showProfileColumns = chart("profile", {
  series: [
    {},
    line("Ground", "#6b5636", { fill: "#d9c9b0", width: 1, fillTo: (plot) => plot.scales.y.min }),
    line("Route", "#0072b2", { width: 2 }),
    line("Ceiling (dashed)", "#a11200", { width: 1, dash: [4, 3] }),
  ],
  scales: { x: { time: false } },
  axes: [{ space: 70, size: 30, values: (_, ticks) => ticks.map((it) => `${it} km`) }, { size: 50 }],
});

function showProfile(plan) {
  const [choice, routes] = [byId("profile-route"), plan?.routes ?? []];
  const chosen = choice.value;
  choice.replaceChildren(...routes.map(({ vehicle }) => new Option(vehicle, vehicle, false, vehicle === chosen)));
  choice.hidden = routes.length < 2;
  choice.onchange = () => showProfileColumns(routes[choice.selectedIndex]?.profile ?? null);
  choice.onchange();
}
