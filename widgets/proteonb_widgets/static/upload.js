// Sends a chosen or dropped file to the kernel in pieces, each after the last was stored.

const PIECE = 4 << 20;

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button pn-button",
    textContent: model.get("label"),
    onclick: () => input.click(),
  });
  input.setAttribute("aria-label", model.get("label"));
  el.classList.add("pn-upload");
  el.append(button, input);

  let stored;
  model.on("msg:custom", (message) => stored?.(message.ok));

  async function send(file) {
    if (!file || button.disabled) return;
    button.disabled = true;
    try {
      for (let offset = 0, ok = true; ok && (offset === 0 || offset < file.size); offset += PIECE) {
        button.textContent = `Uploading… ${Math.round((100 * offset) / (file.size || 1))}%`;
        const piece = await file.slice(offset, offset + PIECE).arrayBuffer();
        ok = await new Promise((resolve) => {
          stored = resolve;
          model.send({ name: file.name, offset, last: offset + PIECE >= file.size }, undefined, [piece]);
        });
      }
    } finally {
      Object.assign(button, { disabled: false, textContent: model.get("label") });
      input.value = ""; // So that the same file can be chosen again.
    }
  }

  input.onchange = () => send(input.files[0]);
  el.ondragleave = () => el.classList.remove("pn-dropping");
  el.ondragover = (event) => {
    event.preventDefault();
    el.classList.add("pn-dropping");
  };
  el.ondrop = (event) => {
    event.preventDefault();
    el.classList.remove("pn-dropping");
    send(event.dataTransfer.files[0]);
  };
}

export default { render };
