// Draws the charts that come into view at once, and the others while the page is idle.

const pageData = (name) => JSON.parse(document.getElementById(`data-${name}`).textContent);
// Vega draws at this ratio, and a chart at 1 would print blurred.
window.devicePixelRatio = Math.max(window.devicePixelRatio, 2);

function unpackedRows({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const [name, { cells, labels }] of Object.entries(columns)) {
    cells.forEach((cell, at) => (rows[at][name] = labels ? labels[cell] : cell));
  }
  return rows;
}

// A click on a mark with a protein or a set tells the table of proteins, if the page has one.
async function drawChart(holder, { packed = {}, ...spec }) {
  const unpacked = Object.entries(packed).map(([name, rows]) => [name, unpackedRows(rows)]);
  const datasets = { ...spec.datasets, ...Object.fromEntries(unpacked) };
  const embedded = await vegaEmbed(holder, { ...spec, datasets }, pageData("options"));
  holder.vegaView = embedded.view;
  embedded.view.addEventListener("click", (_, item) => {
    if (item?.datum?.collection !== undefined) {
      holder.dispatchEvent(new CustomEvent("set", { bubbles: true, detail: item.datum }));
    }
    const id = item?.datum?.protein;
    if (id === undefined) return;
    holder.dispatchEvent(new CustomEvent("protein", { bubbles: true, detail: { id, title: spec.title?.text } }));
  });
  return embedded;
}

// What is still to be drawn in each element.
const waiting = new Map();

function drawNow(element) {
  const draw = waiting.get(element);
  waiting.delete(element);
  return draw?.();
}

const nearView = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && drawNow(entry.target)),
  { rootMargin: "200px" },
);

function drawSoon(element, draw) {
  waiting.set(element, draw);
  nearView.observe(element);
}

async function drawTheRest() {
  const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
  await pause(2500);
  for (const element of waiting.keys()) {
    await drawNow(element);
    await pause(50);
  }
}

for (const holder of document.querySelectorAll(".chart[data-chart]")) {
  drawSoon(holder, () =>
    drawChart(holder, pageData(`chart-${holder.dataset.chart}`)).catch((error) => {
      console.error(error);
      holder.textContent = `This chart could not be drawn: ${error.message}`;
    }),
  );
}
for (const line of document.querySelectorAll(".sets tbody tr")) {
  const [name, collection] = [...line.cells].map((cell) => cell.textContent);
  const detail = { name, collection, contrast: line.closest(".sets").querySelector("h3").firstChild.textContent };
  line.tabIndex = 0;
  line.onclick = () => line.dispatchEvent(new CustomEvent("set", { bubbles: true, detail }));
  line.onkeydown = (event) => event.key === "Enter" && line.click();
}
drawTheRest();
window.addEventListener("beforeprint", () => [...waiting.keys()].forEach(drawNow));
