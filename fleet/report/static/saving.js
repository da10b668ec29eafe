// Saves a chart as a picture that stands alone, and its numbers as a table.

const SAVED_STYLES = ["fill", "stroke", "stroke-width", "paint-order", "font-size", "font-family"];

function offerSaving(figure, chart, city) {
  const name = chart.title.toLowerCase().match(/[a-z0-9]+/g).join("-");
  const button = (kind, type, content) =>
    html(
      "button",
      {
        type: "button",
        "aria-label": `Save ${chart.title} as ${kind}`,
        onclick: () => download(`${name}.${kind.toLowerCase()}`, type, content()),
      },
      kind,
    );
  const buttons = [
    chart.form !== "dots" && button("SVG", "image/svg+xml", () => pictureOf(figure, chart)),
    button("CSV", "text/csv", () => csvOf(rowsIn(chart, city))),
  ];
  figure.querySelector("figcaption").prepend(html("div", { class: "saving" }, buttons));
}

function download(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

/** With its title and legend, and with the page's styles written into it. */
function pictureOf(figure, chart) {
  const shown = figure.querySelector("svg");
  const copy = shown.cloneNode(true);
  const originals = [shown, ...shown.querySelectorAll("*")];
  [copy, ...copy.querySelectorAll("*")].forEach((element, at) => {
    const style = getComputedStyle(originals[at]);
    for (const name of SAVED_STYLES) element.setAttribute(name, style.getPropertyValue(name));
  });
  const keyed = figure.querySelector(".legend") ? chart.series : [];
  const [width, top] = [+shown.getAttribute("width") + 24, 36 + +shown.getAttribute("height")];
  const legend = keyed.flatMap(({ name, colour }, at) => [
    svg("circle", { cx: 18, cy: top + 12 + 16 * at, r: 5, fill: colour }),
    svg("text", { x: 28, y: top + 16 + 16 * at, "font-size": 12 }, name),
  ]);
  const height = top + 12 + 16 * keyed.length;
  const whole = svg(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "sans-serif" },
    svg("rect", { width, height, fill: "#fff" }),
    svg("text", { x: 12, y: 22, "font-size": 15, "font-weight": 700 }, chart.title),
    filled(copy, { x: 12, y: 36, overflow: "visible" }, []),
    legend,
  );
  return new XMLSerializer().serializeToString(whole);
}

/** A header, and a row for each point. */
function rowsIn({ form, series, names, x: axis, y: unit }, city) {
  const withMargins = series.some((each) => each.margins);
  const across = form === "dots" ? "node" : names ? "name" : axis.time ? "seconds" : axis.label;
  const header = ["series", across, (names ? axis.label : unit) || "value"];
  const rows = series.flatMap(({ name, x, y, margins }) =>
    (y ?? x).map((_, at) => {
      const place = form === "dots" ? city.ids[x[at]] : (names ?? x)[at];
      const ends = [-1, 1].map((side) =>
        (margins?.[at] ?? null) === null ? null : +(y[at] + side * margins[at]).toFixed(6),
      );
      return [name, place, y?.[at], ...(withMargins ? ends : [])];
    }),
  );
  return [[...header, ...(withMargins ? ["low", "high"] : [])], ...rows];
}

/** As in the run folder, text that a spreadsheet would run goes behind an apostrophe. */
function csvOf(rows) {
  const guarded = (text) => (/^'*[=+\-@\t\r]/.test(text) ? `'${text}` : text);
  const cell = (value) =>
    typeof value === "string" ? `"${guarded(value).replaceAll('"', '""')}"` : (value ?? "");
  return rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
}
