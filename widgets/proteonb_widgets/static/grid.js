// The sample sheet as a spreadsheet. The kernel holds the sheet; this sends it the user's edits.
// Column 0 has the ticks and column 1 the samples' names. Every cell is set as text.

const FIRST_EDITABLE = 2;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

function child(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function between(one, other) {
  return Array.from({ length: Math.abs(one - other) + 1 }, (_, at) => Math.min(one, other) + at);
}

function render({ model, el }) {
  el.classList.add("pn-grid-holder");
  const root = child(el, "div", { className: "pn-grid tex2jax_ignore mathjax_ignore" });
  root.dataset.lmSuppressShortcuts = "true"; // Or JupyterLab takes the arrow keys.
  const bar = child(root, "div", { className: "pn-grid-bar" });
  const filter = child(bar, "input", { type: "search", placeholder: "Filter samples", ariaLabel: "Filter samples" });
  const newColumn = child(bar, "input", { placeholder: "New column's name", ariaLabel: "New column" });
  const button = (textContent, onclick) => child(bar, "button", { className: "jupyter-button", textContent, onclick });
  button("Add", addColumn);
  const scroll = child(root, "div", { className: "pn-grid-scroll" });
  const table = child(scroll, "table", { role: "grid" });
  const [head, body] = [child(table, "thead"), child(table, "tbody")];
  // This box lies over the active cell and holds the focus, so that typing and pasting reach it.
  const editor = child(scroll, "input", { className: "pn-grid-editor", ariaLabel: "Edit the selected cells" });

  let rows = [];
  let hidden = new Set();
  let anchor = [0, FIRST_EDITABLE];
  let corner = anchor;
  let editing = false;

  const columns = () => model.get("_sheet").columns;
  const textAt = (row, column) => [rows[row].used ? "yes" : "no", rows[row].name, ...rows[row].cells][column];
  const chosenRows = () => (rows.length ? between(anchor[0], corner[0]) : []);
  const chosenColumns = () => between(anchor[1], corner[1]);
  const chosenNames = () => chosenRows().map((row) => rows[row].name);
  const editableColumns = () =>
    chosenColumns().filter((column) => column >= FIRST_EDITABLE).map((column) => columns()[column - FIRST_EDITABLE]);

  function addColumn() {
    if (newColumn.value.trim()) model.send({ type: "add", column: newColumn.value });
    newColumn.value = "";
  }

  function fill(text) {
    model.send({ type: "fill", samples: chosenNames(), columns: editableColumns(), text });
  }

  function mark() {
    for (const cell of body.querySelectorAll('[aria-selected="true"]')) cell.removeAttribute("aria-selected");
    for (const row of chosenRows()) {
      for (const column of chosenColumns()) body.rows[row].cells[column].setAttribute("aria-selected", "true");
    }
    const cell = body.rows[anchor[0]]?.cells[anchor[1]];
    if (!cell) return;
    const box = { left: cell.offsetLeft, top: cell.offsetTop, width: cell.offsetWidth, height: cell.offsetHeight };
    for (const [side, pixels] of Object.entries(box)) editor.style[side] = `${pixels}px`;
  }

  function select(place, extend = false) {
    const limits = [rows.length - 1, columns().length + 1];
    corner = place.map((at, axis) => Math.max(0, Math.min(at, limits[axis])));
    if (!extend) anchor = corner;
    mark();
  }

  function startEditing(text) {
    if (!rows.length || anchor[1] < FIRST_EDITABLE) {
      editor.value = "";
      return;
    }
    editing = true;
    editor.value = text;
    editor.classList.add("pn-grid-editing");
  }

  function stopEditing(keep) {
    if (editing && keep) fill(editor.value);
    editing = false;
    editor.value = "";
    editor.classList.remove("pn-grid-editing");
  }

  function move([down, across], extend) {
    stopEditing(true);
    select([corner[0] + down, corner[1] + across], extend);
    body.rows[corner[0]]?.cells[corner[1]].scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  // Gives whether the key was used.
  function onKey({ key, shiftKey, ctrlKey, metaKey }) {
    const command = ctrlKey || metaKey ? key.toLowerCase() : "";
    if (key === "Enter") move([shiftKey ? -1 : 1, 0]);
    else if (key === "Escape") stopEditing(false);
    else if (editing && key === "Tab") move([0, shiftKey ? -1 : 1]);
    else if (editing && (key === "ArrowUp" || key === "ArrowDown")) move(STEPS[key]);
    else if (editing || !rows.length) return false;
    else if (key in STEPS) move(STEPS[key], shiftKey);
    else if (key === "Delete" || key === "Backspace") fill("");
    else if (key === "F2") startEditing(textAt(...anchor));
    else if (key === " ") model.send({ type: "use", samples: chosenNames(), used: !rows[anchor[0]].used });
    else if (command === "d") fill(textAt(chosenRows()[0], anchor[1]));
    else if (command === "a") selectColumns(1, columns().length + 1);
    else return false;
    return true;
  }

  function selectColumns(first, last) {
    stopEditing(true);
    select([0, first]);
    select([rows.length - 1, last], true);
    editor.focus({ preventScroll: true });
  }

  function placeOf(event) {
    const cell = event.target.closest("td");
    return cell && [cell.parentElement.sectionRowIndex, cell.cellIndex];
  }

  // The first choice leaves the role to the plan, and shows its guess.
  function drawRole(cell, column) {
    const { roles, declared, guessed } = model.get("_sheet");
    const menu = child(cell, "select", { ariaLabel: `Role of ${column}` });
    child(menu, "option", { value: "", textContent: guessed[column] ? `${guessed[column]} (guessed)` : "guess" });
    for (const [value, title] of Object.entries(roles)) child(menu, "option", { value, title, textContent: value });
    menu.value = declared[column] ?? "";
    menu.onchange = () => model.send({ type: "role", column, text: menu.value });
  }

  // Rows are hidden only when the filter changes. If an edit hid its row, the next would move under the cursor.
  function applyFilter() {
    const wanted = filter.value.trim().toLowerCase();
    const matches = (row) => [row.name, ...row.cells].some((text) => text.toLowerCase().includes(wanted));
    hidden = new Set(model.get("_sheet").rows.filter((row) => !matches(row)).map((row) => row.name));
    draw();
  }

  function draw() {
    rows = model.get("_sheet").rows.filter((row) => !hidden.has(row.name));
    head.replaceChildren();
    const headers = child(head, "tr");
    ["Use", "Sample", ...columns()].forEach((textContent, at) => {
      child(headers, "th", { textContent, scope: "col", title: "Select the column", onclick: () => selectColumns(at, at) });
    });
    const menus = child(head, "tr", { className: "pn-grid-roles" });
    child(menus, "th", { textContent: "What each column is", colSpan: FIRST_EDITABLE, scope: "row" });
    for (const column of columns()) drawRole(child(menus, "th"), column);
    body.replaceChildren();
    for (const { name, used, cells, colour, analysed } of rows) {
      const row = child(body, "tr", { className: analysed ? "" : "pn-grid-unused" });
      const tick = child(child(row, "td"), "input", { type: "checkbox", checked: used, tabIndex: -1, ariaLabel: `Use ${name}` });
      tick.onchange = () => {
        const samples = chosenNames().includes(name) ? chosenNames() : [name];
        model.send({ type: "use", samples, used: tick.checked });
      };
      for (const textContent of [name, ...cells]) child(row, "td", { textContent });
      if (colour) row.cells[FIRST_EDITABLE].style.setProperty("--pn-group", colour);
    }
    if (!rows.length) return;
    const last = corner;
    select(anchor);
    select(last, true);
  }

  body.onmousedown = (event) => {
    if (event.button || event.target.type === "checkbox" || !placeOf(event)) return;
    event.preventDefault();
    stopEditing(true);
    select(placeOf(event), event.shiftKey);
    editor.focus({ preventScroll: true });
  };
  body.onmouseover = (event) => {
    if (event.buttons === 1 && document.activeElement === editor && placeOf(event)) select(placeOf(event), true);
  };
  body.ondblclick = () => startEditing(textAt(...anchor));
  editor.oninput = () => editing || startEditing(editor.value);
  editor.onblur = () => stopEditing(true);
  editor.onkeydown = (event) => {
    if (!event.isComposing && onKey(event)) event.preventDefault();
    event.stopPropagation();
  };
  editor.oncopy = (event) => {
    if (editing) return;
    const lines = chosenRows().map((row) => chosenColumns().map((column) => textAt(row, column)).join("\t"));
    event.clipboardData.setData("text/plain", lines.join("\n"));
    event.preventDefault();
  };
  editor.onpaste = (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (editing && !/[\t\n]/.test(text)) return;
    event.preventDefault();
    stopEditing(false);
    const below = rows.slice(chosenRows()[0]).map((row) => row.name);
    model.send({ type: "paste", text, samples: chosenNames(), columns: editableColumns(), below });
  };
  filter.oninput = applyFilter;
  newColumn.onkeydown = (event) => event.key === "Enter" && addColumn();
  let names = "";
  function follow() {
    const before = names;
    names = model.get("_sheet").rows.map((row) => row.name).join("\n");
    (names === before ? draw : applyFilter)();
  }
  model.on("change:_sheet", follow);
  const resized = new ResizeObserver(mark);
  resized.observe(table);
  follow();
  return () => resized.disconnect();
}

export default { render };
