// Scales with round ticks, and the frame of a plot.

const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440].map(
  (minutes) => 60 * minutes,
);

function roundStep(range, most, whole) {
  const power = 10 ** Math.floor(Math.log10(range / most));
  const step = power * [1, 2, 5, 10].find((times) => range / (times * power) <= most * 1.0001);
  return whole ? Math.max(1, step) : step;
}

/** Maps `values` onto the pixels `from` to `to`. Unless it is `tight`, it begins at 0. */
function scaleOf(values, from, to, { time, origin, tight, exact, signed } = {}) {
  const known = values.filter((value) => value !== null);
  let [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const whole = known.every(Number.isInteger);
  if (tight) {
    const margin = (high - low) * 0.2 || (whole ? 1 : 0.01);
    [low, high] = [low < 0 || signed ? low - margin : Math.max(0, low - margin), high + margin];
  } else if (!time) low = Math.min(0, low);
  if (high <= low) high = low + 1;
  const most = Math.max(2, Math.abs(to - from) / (from < to ? 62 : 38));
  const days = () => 86400 * roundStep((high - low) / 86400, most, true);
  const step = time
    ? (TIME_STEPS.find((each) => (high - low) / each <= most) ?? days())
    : roundStep(high - low, most, whole);
  if (!time && !tight && !exact) high = Math.ceil(high / step - 1e-9) * step;
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const ticks = [];
  for (let at = Math.ceil(low / step - 1e-9); at * step <= high + step * 1e-9; at++) {
    const value = at * step || 0;
    const dated = origin && (step >= 86400 || (value % 86400 === 0 && high - low > 86400));
    const moment = () =>
      dated ? dateAt(value, origin).slice(-19, -14) : shownTime(value, origin).slice(0, -3);
    ticks.push([value, time ? moment() : shownNumber(value, digits)]);
  }
  return Object.assign((value) => from + ((value - low) / (high - low)) * (to - from), {
    ticks,
    from,
    to,
    dates: origin && step >= 86400,
  });
}

function xAxis(x, label, top, bottom) {
  const marks = x.ticks.flatMap(([value, text]) => [
    svg("line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom }),
    svg("text", { x: x(value), y: bottom + 15, "text-anchor": "middle" }, text),
  ]);
  return [
    ...marks,
    svg("line", { class: "axis", x1: x.from, x2: x.to, y1: bottom, y2: bottom }),
    svg(
      "text",
      { x: (x.from + x.to) / 2, y: bottom + 32, "text-anchor": "middle" },
      x.dates ? "date, month-day" : label,
    ),
  ];
}

function yAxis(y, label, left, right) {
  const marks = y.ticks.flatMap(([value, text]) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, text),
  ]);
  const turned = `translate(10, ${(y.from + y.to) / 2}) rotate(-90)`;
  return [...marks, svg("text", { transform: turned, "text-anchor": "middle" }, label)];
}
