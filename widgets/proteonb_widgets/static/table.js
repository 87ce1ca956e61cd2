// One page of a table. The kernel searches, sorts and pages; every cell is set as text.

const TYPING_PAUSE_MS = 200;
const ROW_PIXELS = 24; // As in table.css, for a table that fills its place.
const SCROLLBAR_PIXELS = 14;

function child(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function render({ model, el }) {
  const root = child(el, "div", { className: "pn-table tex2jax_ignore mathjax_ignore" });
  const bar = child(root, "div", { className: "pn-table-bar" });
  const search = child(bar, "input", { type: "search", placeholder: model.get("_prompt"), ariaLabel: "Search the table" });
  const count = child(bar, "span", { className: "pn-table-count", ariaLive: "polite" });
  const [previous, next] = [["‹", "Previous page", -1], ["›", "Next page", 1]].map(([textContent, ariaLabel, step]) =>
    child(bar, "button", {
      textContent,
      ariaLabel,
      onclick: () => model.send({ type: "turn", number: model.get("_page").number + step }),
    }),
  );
  const scroll = child(root, "div", { className: "pn-table-scroll" });
  const table = child(scroll, "table");
  const [head, body] = [child(table, "thead"), child(table, "tbody")];
  let typing;

  function set(trait, value) {
    model.set(trait, value);
    model.save_changes();
  }

  function select(id, event) {
    const chosen = model.get("selected");
    const adds = model.get("multiple") && (event.ctrlKey || event.metaKey || event.shiftKey);
    if (!adds) set("selected", [id]);
    else set("selected", chosen.includes(id) ? chosen.filter((other) => other !== id) : [...chosen, id]);
  }

  function onKey(event, id) {
    const row = event.currentTarget;
    const neighbour = { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling }[event.key];
    if (neighbour) {
      neighbour.focus();
      select(neighbour.dataset.id, event);
    } else if (event.key === "Enter" || event.key === " ") select(id, event);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  function markSelected() {
    const chosen = new Set(model.get("selected"));
    for (const row of body.rows) row.setAttribute("aria-selected", chosen.has(row.dataset.id));
  }

  function drawHead({ headers, numeric }) {
    const [sorted, descending] = model.get("_sort");
    head.replaceChildren();
    const row = child(head, "tr");
    headers.forEach((textContent, at) => {
      const cell = child(row, "th", { className: numeric[at] ? "pn-table-number" : "", scope: "col" });
      if (at === sorted) cell.setAttribute("aria-sort", descending ? "descending" : "ascending");
      // A third click restores the table's own order.
      const onclick = () => set("_sort", at !== sorted ? [at, false] : descending ? [] : [at, true]);
      child(cell, "button", { textContent, title: `Sort by ${textContent}`, onclick });
    });
  }

  function draw() {
    const page = model.get("_page");
    table.classList.toggle("pn-table-pinned", page.pinned);
    drawHead(page);
    body.replaceChildren();
    page.ids.forEach((id, at) => {
      const row = child(body, "tr", { tabIndex: 0, onclick: (e) => select(id, e), onkeydown: (e) => onKey(e, id) });
      row.dataset.id = id;
      [id, ...page.cells[at]].forEach((textContent, column) => {
        child(row, "td", { textContent, title: textContent, className: page.numeric[column] ? "pn-table-number" : "" });
      });
    });
    const [first, last, total] = [page.first_row, page.first_row + page.ids.length - 1, page.total].map((number) =>
      number.toLocaleString("en"),
    );
    count.textContent = page.total ? `${first}–${last} of ${total}` : "No rows";
    previous.disabled = page.number === 0;
    next.disabled = page.number === page.last;
    markSelected();
  }

  function showSearch() {
    if (document.activeElement !== search) search.value = model.get("search");
  }

  search.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => set("search", search.value), TYPING_PAUSE_MS);
  };
  search.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    clearTimeout(typing);
    model.send({ type: "find", text: search.value });
  };
  const resized = new ResizeObserver(() => {
    const rows = Math.floor((scroll.offsetHeight - SCROLLBAR_PIXELS) / ROW_PIXELS) - 1;
    if (rows > 0) model.send({ type: "fit", rows });
  });
  if (model.get("_fills")) {
    el.classList.add("pn-table-fills");
    resized.observe(scroll);
  }
  model.on("change:_page", draw);
  model.on("change:_sort", () => drawHead(model.get("_page")));
  model.on("change:selected", markSelected);
  model.on("change:search", showSearch);
  showSearch();
  draw();
  return () => {
    clearTimeout(typing);
    resized.disconnect();
  };
}

export default { render };
