// Shows text, with a button that copies it.

function render({ model, el }) {
  const block = Object.assign(document.createElement("pre"), { className: "pn-code tex2jax_ignore mathjax_ignore" });
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button pn-button",
  });
  const show = () => {
    block.textContent = model.get("text");
    button.textContent = model.get("label");
  };
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(model.get("text"));
      button.textContent = "Copied";
    } catch {
      // Pages that are neither local nor HTTPS have no clipboard.
      getSelection().selectAllChildren(block);
      button.textContent = "Selected: press Ctrl+C";
    }
    setTimeout(show, 2000);
  };
  model.on("change:text", show);
  show();
  el.append(button, block);
}

export default { render };
