// Keeps a panel's keys from JupyterLab, sends undo and redo, and says when Python does not answer.

const PATIENCE_MS = 6000;
const SILENCE =
  "Python does not answer. If a cell is running, wait for it. If the kernel was restarted, run the Explorer's cell " +
  "again. If the server has stopped, start it again and open the address that it prints. Until then, nothing here is saved.";

function historyCommand({ key = "", ctrlKey, metaKey, shiftKey, altKey }) {
  if (altKey || !(ctrlKey || metaKey)) return undefined;
  return { z: shiftKey ? "redo" : "undo", y: "redo" }[key.toLowerCase()];
}

// A text box has an undo of its own. The grid's box is one only while a cell is being edited.
const isTyping = (target) =>
  target.matches('textarea, input:not([type="checkbox"], .pn-grid-editor), .pn-grid-editing');

function render({ model, el }) {
  const alert = Object.assign(document.createElement("div"), { className: "pn-silence", role: "alert", textContent: SILENCE });
  const listening = new AbortController();
  let [askedAt, waiting] = [-Infinity, undefined];

  // The window hears an event before JupyterLab does.
  function listen(type, heard) {
    const within = (event) => {
      const [path, root] = [event.composedPath(), el.closest(".pn-root")];
      if (path.includes(root)) heard(event, root, path[0]);
    };
    window.addEventListener(type, within, { capture: true, signal: listening.signal });
  }

  // It asks only while the user is here, so that an idle server can still be shut down.
  function ask() {
    if (performance.now() - askedAt < PATIENCE_MS / 2) return;
    askedAt = performance.now();
    waiting ??= setTimeout(() => el.append(alert), PATIENCE_MS);
    try {
      model.send({ type: "ping" });
    } catch {
      el.append(alert);
    }
  }

  model.on("msg:custom", () => {
    waiting = clearTimeout(waiting);
    alert.remove();
  });
  listen("pointerover", ask);
  listen("pointerdown", (event, root) => {
    root.tabIndex = -1; // A click on a chart then keeps the keys here.
    ask();
  });
  listen("keydown", (event, root, target) => {
    const command = historyCommand(event);
    // JupyterLab binds its keys to the focused element itself, so a mark further out would come too late.
    target.toggleAttribute("data-lm-suppress-shortcuts", Boolean(command) || !(event.ctrlKey || event.metaKey));
    ask();
    if (!command || isTyping(target)) return;
    event.preventDefault();
    model.send({ type: command });
  });
  return () => {
    listening.abort();
    clearTimeout(waiting);
  };
}

export default { render };
