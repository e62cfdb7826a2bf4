"use strict";
// Keeps the page current: fetches it again and swaps each [data-live] part that changed.
(() => {
  const served = new Map(); // part id -> its HTML as last served, before charts were drawn
  const parts = (page) => page.querySelectorAll("[data-live]");
  for (const part of parts(document)) served.set(part.id, part.innerHTML);

  let { refresh: url, refreshSeconds } = document.body.dataset;
  const pause = document.getElementById("pause");
  const stale = document.getElementById("stale");
  let paused = false;

  const edited = (input) =>
    ["radio", "checkbox"].includes(input.type) ? input.checked !== input.defaultChecked : input.value !== input.defaultValue;

  // A swap must not take away what somebody is typing, reading or pointing at.
  const inUse = (part) =>
    part.querySelector("details[open], .plot:hover, .plot:focus, input:focus, select:focus, :active, [aria-busy]") ||
    [...part.querySelectorAll("input")].some(edited) ||
    (!getSelection().isCollapsed && getSelection().containsNode(part, true));

  function swap(part, fresh) {
    const focused = part.contains(document.activeElement) ? document.activeElement : null;
    const scrolled = [...part.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
    served.set(part.id, fresh.innerHTML);
    part.replaceChildren(...fresh.childNodes);
    drawCharts(part);
    part.querySelectorAll(".scroll").forEach((box, i) => (box.scrollLeft = scrolled[i] ?? 0));
    if (!focused) return;
    const label = (element) => element.ariaLabel ?? element.getAttribute("href") ?? element.textContent;
    const twin = [...part.querySelectorAll(focused.tagName)].find((element) => label(element) === label(focused));
    twin?.focus({ preventScroll: true });
  }

  async function update() {
    const response = await fetch(url, { signal: AbortSignal.timeout(30_000) });
    if (new URL(response.url).pathname === "/login") return location.assign(response.url);
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    let behind = false;
    for (const fresh of parts(page)) {
      const part = document.getElementById(fresh.id);
      if (!part || served.get(part.id) === fresh.innerHTML) continue;
      if (inUse(part)) behind = true;
      else swap(part, fresh);
    }
    if (!behind) url = page.body.dataset.refresh;
  }

  async function poll() {
    const began = performance.now();
    if (!paused && !document.hidden) stale.hidden = await update().then(() => true, () => false);
    pause.hidden = !url;
    if (!url) return;
    // A busy daemon is asked less often.
    setTimeout(poll, Math.min(60_000, Math.max(refreshSeconds * 1000, 10 * (performance.now() - began))));
  }

  if (url) {
    pause.hidden = false;
    pause.addEventListener("click", () => {
      paused = !paused;
      pause.textContent = paused ? "Resume updates" : "Pause updates";
    });
    setTimeout(poll, refreshSeconds * 1000);
  }

  addEventListener("submit", (event) => {
    const button = event.submitter;
    if (!button?.dataset.busy) return;
    if (button.ariaBusy) return event.preventDefault();
    button.dataset.idle = button.textContent;
    button.ariaBusy = "true";
    button.textContent = button.dataset.busy;
  });
  // The back button can bring a page back as it was left.
  addEventListener("pageshow", () => {
    for (const button of document.querySelectorAll("button[aria-busy]")) {
      button.ariaBusy = null;
      button.textContent = button.dataset.idle;
    }
  });
})();
