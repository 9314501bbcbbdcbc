"use strict";
(() => {
  const PAPER_WIDTH = 680; // pixels between the margins of A4, which Letter also has room for
  const PAPER_HEIGHT = 205; // four plots to a page
  const DRAWN_AT_ONCE = 4;
  const SHARE_AROUND_EVENT = 0.04;
  const WILD_SHARE = 0.02;
  const LEAST_SHARE_OF_HEIGHT = 0.25;
  const panels = JSON.parse(document.getElementById("panels").textContent);
  const plots = [...document.querySelectorAll(".plot")];
  const reset = document.getElementById("reset-zoom");
  const timed = panels.layout.xaxis.type === "date";
  const whole = panels.layout.xaxis.range.map(toNumber);
  const inView = new Set();
  const drawn = new Map();
  let range = whole;
  let printing = false;

  // Times are the machine's wall clock. Reading them as UTC keeps the browser's zone out of it.
  function toNumber(x) {
    if (!timed) return Number(x);
    return Date.parse(x.length <= 10 ? x : `${x.replace(" ", "T").padEnd(16, ":00")}Z`);
  }

  function toCoordinate(x) {
    return timed ? new Date(x).toISOString().slice(0, -1) : x;
  }

  function pointsInView(trace) {
    return trace.x
      .map((x, point) => ({ x, y: trace.y[point] }))
      .filter(({ x }) => x !== null && toNumber(x) >= range[0] && toNumber(x) <= range[1]);
  }

  function extent(values) {
    return [Math.min(...values), Math.max(...values)];
  }

  function widened([low, high], share) {
    return [low - share * (high - low), high + share * (high - low)];
  }

  // The levels to show: all, unless a few wild readings would flatten the rest.
  function levels(readings, fitted) {
    const sorted = readings.map(({ y }) => y).sort((a, b) => a - b);
    const drift = fitted.map(({ y }) => y);
    const all = extent([...sorted, ...drift]);
    const wild = Math.ceil(WILD_SHARE * sorted.length);
    const bulk = extent([...sorted.slice(wild, -wild), ...drift]);
    const share = (bulk[1] - bulk[0]) / (all[1] - all[0]);
    const flattened = drift.length > 0 && share > 0 && share < LEAST_SHARE_OF_HEIGHT;
    return flattened ? widened(bulk, 0.25) : widened(all, 0.06);
  }

  // An arrow on the edge for each reading beyond it, so that none is hidden.
  function arrows(trace, readings, [low, high]) {
    const beyond = readings.filter(({ y }) => y < low || y > high);
    return {
      x: beyond.map(({ x }) => x),
      y: beyond.map(({ y }) => (y < low ? low : high)),
      customdata: beyond.map(({ y }) => y),
      hovertemplate: trace.hovertemplate.replace("%{y", "%{customdata"),
      yaxis: trace.yaxis,
      mode: "markers",
      cliponaxis: false,
      marker: {
        color: panels.layout.font.color,
        size: 8,
        symbol: beyond.map(({ y }) => (y < low ? "arrow-down" : "arrow-up")),
      },
    };
  }

  // A plot marks only its own events, with their work orders and the orders that have no event.
  function marksOf(sensor) {
    const shown = new Set([0, ...sensor.events]);
    return panels.marks.map((trace) => {
      if (!trace.meta) return { ...trace };
      const pointsEach = trace.x.length / trace.meta.length;
      const own = (_, point) => shown.has(trace.meta[Math.floor(point / pointsEach)]);
      const [x, y, text, hovertext] = ["x", "y", "text", "hovertext"].map((key) => trace[key]?.filter(own));
      const marker = { ...trace.marker };
      if (Array.isArray(marker.symbol)) marker.symbol = marker.symbol.filter(own);
      return { ...trace, x, y, text, hovertext, marker };
    });
  }

  function remark(readings, beyond) {
    if (!readings.length) return "no readings in this period";
    if (!beyond.x.length) return "";
    const ends = new Set(extent(beyond.customdata).map((y) => Number(y.toPrecision(6))));
    return `arrows mark readings off the scale: ${[...ends].join(" to ")}`;
  }

  function draw(plot) {
    const width = printing ? PAPER_WIDTH : plot.parentElement.clientWidth;
    const state = `${width} ${range}`;
    if (drawn.get(plot) === state || plot.closest("details:not([open])")) return;
    const first = !drawn.has(plot);
    drawn.set(plot, state);
    const sensor = panels.sensors[plots.indexOf(plot)];
    const layout = { ...structuredClone(panels.layout), width };
    if (printing) layout.height = PAPER_HEIGHT;
    plot.style.height = `${layout.height}px`;
    layout.xaxis.range = range.map(toCoordinate);
    const [readings, fitted] = sensor.traces.map(pointsInView);
    const shown = levels(readings, fitted);
    if (shown[0] < shown[1]) layout.yaxis3.range = shown;
    const beyond = arrows(sensor.traces[0], readings, shown);
    plot.parentElement.querySelector(".beyond").textContent = remark(readings, beyond);
    // On a touch screen, dragging must scroll the page.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    const traces = [...marksOf(sensor), beyond, ...sensor.traces];
    Plotly.react(plot, traces, layout, { ...panels.config, doubleClick: false });
    if (first) {
      plot.on("plotly_relayout", () => zoom(plot.layout.xaxis.range.map(toNumber)));
      plot.on("plotly_doubleclick", () => zoom(whole));
    }
  }

  function zoom(next) {
    range = next;
    reset.hidden = `${range}` === `${whole}`;
    inView.forEach(draw);
  }

  function showEvent({ dataset }) {
    const [from, to] = [dataset.from, dataset.to].map(toNumber);
    const around = Math.max(SHARE_AROUND_EVENT * (whole[1] - whole[0]), (to - from) / 2);
    zoom([from - around, to + around]);
    const first = panels.sensors.findIndex(({ events }) => events.includes(Number(dataset.event)));
    const plot = plots[Math.max(first, 0)];
    plot.closest("details")?.setAttribute("open", "");
    plot.parentElement.scrollIntoView();
  }

  // A hundred plots would take long to draw and to zoom, so each waits until it is near the screen.
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) inView.add(target);
      else inView.delete(target);
    }
    inView.forEach(draw);
  }, { rootMargin: "1500px 0px" });

  for (const plot of plots) {
    plot.style.height = `${panels.layout.height}px`;
    watcher.observe(plot);
  }
  plots.slice(0, DRAWN_AT_ONCE).forEach(draw);

  reset.addEventListener("click", () => zoom(whole));
  for (const button of document.querySelectorAll("button[data-from]")) {
    button.addEventListener("click", () => showEvent(button));
  }
  addEventListener("resize", () => inView.forEach(draw));
  for (const name of ["beforeprint", "afterprint"]) {
    addEventListener(name, () => {
      printing = name === "beforeprint";
      plots.forEach(draw);
    });
  }
})();
