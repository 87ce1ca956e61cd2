// Draws the page's charts one after another, so that the page answers while they appear.

const reportData = JSON.parse(document.getElementById("report-data").textContent);
// Vega draws at this ratio, and a chart at 1 would print blurred.
window.devicePixelRatio = Math.max(window.devicePixelRatio, 2);

function unpackedRows({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const [name, { cells, labels }] of Object.entries(columns)) {
    cells.forEach((cell, at) => (rows[at][name] = labels ? labels[cell] : cell));
  }
  return rows;
}

// A click on a mark with a protein tells the table of proteins, if the page has one.
async function drawChart(holder, { packed = {}, ...spec }) {
  const unpacked = Object.entries(packed).map(([name, rows]) => [name, unpackedRows(rows)]);
  const datasets = { ...spec.datasets, ...Object.fromEntries(unpacked) };
  const embedded = await vegaEmbed(holder, { ...spec, datasets }, reportData.options);
  holder.vegaView = embedded.view;
  embedded.view.addEventListener("click", (_, item) => {
    const id = item?.datum?.protein;
    if (id === undefined) return;
    holder.dispatchEvent(new CustomEvent("protein", { bubbles: true, detail: { id, title: spec.title?.text } }));
  });
  return embedded;
}

const waitingCharts = [...document.querySelectorAll(".chart[data-chart]")];

function drawNextChart() {
  const inView = waitingCharts.findIndex((holder) => holder.getBoundingClientRect().bottom >= 0);
  const [holder] = waitingCharts.splice(Math.max(inView, 0), 1);
  return drawChart(holder, reportData.charts[holder.dataset.chart]).catch((error) => {
    console.error(error);
    holder.textContent = `This chart could not be drawn: ${error.message}`;
  });
}

async function drawChartsInTurn() {
  while (waitingCharts.length) {
    await drawNextChart();
    await new Promise((resolve) => setTimeout(resolve));
  }
}

setTimeout(drawChartsInTurn);
window.addEventListener("beforeprint", () => {
  while (waitingCharts.length) drawNextChart();
});
