"use strict";
// Start a run, follow it, and show the fleet again when it has ended.
(() => {
  const POLL_MILLISECONDS = 700;
  const run = document.getElementById("run");
  const [button, status] = run.children;
  const [bar, text] = status.children;

  async function follow(answer) {
    button.hidden = true;
    status.hidden = false;
    const response = await answer.catch(() => null);
    if (!response?.ok) {
      bar.hidden = true;
      text.textContent = "The server does not answer. Reload the page.";
      return;
    }
    const { running, done, total } = await response.json();
    if (!running) return location.reload();
    if (done) Object.assign(bar, { max: total, value: done });
    text.textContent = done
      ? `${done} of ${total} machines done.`
      : "Reading and searching. The very first search takes about a minute.";
    setTimeout(() => follow(fetch("progress")), POLL_MILLISECONDS);
  }

  button.addEventListener("click", () => {
    follow(fetch("runs", { method: "POST", headers: { "X-Cpdflow-Review": "1" } }));
  });
  if (run.dataset.running === "1") follow(fetch("progress"));
})();
