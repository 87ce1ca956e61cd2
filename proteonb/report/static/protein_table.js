// The table of all proteins, linked to a volcano and to one protein's values. It follows charts.js.
// Users' text only ever goes into textContent.

const PAGE_ROWS = 10;
const ACCESSION = /^([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})(-\d+)?$/;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function menu(parent, label, choices) {
  const select = add(add(parent, "label", { textContent: `${label} ` }), "select");
  select.setAttribute("aria-label", label);
  choices.forEach((choice, at) => add(select, "option", { value: at, textContent: choice }));
  return select;
}

function spelt(value) {
  if (value === null) return "–";
  const isTiny = value !== 0 && Math.abs(value) < 0.001;
  const plain = Number.isInteger(value) ? String(value) : value.toPrecision(3);
  return (isTiny ? value.toExponential(1) : plain).replaceAll("-", "−");
}

function intervalText(low, high) {
  if (low === null || high === null) return "–";
  if (Number(high) === Infinity) return `above ${spelt(low)}`;
  if (Number(low) === -Infinity) return `below ${spelt(high)}`;
  return `${spelt(low)} to ${spelt(high)}`;
}

function callText(comparison, row) {
  const tier = comparison.tier[row];
  if (!tier) return "";
  let call = "changed";
  if (comparison.hasDirection) call = comparison.effect[row] < 0 ? "lower" : "higher";
  return tier === 2 ? `${call}, strict` : call;
}

// A column has a header, each row's text, and each row's value to sort by.
function columnsOf(data, comparison) {
  const texts = (header, cells, style) => ({ header, style, text: (row) => cells[row], key: (row) => cells[row] || null });
  const numbers = (header, cells) => ({ header, style: "number", text: (row) => spelt(cells[row]), key: (row) => cells[row] });
  const columns = [];
  if (data.gene?.some(Boolean)) {
    const genes = data.noun === "site" ? data.names : data.gene;
    columns.push(texts("Gene", genes, "name"));
  }
  columns.push(texts(data.idHeader, data.ids, "name"));
  if (data.description?.some(Boolean)) columns.push(texts("Description", data.description, "description"));
  if (comparison) {
    const { effect, ci_low: low, ci_high: high, notes, tier } = comparison;
    const isBound = (row) => typeof low[row] === "string" || typeof high[row] === "string";
    const oneGroup = (row) => `${isBound(row) ? "" : spelt(effect[row])} (one group)`.trim();
    columns.push(
      { ...numbers(comparison.effectHeader, effect), text: (row) => (notes[row] ? oneGroup(row) : spelt(effect[row])) },
      { header: "95% interval", style: "number", text: (row) => intervalText(low[row], high[row]), key: (row) => (low[row] === null ? null : Number(low[row])) },
      numbers("p\u2011value", comparison.p_value),
      numbers("FDR", comparison.fdr),
    );
    if (comparison.strict_fdr) columns.push(numbers("Strict FDR", comparison.strict_fdr));
    columns.push({ header: "Call", style: "call", text: (row) => callText(comparison, row), key: (row) => -tier[row] });
  }
  const counts = [...(comparison?.counts ?? []), ...data.counts];
  return [...columns, ...counts.map(({ header, values }) => numbers(header, values))];
}

// Empty cells come last in either direction.
function sortedRows(rows, key, sign) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b || 0);
  const filled = rows.filter((row) => key(row) !== null).sort((a, b) => sign * compare(key(a), key(b)));
  return [...filled, ...rows.filter((row) => key(row) === null)];
}

// Rows with a name that equals the query come first, then names that hold it, and then descriptions.
function matchingRows(data, rows, query) {
  const fields = [data.ids, data.names, data.gene, data.protein].filter(Boolean);
  data.searched ??= data.ids.map((_, row) => `;${fields.map((cells) => cells[row]).join(";")};`.toLowerCase().replaceAll("|", ";"));
  const wanted = query.toLowerCase().replaceAll("|", ";");
  const [exact, partial, described] = [[], [], []];
  for (const row of rows) {
    if (data.searched[row].includes(`;${wanted};`)) exact.push(row);
    else if (data.searched[row].includes(wanted)) partial.push(row);
    else if (data.description?.[row].toLowerCase().includes(wanted)) described.push(row);
  }
  return [...exact, ...partial, ...described];
}

// Each value is two bytes: a level on the row's own scale, and a bit that marks it as imputed.
function valuesOf(data, row) {
  data.bytes ??= atob(data.values.codes);
  return data.samples.flatMap((sample, column) => {
    const at = 2 * (row * data.samples.length + column);
    const code = data.bytes.charCodeAt(at) + 256 * data.bytes.charCodeAt(at + 1);
    if (code < 2) return [];
    const value = Number((data.values.low[row] + ((code >> 1) - 1) * data.values.step[row]).toFixed(3));
    return [{ ...sample, value, kind: code & 1 ? "imputed" : "measured", protein: data.ids[row], name: data.names[row], place: 0 }];
  });
}

class ProteinTable {
  constructor(root, data) {
    const drawing = new Promise((start) => drawSoon(root, start));
    Object.assign(this, { root, data, page: 0, order: null, chosen: null, drawing });
    this.layOut();
    this.showComparison();
    this.choose(this.rows[0]);
    document.addEventListener("protein", (event) => this.reveal(event));
    document.addEventListener("set", (event) => this.revealSet(event.detail));
  }

  get comparison() {
    return this.data.comparisons[this.comparisonMenu?.value];
  }

  get set() {
    return this.comparison?.sets[this.setMenu?.value];
  }

  layOut() {
    const { root, data } = this;
    const charts = add(root, "div", { className: "linked" });
    this.volcanoHolder = add(charts, "div");
    const detail = add(charts, "div", { className: "detail" });
    this.caption = add(detail, "div");
    this.valuesHolder = add(detail, "div");
    const controls = add(root, "div", { className: "controls" });
    this.search = add(controls, "input", { type: "search", placeholder: "Gene, accession or description" });
    this.search.setAttribute("aria-label", `Search the ${data.noun}s`);
    this.search.addEventListener("input", () => {
      this.filter();
      if (this.search.value.trim()) this.choose(this.rows[0]);
    });
    if (data.comparisons.length) {
      this.comparisonMenu = menu(controls, "Comparison", data.comparisons.map((each) => each.label));
      this.comparisonMenu.addEventListener("change", () => this.showComparison());
      const tiers = data.comparisons[0].strict_fdr ? ["changed", "strict tier"] : ["changed"];
      this.tierMenu = menu(controls, "Show", ["all", ...tiers]);
      this.tierMenu.addEventListener("change", () => this.filter());
    }
    if (data.comparisons.some((each) => each.sets.length)) {
      this.setMenu = menu(controls, "Set", []);
      this.setMenu.addEventListener("change", () => this.showSet());
    }
    const pager = add(controls, "span", { className: "pager" });
    this.count = add(pager, "span", { role: "status" });
    this.previous = add(pager, "button", { textContent: "Previous", onclick: () => this.turn(-1) });
    this.next = add(pager, "button", { textContent: "Next", onclick: () => this.turn(1) });
    this.table = add(add(root, "div", { className: "rows" }), "table");
  }

  showComparison() {
    this.columns = columnsOf(this.data, this.comparison);
    this.order = null;
    this.offerSets();
    this.filter();
    const { volcano } = this.comparison ?? {};
    this.queue(async () => {
      this.volcano?.finalize();
      this.volcanoHolder.replaceChildren();
      this.volcano = volcano && (await drawChart(this.volcanoHolder, volcano));
    });
    if (this.chosen !== null) this.choose(this.chosen);
  }

  offerSets() {
    if (!this.setMenu) return;
    const groups = {};
    this.setMenu.replaceChildren(new Option("any", -1));
    this.comparison.sets.forEach(({ name, collection, direction, fdr, group }, at) => {
      groups[group] ??= add(this.setMenu, "optgroup", { label: group });
      groups[group].append(new Option(`${name} (${collection}; ${direction}, FDR ${spelt(fdr)})`, at));
    });
  }

  showSet() {
    this.search.value = "";
    this.tierMenu.selectedIndex = 0;
    this.order = null;
    this.filter();
    this.choose(this.rows[0]);
  }

  // Follows a click on a set in a chart or a table of the page.
  revealSet({ name, collection, contrast }) {
    this.turnTo(contrast);
    const isList = contrast !== this.comparison.label;
    const isWanted = (each) => each.name === name && each.collection === collection && (!isList || each.group === contrast);
    const at = this.comparison.sets.findIndex(isWanted);
    if (at < 0) return;
    this.setMenu.value = at;
    this.showSet();
    this.root.scrollIntoView();
  }

  turnTo(label) {
    const at = this.data.comparisons.findIndex((each) => each.label === label);
    if (at < 0 || at === this.comparisonMenu.selectedIndex) return;
    this.comparisonMenu.selectedIndex = at;
    this.showComparison();
  }

  // A set's members come strongest first, in its own direction.
  filter() {
    const { data, comparison, order } = this;
    const tier = Number(this.tierMenu?.value ?? 0);
    let rows = (this.set?.rows ?? data.ids.map((_, row) => row)).filter((row) => !tier || comparison.tier[row] >= tier);
    if (comparison && !this.set) rows = sortedRows(rows, (row) => comparison.p_value[row], 1);
    const query = this.search.value.trim();
    if (query) rows = matchingRows(data, rows, query);
    this.rows = order ? sortedRows(rows, order.column.key, order.sign) : rows;
    this.page = 0;
    this.showRows();
  }

  sortBy(column) {
    this.order = { column, sign: this.order?.column === column ? -this.order.sign : 1 };
    this.filter();
  }

  turn(pages) {
    this.page += pages;
    this.showRows();
  }

  showRows() {
    const { rows, table, order } = this;
    const start = this.page * PAGE_ROWS;
    const shown = rows.slice(start, start + PAGE_ROWS);
    table.replaceChildren();
    const head = table.createTHead().insertRow();
    for (const column of this.columns) {
      const header = add(head, "th", { className: column.style, onclick: () => this.sortBy(column) });
      add(header, "button", { textContent: column.header });
      if (order?.column === column) header.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
    }
    const body = table.createTBody();
    for (const row of shown) {
      const line = add(body, "tr", { tabIndex: 0, onclick: () => this.choose(row) });
      line.addEventListener("keydown", (event) => event.key === "Enter" && this.choose(row));
      line.dataset.row = row;
      for (const { text, style } of this.columns) add(line, "td", { textContent: text(row), title: text(row), className: style });
    }
    this.markChosen();
    const range = `${(start + 1).toLocaleString("en")}–${(start + shown.length).toLocaleString("en")}`;
    this.count.textContent = rows.length ? `${range} of ${rows.length.toLocaleString("en")}` : "No match";
    this.previous.disabled = this.page === 0;
    this.next.disabled = start + PAGE_ROWS >= rows.length;
  }

  markChosen() {
    for (const line of this.table.tBodies[0].rows) line.classList.toggle("chosen", Number(line.dataset.row) === this.chosen);
  }

  // Follows a click in any chart of the page. A comparison's chart is titled "Volcano: B vs A".
  reveal({ target, detail: { id, title } }) {
    const row = this.data.ids.indexOf(id);
    if (row < 0) return;
    this.turnTo(title?.slice(title.indexOf(": ") + 2));
    if (!this.rows.includes(row)) {
      this.search.value = "";
      for (const each of [this.tierMenu, this.setMenu]) if (each) each.selectedIndex = 0;
      this.filter();
    }
    this.page = Math.floor(this.rows.indexOf(row) / PAGE_ROWS);
    this.showRows();
    this.choose(row);
    if (!this.root.contains(target)) this.root.scrollIntoView();
  }

  choose(row) {
    if (row === undefined) return;
    this.chosen = row;
    this.markChosen();
    this.describe(row);
    this.queue(async () => {
      if (row !== this.chosen) return;
      const places = (rows) =>
        rows.map((each) => ({ x: this.comparison.x[each], y: this.comparison.y[each] })).filter(({ x, y }) => x !== null && y !== null);
      await this.volcano?.view.data("chosen", places([row])).data("members", places(this.set?.rows ?? [])).runAsync();
      this.profile ??= await drawChart(this.valuesHolder, this.data.profile);
      await this.profile.view.data("values", valuesOf(this.data, row)).resize().runAsync();
      this.root.dataset.shown = this.data.ids[row];
    });
  }

  describe(row) {
    const { data, caption, comparison } = this;
    caption.replaceChildren();
    const title = add(caption, "p");
    add(title, "b", { textContent: data.names[row] });
    title.append(` ${data.description?.[row].split(";")[0] ?? ""} `);
    const accession = (data.protein?.[row] || data.ids[row]).split(/[;|]/).find((part) => ACCESSION.test(part));
    if (accession) {
      const href = `https://www.uniprot.org/uniprotkb/${accession}`;
      add(title, "a", { href, textContent: `UniProt ${accession}`, target: "_blank", rel: "noopener noreferrer" });
    }
    if (!comparison) return;
    const effect = comparison.notes[row] ?? `${comparison.effectHeader} ${spelt(comparison.effect[row])}`;
    const text = `${comparison.label}: ${effect}; FDR ${spelt(comparison.fdr[row])}`;
    add(caption, "p", { className: "caption", textContent: text });
  }

  // One drawing at a time, as a Vega view must not run twice at once.
  queue(task) {
    this.drawing = this.drawing.then(task).catch(console.error);
  }
}

for (const root of document.querySelectorAll(".protein-table")) new ProteinTable(root, pageData(`table-${root.dataset.table}`));
