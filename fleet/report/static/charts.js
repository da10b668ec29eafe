// Draws the charts that fleet/report/charts.py describes.

const [PLOT_HEIGHT, BAR_ROW, BELOW_AXIS] = [250, 24, 36];

/** For each series, where it begins and ends when they are piled up. */
function stacked(series) {
  let totals = series[0]?.y.map(() => 0) ?? [];
  return series.map(({ y }) => [totals, (totals = totals.map((total, at) => total + y[at]))]);
}

/** A series' values, and the ends of their intervals. */
const extentOf = ({ y, margins }) =>
  y.flatMap((value, at) => (margins?.[at] ? [value - margins[at], value + margins[at]] : [value]));

const MARKS = {
  lines({ x: xs, y: ys, colour, dashed, name, margins }, x, y) {
    const known = (at) => ys[at] !== null && ys[at] !== undefined;
    const d = xs
      .map((_, at) => (known(at) ? `${known(at - 1) ? "L" : "M"}${x(xs[at])},${y(ys[at])}` : ""))
      .join("");
    const alone = xs.flatMap((_, at) =>
      known(at) && (margins || (!known(at - 1) && !known(at + 1))) ? [at] : [],
    );
    const bar = (at) =>
      `M${x(xs[at]) - 3},${y(ys[at] - margins[at])} h6 m-3,0 V${y(ys[at] + margins[at])} m-3,0 h6`;
    const bars = alone.filter((at) => margins?.[at]).map(bar);
    const look = {
      fill: "none",
      stroke: colour,
      "stroke-width": dashed ? 1 : 2,
      "stroke-linejoin": "round",
    };
    return [
      svg(
        "path",
        { d, ...look, "stroke-dasharray": dashed ? "4 4" : "none" },
        svg("title", {}, name),
      ),
      ...bars.map((d) => svg("path", { d, stroke: colour })),
      ...alone.map((at) => svg("circle", { cx: x(xs[at]), cy: y(ys[at]), r: 2.5, fill: colour })),
    ];
  },

  steps({ x: xs, colour, name }, x, y, [floor, ceiling]) {
    const outline = (ys) =>
      ys.flatMap((value, at) => [`${x(xs[at])},${y(value)}`, `${x(xs[at + 1])},${y(value)}`]);
    const points = [...outline(ceiling), ...outline(floor).reverse()].join(" ");
    return [svg("polygon", { points, fill: colour }, svg("title", {}, name))];
  },

  points({ x: [across], y: [up], colour, name }, x, y, _, taken) {
    const [cx, cy] = [x(across), y(up)];
    let level = cy - 10;
    while (
      taken.some((other) => Math.abs(other.level - level) < 12 && Math.abs(other.cx - cx) < 90)
    )
      level -= 3;
    taken.push({ cx, level });
    const hint = svg("title", {}, `${name}: ${shownNumber(across, 3)}, ${shownNumber(up)}`);
    const label = { class: "name", x: cx, y: level, "text-anchor": "middle" };
    return [
      svg("circle", { cx, cy, r: 6, fill: `${colour}cc`, stroke: "#fff" }, hint),
      svg("text", label, shortened(name, 16)),
    ];
  },
};

function drawPlot(chart, width) {
  const { series, form } = chart;
  const piles = form === "steps" ? stacked(series) : [];
  const tight = form === "points" || chart.tight;
  const bottom = PLOT_HEIGHT - BELOW_AXIS;
  const y = scaleOf(piles.at(-1)?.[1] ?? series.flatMap(extentOf), bottom, 6, { tight });
  const left = 26 + 7 * Math.max(0, ...y.ticks.map(([, text]) => text.length));
  const x = scaleOf(
    series.flatMap((each) => each.x),
    left,
    width - 12,
    { ...chart.x, tight, exact: true },
  );
  const taken = [];
  const marks = series.flatMap((each, at) => MARKS[form](each, x, y, piles[at], taken));
  return svg(
    "svg",
    { width, height: PLOT_HEIGHT },
    yAxis(y, chart.y, left, x.to),
    xAxis(x, chart.x.label, 6, bottom),
    marks,
  );
}

function drawBars({ series, names, digits, x: axis }, width) {
  const piles = stacked(series);
  const totals = piles.at(-1)[1];
  const shown = names.map((name) => shortened(name, 24));
  const row = Math.min(
    36,
    Math.max(names.length > 9 ? 18 : BAR_ROW, (PLOT_HEIGHT - BELOW_AXIS) / names.length),
  );
  const [left, bottom] = [
    10 + 6.6 * Math.max(...shown.map((name) => name.length)),
    row * names.length,
  ];
  const x = scaleOf(totals, left, width - 50, { exact: true });
  const marks = names.flatMap((name, at) => [
    svg(
      "text",
      { class: "name", x: left - 8, y: (at + 0.5) * row + 4, "text-anchor": "end" },
      shown[at],
      svg("title", {}, name),
    ),
    ...series.map(({ colour, name: part, y }, layer) => {
      const [from, to] = piles[layer].map((ends) => x(ends[at]));
      const box = {
        x: from,
        y: (at + 0.15) * row,
        width: Math.max(0, to - from),
        height: 0.7 * row,
        fill: colour,
      };
      return svg("rect", box, svg("title", {}, `${name}: ${shownNumber(y[at], digits)} ${part}`));
    }),
    svg("text", { x: x(totals[at]) + 5, y: (at + 0.5) * row + 4 }, shownNumber(totals[at], digits)),
  ]);
  return svg("svg", { width, height: bottom + BELOW_AXIS }, xAxis(x, axis.label, 0, bottom), marks);
}

function drawIntervals({ series: [line], names, digits, signed, x: axis }, width) {
  const shown = names.map((name) => shortened(name, Math.floor(width / 14)));
  const row = Math.min(36, Math.max(18, (PLOT_HEIGHT - BELOW_AXIS) / names.length));
  const left = 10 + 6.6 * Math.max(...shown.map((name) => name.length));
  const [bottom, zero] = [row * names.length, signed ? [0] : []];
  const x = scaleOf([...extentOf(line), ...zero], left, width - 12, { tight: true, signed });
  const marks = names.flatMap((name, at) => {
    const [y, value, margin] = [(at + 0.5) * row, line.y[at], line.margins[at]];
    const text = `${shownNumber(value, digits)}${margin ? ` ± ${shownNumber(margin, digits)}` : ""}`;
    const label = { class: "name", x: left - 8, y: y + 4, "text-anchor": "end" };
    const span = { x1: x(value - margin), x2: x(value + margin), y1: y, y2: y };
    const point = { cx: x(value), cy: y, r: 4, fill: line.colour };
    return [
      svg("text", label, shown[at], svg("title", {}, name)),
      svg("line", { ...span, stroke: line.colour, "stroke-width": 2 }),
      svg("circle", point, svg("title", {}, `${name}: ${text}`)),
    ];
  });
  return svg(
    "svg",
    { width, height: bottom + BELOW_AXIS },
    xAxis(x, axis.label, 0, bottom),
    zero.map(() => svg("line", { x1: x(0), x2: x(0), y1: 0, y2: bottom, stroke: INK })),
    marks,
  );
}

function drawDots(figure, { series, title }, city) {
  const canvas = html("canvas", { role: "img", "aria-label": title });
  figure.append(html("div", { class: "map" }, canvas));
  new MapView(canvas, city, (view) => {
    for (const { x: nodes, y: areas, colour } of series) {
      const most = areas?.reduce((a, b) => Math.max(a, b), 1);
      const largest = Math.min(
        areas ? 12 : 5,
        Math.max(areas ? 4 : 1, 70 / Math.sqrt(areas ? nodes.length : city.ids.length)),
      );
      view.pen.fillStyle = colour + (areas ? "99" : "");
      nodes.forEach((node, at) => {
        circles(
          view.pen,
          [view.pointOf(node)],
          areas ? Math.max(1, largest * Math.sqrt(areas[at] / most)) : largest,
        );
        view.pen.fill();
      });
    }
    const labelled = series.filter((each) => each.labelled && each.x.length);
    drawLabels(
      view,
      labelled.map(({ name, x }) => [name, city.middleOf(x), INK]),
    );
  });
}

function drawChart(figure, chart, city) {
  offerSaving(figure, chart, city);
  if (chart.form === "dots") return drawDots(figure, chart, city);
  const holder = html("div", { role: "img", "aria-label": chart.title });
  const keyed = chart.form !== "points" && chart.series.length > 1;
  figure.append(holder);
  if (keyed)
    figure.append(
      html(
        "ul",
        { class: "legend" },
        chart.series.map((each) => legendItem(each.name, each.colour)),
      ),
    );
  let drawn = 0;
  const draw = () => {
    if (holder.clientWidth === drawn) return;
    drawn = holder.clientWidth;
    holder.replaceChildren(({ bars: drawBars, intervals: drawIntervals }[chart.form] ?? drawPlot)(chart, drawn));
  };
  draw();
  addEventListener("resize", draw);
  return draw;
}
