// Draws one Vega-Lite chart, and swaps its data in place when only they change.

const RETRY_MS = 4000;
const SETTLE_MS = 100;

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

function isDark(el) {
  const [red, green, blue] = getComputedStyle(el).color.match(/[\d.]+/g)?.map(Number) ?? [0, 0, 0];
  return red + green + blue > 384;
}

function forPage(spec, dark, legendsBelow) {
  const config = structuredClone(spec.config ?? {});
  config.background = "transparent";
  if (legendsBelow) {
    const layout = { bottom: { direction: "vertical", margin: 4 } };
    config.legend = { ...config.legend, orient: "bottom", titleOrient: "left", columns: 4, labelLimit: 90, layout };
  }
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

function child(parent, className) {
  return parent.appendChild(Object.assign(document.createElement("div"), { className }));
}

function render({ model, el }) {
  const root = child(el, "pn-chart tex2jax_ignore mathjax_ignore");
  const [title, subtitle, holder] = ["title", "subtitle", "view"].map((part) => child(root, `pn-chart-${part}`));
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

  async function draw() {
    const { vegaEmbed } = await loadVega(model);
    const spec = model.get("_spec");
    const data = Object.entries(model.get("_frames")).map(([name, frame]) => [name, decode(frame)]);
    const dark = isDark(title);
    const key = JSON.stringify([spec, dark]);
    title.textContent = model.get("_heading").title ?? "";
    subtitle.textContent = model.get("_heading").subtitle ?? "";
    if (embedded && key === embeddedKey) {
      for (const [name, rows] of data) embedded.view.data(name, rows);
      await embedded.view.resize().runAsync();
      return;
    }
    // Drawn off the page and then swapped in, so that the layout does not jump.
    const next = document.createElement("div");
    const old = embedded;
    embedded = undefined;
    if (Object.keys(spec).length) {
      const datasets = { ...spec.datasets, ...Object.fromEntries(data) };
      const whole = { ...forPage(spec, dark, model.get("_legends_below")), datasets };
      const tooltip = { theme: dark ? "dark" : "light" };
      embedded = await vegaEmbed(next, whole, { mode: "vega-lite", renderer: "canvas", actions: false, tooltip });
      reportSelections(embedded.view, spec);
    }
    embeddedKey = key;
    holder.replaceChildren(next);
    old?.finalize();
  }

  // Updates that arrive during a draw collapse into one more draw.
  async function update() {
    stale = true;
    if (busy) return;
    busy = true;
    while (stale && !closed) {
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
    busy = false;
  }

  for (const trait of ["_spec", "_frames", "_heading"]) model.on(`change:${trait}`, update);
  // The page's colours can be read only once the view is on it, and change with the theme.
  const recolour = () => embeddedKey && !embeddedKey.endsWith(`${isDark(title)}]`) && update();
  const theme = new MutationObserver(() => setTimeout(recolour, 300));
  theme.observe(document.body, { attributes: true, attributeFilter: ["data-jp-theme-light"] });
  const attached = new ResizeObserver(recolour);
  attached.observe(root);
  update();
  return () => {
    closed = true;
    theme.disconnect();
    attached.disconnect();
    embedded?.finalize();
  };
}

export default { render };
