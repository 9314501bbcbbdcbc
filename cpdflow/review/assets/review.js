"use strict";
(() => {
  const SHARE_AROUND_EVENT = 0.04;
  const LEAST_HEIGHT = 420;
  const SAVED_MILLISECONDS = 4000;
  const MOST_SENSORS = 12;
  const SAVED = { confirmed: "Confirmed.", dismissed: "Dismissed.", redated: "Re-dated." };
  const SERVICE = { service: true, "no service": false };
  const all = (selector) => [...document.querySelectorAll(selector)];
  // The buttons work at once. The plot joins in when Plotly, which is large, has loaded.
  let plot = null;
  let whole = null;
  let figure = null;
  let detail = null;
  let asked = 0;
  let range = null;
  let redating = null;
  let fading = null;

  // Times are the machine's wall clock. Reading them as UTC keeps the browser's zone out of it.
  function toNumber(x) {
    if (figure.layout.xaxis.type !== "date") return Number(x);
    return Date.parse(x.length <= 10 ? x : `${x.replace(" ", "T").padEnd(16, ":00")}Z`);
  }

  function toCoordinate(x) {
    return figure.layout.xaxis.type === "date" ? new Date(x).toISOString().slice(0, -1) : x;
  }

  function draw(page = null) {
    if (!plot) return;
    if (page) figure = JSON.parse(page.getElementById("figure").textContent);
    const shown = detail ?? figure;
    const layout = structuredClone(shown.layout);
    if (range) layout.xaxis.range = range;
    // On a touch screen, dragging must scroll the page.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    layout.height = Math.max(layout.height, LEAST_HEIGHT);
    plot.style.height = `${layout.height}px`;
    whole.hidden = !range;
    Plotly.react(plot, shown.data, layout, { ...figure.config, doubleClick: false });
  }

  function say(text) {
    const saved = document.getElementById("saved");
    saved.textContent = text;
    clearTimeout(fading);
    fading = setTimeout(() => saved.replaceChildren(), SAVED_MILLISECONDS);
  }

  // The page holds a sample of the readings. The server has all those of the period in view.
  async function loadDetail() {
    if (!plot) return;
    const query = new URLSearchParams(range ? { start: range[0], end: range[1] } : {});
    for (const box of all("#picker :checked")) query.append("sensor", box.value);
    const request = ++asked;
    let loaded = null;
    plot.ariaBusy = true;
    if (String(query)) {
      const response = await fetch(`${plot.dataset.figure}&${query}`).catch(() => null);
      if (response?.ok) loaded = await response.json();
      else say("The readings could not be loaded.");
    }
    if (request !== asked) return;
    detail = loaded;
    draw();
    plot.ariaBusy = false;
  }

  function zoom(next) {
    range = next;
    draw();
    loadDetail();
  }

  function choose(event) {
    document.querySelector(".chosen")?.classList.remove("chosen");
    event.classList.add("chosen");
    if (!plot) return;
    const [first, last] = figure.layout.xaxis.range.map(toNumber);
    const times = [event.dataset.from, event.dataset.to, event.dataset.time].map(toNumber);
    const [from, to] = [Math.min(...times), Math.max(...times)];
    const around = Math.max(SHARE_AROUND_EVENT * (last - first), (to - from) / 2);
    zoom([from - around, to + around].map(toCoordinate));
  }

  function reveal(event) {
    event.closest("details")?.setAttribute("open", "");
    event.scrollIntoView({ block: "nearest" });
    event.focus({ preventScroll: true });
  }

  function clickedInPlot({ points: [point] }) {
    const dating = redating?.isConnected ? redating : all("#adding:not([hidden])")[0];
    if (dating) {
      const input = dating.querySelector("[name=time]");
      input.value = String(toCoordinate(toNumber(point.x))).slice(0, inputLength(input));
    } else if (point.data.meta && point.text) {
      const badges = all(".event .badge");
      const event = badges.find((badge) => badge.textContent === point.text)?.closest(".event");
      if (event) [reveal, choose].forEach((step) => step(event));
    }
  }

  function inputLength(input) {
    return input.type === "number" ? undefined : input.defaultValue.length;
  }

  function showRedating(event, shown) {
    if (redating && redating !== event) showRedating(redating, false);
    event.querySelector(".redating").hidden = !shown;
    event.querySelector(".choices").hidden = shown;
    event.querySelector(".problem").hidden = true;
    redating = shown ? event : null;
    if (shown) {
      choose(event);
      event.querySelector("[name=time]").focus();
    }
  }

  async function send(route, body) {
    const response = await fetch(`${route}?${document.getElementById("events").dataset.query}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "X-Cpdflow-Review": "1" },
      body: JSON.stringify(body),
    });
    const answer = await response.json().catch(() => ({}));
    if (response.ok) return answer;
    if (response.status === 401) throw new Error("Your login has expired. Reload the page.");
    const cause = typeof answer.detail === "string" && answer.detail;
    throw new Error(cause || `The server answered ${response.status}.`, { cause: response.status });
  }

  // The server draws the page again, and the zoom, the scroll and any unsent remarks stay.
  async function refresh(sent, decided) {
    const response = await fetch(location.href);
    if (!response.ok) throw new Error("The page could not be loaded.");
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const input of all(".remarks input")) {
      const { id } = input.closest(".event");
      const fresh = page.getElementById(id)?.querySelector(`[name=${input.name}]`);
      if (fresh && id !== sent) fresh.value = input.value;
    }
    for (const id of ["header", "events"]) {
      document.getElementById(id).replaceWith(page.getElementById(id));
    }
    draw(page);
    loadDetail();
    const event = document.getElementById(`event-${decided}`);
    event?.closest("details")?.setAttribute("open", "");
    event?.focus({ preventScroll: true });
  }

  async function save(card, route, body, success) {
    const form = card.querySelector("form");
    const { note, work } = form.elements;
    let answer;
    form.inert = true;
    try {
      answer = await send(route, { note: note.value, work: work.value, ...body });
    } catch (error) {
      const problem = form.querySelector(".problem");
      problem.textContent = `Not saved. ${error.message}`;
      problem.hidden = form.inert = false;
      if (error.cause === 409) {
        const look = { type: "button", className: "button", textContent: "Save anyway" };
        const onclick = () => save(card, route, { ...body, unless_taken: false }, success);
        problem.append(Object.assign(document.createElement("button"), look, { onclick }));
      }
      return;
    }
    await refresh(card.id, answer.id).catch(() => location.reload());
    say(success);
  }

  function selected() {
    return all(".select:checked").map((box) => box.closest(".event").dataset.id);
  }

  function decide(card, action) {
    const decision = action in SERVICE ? "confirmed" : action;
    const which = card.id === "several" ? { events: selected() } : { event: card.dataset.id };
    const verdict = { ...which, decision, service: SERVICE[action] };
    if (decision === "redated") {
      const { time } = card.querySelector("form").elements;
      if (!time.reportValidity()) return;
      Object.assign(verdict, { time: time.value, unless_taken: true });
    }
    save(card, "verdicts", verdict, SAVED[decision]);
  }

  function changed({ target }) {
    if (target.closest("#picker")) {
      const full = all("#picker :checked").length >= MOST_SENSORS;
      for (const box of all("#picker input")) box.disabled = full && !box.checked;
      loadDetail();
    } else if (target.matches(".select, #all")) {
      for (const box of target.id ? all(".undecided .select") : []) box.checked = target.checked;
      const several = document.getElementById("several");
      several.hidden = !selected().length;
      several.querySelector("b").textContent = `${selected().length} selected`;
    }
  }

  const actions = {
    zoom(event) {
      choose(event);
      document.getElementById("sensors").scrollIntoView({ block: "nearest" });
    },
    change(event) {
      event.querySelector("form").toggleAttribute("hidden");
    },
    redate: (event) => showRedating(event, true),
    cancel: (event) => showRedating(event, false),
    open() {
      if (redating) showRedating(redating, false);
      document.getElementById("adding").hidden = false;
      document.querySelector("#adding [name=time]").focus();
    },
    close: (card) => card.toggleAttribute("hidden"),
    add(card) {
      const { time, service, component } = card.querySelector("form").elements;
      if (!time.reportValidity()) return;
      const { machine } = document.getElementById("events").dataset;
      const event = { machine, time: time.value, service: service.checked };
      save(card, "events", { ...event, component: component?.value || null }, "Added.");
    },
  };

  document.addEventListener("change", changed);
  document.addEventListener("click", ({ target }) => {
    const action = target.closest("[data-action]")?.dataset.action;
    if (action) (actions[action] ?? decide)(target.closest(".event"), action);
  });
  // Enter in a note must decide nothing.
  document.addEventListener("submit", (submitted) => submitted.preventDefault());

  document.addEventListener("DOMContentLoaded", () => {
    [plot, whole] = ["plot", "whole"].map((id) => document.getElementById(id));
    if (plot) {
      draw(document);
      loadDetail();
      plot.on("plotly_click", clickedInPlot);
      plot.on("plotly_doubleclick", () => zoom(null));
      plot.on("plotly_relayout", (changes) => {
        if ("xaxis.range[0]" in changes || "xaxis.range[1]" in changes) {
          range = plot.layout.xaxis.range.map((x) => toCoordinate(toNumber(x)));
          whole.hidden = false;
          loadDetail();
        }
      });
      whole.addEventListener("click", () => {
        document.querySelector(".chosen")?.classList.remove("chosen");
        zoom(null);
      });
    }
    const linked = document.getElementById(location.hash.slice(1));
    if (linked?.matches(".event")) [reveal, choose].forEach((step) => step(linked));
  });
})();
