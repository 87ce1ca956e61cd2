// Draws one Vega-Lite chart, and swaps its data in place when only they change.

const RETRY_MS = 4000;
const SETTLE_MS = 100;
const LETTER = 6; // About the width of a legend's letter, in pixels.
const LEGEND_ROW = 16; // And the height of its row.
const FEW_ROWS = 3;

// Vega comes from the kernel once per page. Any view may ask again, in case the first has gone.
function loadVega(model) {
  const shared = (globalThis.proteonbVega ??= {});
  shared.ready ??= new Promise((resolve) => (shared.resolve = resolve));
  if (shared.received) return shared.ready;
  const receive = (message, buffers) => {
    if (message.type !== "vega" || shared.received) return;
    shared.received = true;
    shared.resolve(import(URL.createObjectURL(new Blob([buffers[0]], { type: "text/javascript" }))));
  };
  const ask = () => {
    if (shared.received || Date.now() - (shared.askedAt ?? 0) < RETRY_MS) return;
    shared.askedAt = Date.now();
    model.send({ type: "need-vega" });
  };
  model.on("msg:custom", receive);
  const timer = setInterval(ask, RETRY_MS / 4);
  ask();
  return shared.ready.finally(() => {
    clearInterval(timer);
    model.off("msg:custom", receive);
  });
}

function decode({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const [name, { type, bytes, labels }] of Object.entries(columns)) {
    for (let i = 0; i < length; i++) {
      if (type === "float") {
        const value = bytes.getFloat64(8 * i, true);
        rows[i][name] = Number.isFinite(value) ? value : null;
      } else if (type === "bool") rows[i][name] = bytes.getUint8(i) === 1;
      else rows[i][name] = labels[bytes.getInt32(4 * i, true)] ?? null;
    }
  }
  return rows;
}

const sameItems = (some, others) => some.length === others.length && some.every((item, at) => item === others[at]);

// Vega updates its marks much faster than it replaces them, so rows are kept if only their numbers differ.
function changeOfNumbers(view, old, rows, columns) {
  const names = Object.keys(columns);
  if (!old?.length || old.length !== rows.length || !sameItems(Object.keys(old[0]), names)) return undefined;
  const changed = names.filter((name) => rows.some((row, at) => row[name] !== old[at][name]));
  if (changed.some((name) => columns[name].type !== "float")) return undefined;
  const changes = view.changeset();
  for (const name of changed) old.forEach((row, at) => changes.modify(row, name, rows[at][name]));
  return changes;
}

function isDark(el) {
  const [red, green, blue] = getComputedStyle(el).color.match(/[\d.]+/g)?.map(Number) ?? [0, 0, 0];
  return red + green + blue > 384;
}

// Puts the legends under the plot, in as many columns as fit.
// Names that would take over a third of the height are left to the tooltips.
function moveLegendsBelow(spec, room) {
  const colours = channelsOf(spec).flatMap(([name, channel]) => (isColour(name) ? [channel] : []));
  const namesOf = (channel) => (Array.isArray(channel.scale?.domain) ? channel.scale.domain : []);
  const longest = Math.max(4, ...colours.flatMap(namesOf).map((name) => String(name).length));
  const labelLimit = Math.min(170, LETTER * longest + 10);
  const columns = Math.max(1, Math.floor((room.width - 80) / (labelLimit + 24)));
  for (const channel of colours) {
    const rows = Math.ceil(namesOf(channel).length / columns);
    if (rows > FEW_ROWS && rows * LEGEND_ROW > room.height / 3) channel.legend = null;
  }
  const layout = { bottom: { direction: "vertical", margin: 4 } };
  spec.config.legend = { ...spec.config.legend, orient: "bottom", titleOrient: "left", columns, labelLimit, layout };
}

function forPage(spec, dark) {
  const config = structuredClone(spec.config ?? {});
  config.background = "transparent";
  config.aria = false; // A canvas has no place for each mark's description, which is slow to write.
  if (dark) {
    const text = { labelColor: "#d8dce1", titleColor: "#d8dce1" };
    for (const part of ["axis", "legend", "header"]) config[part] = { ...config[part], ...text };
    config.axis = { ...config.axis, domainColor: "#5b626b", tickColor: "#5b626b" };
    config.text = { ...config.text, color: "#e6e9ed" };
    config.axisQuantitative = { ...config.axisQuantitative, gridColor: "#2e3338" };
    config.title = { ...config.title, color: "#e6e9ed", subtitleColor: "#aab1b9" };
  }
  return { ...structuredClone(spec), config };
}

// Sizes up to this many pixels belong to strips of annotation, which keep their thickness.
const STRIP = 60;
const [SMALL_TILE, MOST_NAMES] = [520, 12];
const partsOf = (spec) => spec.layer ?? spec.hconcat ?? spec.vconcat ?? spec.concat ?? (spec.spec ? [spec.spec] : []);
const isSingle = (spec) => !(spec.hconcat || spec.vconcat || spec.concat || spec.spec || spec.encoding?.facet);
const channelsOf = (spec) => [...Object.entries(spec.encoding ?? {}), ...partsOf(spec).flatMap(channelsOf)];
const isColour = (name) => ["color", "fill", "stroke"].includes(name);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

// How many pixels of a chart's width or height belong to plots that can be stretched.
function stretchable(spec, side, rows) {
  if (typeof spec[side] === "number") return spec[side] > STRIP ? spec[side] : 0;
  const sizes = partsOf(spec).map((part) => stretchable(part, side, rows));
  if (!sizes.length) return 0;
  if (spec.spec) {
    const field = spec.facet?.field ?? spec.facet?.column?.field;
    const count = new Set(rows.map((row) => row[field])).size || 1;
    const across = Math.min(spec.columns ?? count, count);
    return sizes[0] * (side === "width" ? across : Math.ceil(count / across));
  }
  if (spec.concat) {
    const [columns, largest] = [spec.columns ?? sizes.length, []];
    sizes.forEach((size, at) => {
      const place = side === "width" ? at % columns : Math.floor(at / columns);
      largest[place] = Math.max(largest[place] ?? 0, size);
    });
    return sum(largest);
  }
  return (side === "width" ? spec.hconcat : spec.vconcat) ? sum(sizes) : Math.max(...sizes);
}

// In a small tile, many samples' names and the groups' legend would leave no room for the plot.
function makeTerse(spec) {
  for (const [name, channel] of channelsOf(spec)) {
    if (channel.type !== "nominal") continue;
    const isCrowded = ["sample", "other"].includes(channel.field) && channel.scale?.domain?.length > MOST_NAMES;
    if (isCrowded && channel.axis) channel.axis = { ...channel.axis, labels: false };
    if (isColour(name) && channel.field !== "colour") channel.legend = null;
  }
}

function stretch(spec, factors) {
  for (const [side, factor] of Object.entries(factors)) {
    if (typeof spec[side] === "number" && spec[side] > STRIP) spec[side] = Math.floor(spec[side] * factor);
  }
  for (const part of partsOf(spec)) stretch(part, factors);
  return spec;
}

// Vega-Lite fits only single plots. Any other is drawn once, measured, and stretched by these factors.
function factorsToFit(spec, rows, canvas, room, fills) {
  const [width, height] = ["width", "height"].map((side) => {
    const drawn = parseFloat(canvas.style[side]) || canvas[side];
    const plots = stretchable(spec, side, rows);
    return plots ? Math.max(0.3, 1 + (room[side] - drawn - 4) / plots) : 1;
  });
  if (fills === "shape") return { width: Math.min(width, height), height: Math.min(width, height) };
  // A chart with a row for each name may grow, and scrolls rather than shrinks.
  if (fills === "rows") return { width: Math.min(width, 2.5), height: Math.min(Math.max(height, 1), 1.6) };
  return { width, height };
}

function child(parent, className) {
  return parent.appendChild(Object.assign(document.createElement("div"), { className }));
}

function render({ model, el }) {
  const root = child(el, "pn-chart tex2jax_ignore mathjax_ignore");
  const [title, subtitle, holder] = ["title", "subtitle", "view"].map((part) => child(root, `pn-chart-${part}`));
  el.classList.toggle("pn-fills", Boolean(model.get("_fills")));
  let embedded, embeddedKey, busy, stale, closed;

  // A drag fires many times a second, and a click changes two selections: the kernel hears of them together.
  function reportSelections(view, spec) {
    const names = (spec.params ?? []).filter((param) => param.select).map((param) => param.name);
    const fieldsOf = (name) => {
      const { vlPoint, ...fields } = view.signal(name) ?? {};
      return Object.fromEntries(Object.entries(fields).map(([field, items]) => [field, [...items]]));
    };
    let timer;
    const report = () => {
      model.set("selections", Object.fromEntries(names.map((name) => [name, fieldsOf(name)])));
      model.save_changes();
    };
    for (const name of names) {
      view.addSignalListener(name, () => {
        clearTimeout(timer);
        timer = setTimeout(report, SETTLE_MS);
      });
    }
  }

  // The kernel places labels, and needs the plot's size for that.
  function reportSize(view, spec) {
    const size = [view.width(), view.height()].map(Math.round);
    const isNew = size.some((length, side) => Math.abs(length - (model.get("_plot")[side] ?? 0)) > 12);
    if (!model.get("_fills") || !isSingle(spec) || !isNew || Math.min(...size) < STRIP) return;
    model.set("_plot", size);
    model.save_changes();
  }

  const roomNow = () => ({ width: holder.offsetWidth, height: holder.offsetHeight });
  const isHidden = () => model.get("_fills") && !holder.offsetWidth;
  const keyNow = () => JSON.stringify([model.get("_spec"), isDark(title), model.get("_fills") && roomNow()]);

  async function embed(vegaEmbed, target, spec, datasets) {
    const [dark, fills, room] = [isDark(title), model.get("_fills"), roomNow()];
    const isNarrow = fills === "place" && room.width < 1.5 * room.height && room.width < 800;
    const styled = forPage(spec, dark);
    if (isNarrow) moveLegendsBelow(styled, room);
    for (const [name, value] of Object.entries(model.get("_signals"))) (styled.params ??= []).push({ name, value });
    if (model.get("_terse") && room.height < SMALL_TILE && room.width < 1.2 * SMALL_TILE) makeTerse(styled);
    const options = { mode: "vega-lite", renderer: "canvas", actions: false, tooltip: { theme: dark ? "dark" : "light" } };
    const show = (sized) => vegaEmbed(target, { ...sized, datasets }, options);
    if (!fills) return show(styled);
    if (fills === "place" && isSingle(spec)) {
      for (const layer of partsOf(styled)) Object.assign(layer, { width: undefined, height: undefined });
      const autosize = { type: "fit", contains: "padding" };
      return show({ ...styled, width: room.width - 2, height: room.height - 2, autosize });
    }
    const trial = await show(styled);
    const factors = factorsToFit(styled, datasets[spec.data?.name] ?? [], target.querySelector("canvas"), room, fills);
    trial.finalize();
    return show(stretch(styled, factors));
  }

  async function draw() {
    const { vegaEmbed } = await loadVega(model);
    const spec = model.get("_spec");
    const frames = model.get("_frames");
    const data = Object.entries(frames).map(([name, frame]) => [name, decode(frame)]);
    title.textContent = model.get("_heading").title ?? "";
    subtitle.textContent = model.get("_heading").subtitle ?? "";
    const key = keyNow();
    if (embedded && key === embeddedKey) {
      const { view } = embedded;
      for (const [name, value] of Object.entries(model.get("_signals"))) view.signal(name, value);
      for (const [name, rows] of data) {
        const changes = isSingle(spec) && changeOfNumbers(view, view.data(name), rows, frames[name].columns);
        if (changes) view.change(name, changes);
        else view.data(name, rows);
      }
      await view.resize().runAsync();
      return;
    }
    // Drawn off the page and then swapped in, so that the layout does not jump.
    const next = document.createElement("div");
    const old = embedded;
    embedded = undefined;
    if (Object.keys(spec).length) {
      const datasets = { ...spec.datasets, ...Object.fromEntries(data) };
      embedded = await embed(vegaEmbed, next, spec, datasets);
      reportSelections(embedded.view, spec);
      reportSize(embedded.view, spec);
    }
    embeddedKey = key;
    holder.replaceChildren(next);
    old?.finalize();
  }

  // Updates that arrive during a draw collapse into one more draw.
  async function update() {
    stale = true;
    if (busy) return;
    root.ariaBusy = busy = true;
    while (stale && !closed && !isHidden()) {
      await Promise.resolve();
      stale = false;
      try {
        await draw();
        root.vegaView = embedded?.view;
        root.dataset.paints = Number(root.dataset.paints ?? 0) + 1;
      } catch (error) {
        console.error(error);
        holder.replaceChildren();
        child(holder, "pn-chart-error").textContent = `The chart could not be drawn: ${error.message}`;
      }
    }
    root.ariaBusy = busy = false;
  }

  for (const trait of ["_spec", "_frames", "_signals", "_heading"]) model.on(`change:${trait}`, update);
  // The page's colours and the chart's room can be read only once the view is on the page, and both can change.
  let settling;
  const adapt = (delay) => {
    clearTimeout(settling);
    settling = setTimeout(() => !isHidden() && (stale || keyNow() !== embeddedKey) && update(), delay);
  };
  const theme = new MutationObserver(() => adapt(300));
  theme.observe(document.body, { attributes: true, attributeFilter: ["data-jp-theme-light"] });
  const attached = new ResizeObserver(() => adapt(embedded ? SETTLE_MS : 0));
  attached.observe(root);
  update();
  return () => {
    closed = true;
    clearTimeout(settling);
    theme.disconnect();
    attached.disconnect();
    embedded?.finalize();
  };
}

export default { render };
