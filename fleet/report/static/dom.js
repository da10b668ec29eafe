// Elements and formats. Text only ever enters a page as text nodes.

const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const legendItem = (name, colour, look = "") =>
  html("li", {}, html("i", { class: look, style: `color: ${colour}` }), name);

const shownNumber = (value, digits = 0) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

const shortened = (text, most) => {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
};

/** The date and time at a second of a run, as the input's own clock had it. */
const dateAt = (seconds, origin) =>
  new Date(Date.parse(`${origin.slice(0, 19)}Z`) + 1000 * Math.floor(seconds)).toISOString();

/** h:mm:ss from the start, or the time of day if the run has an `origin`. */
function shownTime(seconds, origin) {
  if (origin) return dateAt(seconds, origin).slice(-13, -5);
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

const shownMoment = (seconds, origin) =>
  origin ? dateAt(seconds, origin).slice(0, -5).replace("T", " ") : shownTime(seconds);

/** How many of the sorted `values` are at most `value`. */
function countUpTo(values, value, low = 0, high = values.length) {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
