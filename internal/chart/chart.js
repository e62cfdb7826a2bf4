"use strict";
// drawCharts(root) draws each figure[data-chart] under root; see chart.go for the fields.
const drawCharts = (() => {
  const palette = ["blue", "orange", "green", "purple", "grey"];
  const height = 230;
  const plots = new Map();

  const resizer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const plot = plots.get(target);
      if (plot && target.clientWidth && plot.width !== target.clientWidth) plot.setSize({ width: target.clientWidth, height });
    }
  });

  // A canvas cannot read light-dark(), so let the browser resolve it.
  function colour(figure, name) {
    const probe = figure.appendChild(document.createElement("i"));
    probe.style.color = `var(--chart-${name})`;
    const value = getComputedStyle(probe).color;
    probe.remove();
    return value;
  }
  const faded = (rgb, alpha) => rgb.replace("rgb(", "rgba(").replace(")", `, ${alpha})`);

  const short = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const number = (v) => (v == null ? "" : (Math.abs(v) < 1000 ? short : whole).format(v));

  function xFormats(spec) {
    if (!spec.time_zone) return { full: (x) => `${number(x)} ${spec.x_label}`.trim(), tick: number };
    const format = (options) => {
      const f = new Intl.DateTimeFormat("en-GB", { timeZone: spec.time_zone, ...options });
      return (x) => f.format(x * 1000);
    };
    const date = { day: "numeric", month: "short" };
    const time = { hour: "2-digit", minute: "2-digit" };
    const [day, clock] = [format(date), format(time)];
    return {
      full: format(spec.daily ? { ...date, year: "numeric" } : { ...date, ...time }),
      tick: (x) => (clock(x) === "00:00" ? day(x) : spec.daily ? "" : clock(x)),
    };
  }

  const held = (series) => series.shape === "steps" || series.shape === "area";

  function seriesOptions(figure, spec, series, index) {
    const stroke = colour(figure, series.colour || palette[index % palette.length]);
    const options = {
      label: series.name, stroke, width: 2, dash: series.dashed ? [6, 4] : undefined,
      points: { show: series.shape === "points" || spec.x.length === 1, size: 7, fill: stroke },
      value: (_, v) => number(v),
    };
    if (held(series)) options.paths = uPlot.paths.stepped({ align: 1 });
    if (series.shape === "area") options.fill = faded(stroke, 0.16);
    if (series.shape === "bars") {
      const bars = spec.series.filter((s) => s.shape === "bars");
      const share = (0.8 * Math.min(...spec.x.slice(1).map((x, i) => x - spec.x[i]), spec.x.length > 1 ? Infinity : 1)) / bars.length;
      const offset = share * (bars.indexOf(series) - bars.length / 2);
      const disp = { x0: { unit: 1, values: () => spec.x.map((x) => x + offset) }, size: { unit: 1, values: () => [share] } };
      Object.assign(options, { paths: uPlot.paths.bars({ disp }), fill: faded(stroke, 0.8), width: 0 });
    }
    return options;
  }

  function drawMarks(plot, marks, ink) {
    const { ctx, bbox } = plot;
    ctx.save();
    Object.assign(ctx, { strokeStyle: ink, fillStyle: ink, lineWidth: devicePixelRatio, textBaseline: "top" });
    ctx.font = `${11 * devicePixelRatio}px system-ui, sans-serif`;
    ctx.setLineDash([3, 3]);
    marks.forEach((mark, row) => {
      const x = plot.valToPos(mark.x, "x", true);
      if (x < bbox.left || x > bbox.left + bbox.width) return;
      ctx.beginPath();
      ctx.moveTo(x, bbox.top);
      ctx.lineTo(x, bbox.top + bbox.height);
      ctx.stroke();
      const fits = x + ctx.measureText(mark.label).width + 8 < bbox.left + bbox.width;
      ctx.textAlign = fits ? "left" : "right";
      ctx.fillText(mark.label, x + (fits ? 4 : -4), bbox.top + row * 13 * devicePixelRatio);
    });
    ctx.restore();
  }

  // The same numbers for those who cannot see the canvas, built when first opened.
  function valuesTable(spec, formatX) {
    const details = document.createElement("details");
    details.appendChild(document.createElement("summary")).textContent = "Values";
    details.addEventListener("toggle", () => {
      const box = Object.assign(details.appendChild(document.createElement("div")), { className: "values", tabIndex: 0 });
      const table = box.appendChild(document.createElement("table"));
      const addRow = (tag, cells) => {
        const row = table.insertRow();
        for (const text of cells) row.appendChild(document.createElement(tag)).textContent = text;
      };
      addRow("th", [spec.time_zone ? "Time" : spec.x_label, ...spec.series.map((s) => s.name)]);
      spec.x.forEach((x, i) => {
        if (spec.series.some((s) => s.values[i] != null)) addRow("td", [formatX(x), ...spec.series.map((s) => number(s.values[i]))]);
      });
    }, { once: true });
    return details;
  }

  function stepCursor(plot, event) {
    const last = plot.data[0].length - 1;
    const at = plot.cursor.idx ?? -1;
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    plot.setCursor({ left: plot.valToPos(plot.data[0][Math.max(0, Math.min(last, to))], "x"), top: 0 });
  }

  function draw(figure) {
    const spec = JSON.parse(figure.dataset.chart);
    spec.series ??= [];
    for (const old of figure.querySelectorAll(".plot, details")) old.remove();
    const box = Object.assign(figure.appendChild(document.createElement("div")), { className: "plot", tabIndex: 0, role: "group" });
    box.ariaLabel = `${spec.title}. Arrow keys step through the values.`;

    const ink = colour(figure, "text");
    const x = xFormats(spec);
    const axis = { stroke: ink, font: "12px system-ui, sans-serif", grid: { stroke: colour(figure, "grid"), width: 1 }, ticks: { show: false } };
    const hasBars = spec.series.some((s) => s.shape === "bars");
    const hasPoints = spec.series.some((s) => s.shape === "points");
    // Bars and points at either end need room beside them.
    const pad = hasBars ? (spec.x[1] - spec.x[0] || 1) / 2 : hasPoints ? (spec.x.at(-1) - spec.x[0]) / 25 || 1 : 0;
    const column = (s) => spec.x.map((_, i) => (i === s.values.length && held(s) ? s.values[i - 1] : s.values[i]) ?? null);

    const plot = new uPlot({
      width: box.clientWidth || 600, height, padding: [8, 24, 0, 0],
      tzDate: spec.time_zone ? (t) => uPlot.tzDate(new Date(t * 1000), spec.time_zone) : undefined,
      scales: {
        x: { time: !!spec.time_zone, range: pad ? () => [spec.x[0] - pad, spec.x.at(-1) + pad] : undefined },
        y: { range: (_, min, max) => (min == null ? [0, 1] : spec.tight ? uPlot.rangeNum(min, max, 0.15, true) : uPlot.rangeNum(Math.min(min, 0), Math.max(max, 0), 0.1, true)) },
      },
      axes: [
        { ...axis, size: 28, space: 56, values: (_, ticks) => ticks.map(x.tick), label: spec.x_label || undefined, labelSize: 18, labelFont: axis.font },
        { ...axis, values: (_, ticks) => ticks.map(number), size: (_, labels) => 14 + 7 * Math.max(4, ...(labels ?? []).map((l) => l.length)) },
      ],
      series: [{ label: "", value: (_, v) => (v == null ? "" : x.full(v)) }, ...spec.series.map((s, i) => seriesOptions(figure, spec, s, i))],
      legend: { markers: { width: 2, dash: (_, i) => (spec.series[i - 1]?.dashed ? "dashed" : "solid"), fill: () => null } },
      cursor: { y: false, drag: { x: !pad } },
      hooks: { draw: [(p) => drawMarks(p, spec.marks ?? [], ink)] },
    }, [spec.x, ...spec.series.map(column)], box);

    box.addEventListener("keydown", (event) => stepCursor(plot, event));
    figure.appendChild(valuesTable(spec, x.full));
    plots.set(box, plot);
    resizer.observe(box);
  }

  return (root = document) => {
    root.querySelectorAll("figure[data-chart]").forEach(draw);
    for (const [box, plot] of plots) {
      if (box.isConnected) continue;
      resizer.unobserve(box);
      plot.destroy();
      plots.delete(box);
    }
  };
})();

addEventListener("DOMContentLoaded", () => drawCharts());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawCharts());
