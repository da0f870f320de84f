// The pointer on the server's charts: hover or arrow keys to read values, and drag to zoom.

/** @typedef {{ start: number, end: number, values: string[] }} Reading Times are Unix milliseconds. */

/** A shorter drag is a click. */
const LEAST_DRAG_PX = 8;
const DAY_MS = 86_400_000;

const cursor = overlay("cursor");
const selection = overlay("selection");
const tip = overlay("tip");
tip.role = "status";

/** @type {{ plot: SVGElement, x: number } | null} */
let drag = null;
/** The reading that the arrow keys have reached. */
let place = -1;

document.addEventListener("pointerdown", (event) => {
  const plot = plotOf(event);
  if (!plot || event.button !== 0) return;
  if ("zoomable" in plot.dataset) drag = { plot, x: event.clientX };
  point(plot, event.clientX);
});

document.addEventListener("pointermove", (event) => {
  const plot = drag?.plot ?? plotOf(event);
  if (!plot) return hide(cursor, tip);
  point(plot, event.clientX);
  if (drag) cover(selection, plot, timeAt(plot, drag.x), timeAt(plot, event.clientX));
});

document.addEventListener("pointerup", (event) => {
  if (drag && Math.abs(event.clientX - drag.x) >= LEAST_DRAG_PX) {
    zoom(timeAt(drag.plot, drag.x), timeAt(drag.plot, event.clientX));
  }
  endDrag();
});

document.addEventListener("pointercancel", endDrag);
document.addEventListener("focusout", () => hide(cursor, tip));

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return endDrag();
  const plot = plotOf(event);
  const readings = plot ? readingsOf(plot) : [];
  const stride = event.shiftKey ? 10 : 1;
  const moves = { ArrowLeft: place - stride, ArrowRight: place + stride, Home: 0, End: readings.length - 1 };
  if (!plot || !(event.key in moves)) return;
  event.preventDefault();
  place = Math.max(0, Math.min(readings.length - 1, moves[/** @type {keyof moves} */ (event.key)]));
  show(plot, readings[place]);
});

/** @param {string} name */
function overlay(name) {
  const element = document.body.appendChild(document.createElement("div"));
  element.className = `overlay ${name}`;
  element.hidden = true;
  return element;
}

/** @param {HTMLElement[]} overlays */
function hide(...overlays) {
  for (const element of overlays) element.hidden = true;
}

function endDrag() {
  drag = null;
  hide(selection);
}

/** @param {Event} event */
function plotOf({ target }) {
  const plot = target instanceof Element && !target.closest("a") ? target.closest(".plot") : null;
  return plot instanceof SVGElement ? plot : null;
}

/**
 * @param {SVGElement} plot
 * @returns {Reading[]}
 */
function readingsOf({ dataset }) {
  const [from, unit] = [Number(dataset.from), Number(dataset.unit)];
  return (dataset.rows ?? "").split(" ").filter(Boolean).map((row) => {
    const [offset, length, ...values] = row.split(",");
    const start = from + Number(offset) * unit;
    return { start, end: start + Number(length) * unit, values };
  });
}

/** @param {SVGElement} plot */
function frameOf(plot) {
  const [from, to] = [Number(plot.dataset.from), Number(plot.dataset.to)];
  const { left, top, width, height } = plot.getBoundingClientRect();
  return { from, to, left, top, width, height };
}

/**
 * @param {SVGElement} plot
 * @param {number} x
 */
function timeAt(plot, x) {
  const { from, to, left, width } = frameOf(plot);
  return from + (to - from) * Math.max(0, Math.min(1, (x - left) / width));
}

/**
 * Shows the reading under the pointer, or the nearest within a few pixels. In a gap there is none.
 * @param {SVGElement} plot
 * @param {number} x
 */
function point(plot, x) {
  const readings = readingsOf(plot);
  const near = [0, 6].map((reach) =>
    readings.findIndex(({ start, end }) => start <= timeAt(plot, x + reach) && timeAt(plot, x - reach) < end),
  );
  place = near.find((found) => found >= 0) ?? -1;
  show(plot, readings[place]);
}

/**
 * @param {SVGElement} plot
 * @param {Reading | undefined} reading
 */
function show(plot, reading) {
  if (!reading) return hide(cursor, tip);
  const length = reading.end - reading.start;
  /** @type {Intl.DateTimeFormatOptions} */
  const clock = { hour: "2-digit", minute: "2-digit", second: length < 60_000 ? "2-digit" : undefined, timeZoneName: "short" };
  const when = new Date(reading.start).toLocaleString("en-GB", {
    timeZone: plot.dataset.zone,
    weekday: "short",
    day: "numeric",
    month: "short",
    ...(length < 0.9 * DAY_MS ? clock : { year: "numeric" }),
  });
  const values = (plot.dataset.pattern ?? "").replace(/\{(\d)\}/g, (_, index) => reading.values[Number(index)] ?? "");
  tip.textContent = `${when}\n${values}`;
  tip.hidden = false;

  const { left, top } = cover(cursor, plot, reading.start, reading.end);
  const widest = document.documentElement.clientWidth - tip.offsetWidth - 4;
  tip.style.left = `${Math.max(4, Math.min(widest, left - tip.offsetWidth / 2))}px`;
  tip.style.top = `${top - tip.offsetHeight - 4}px`;
}

/**
 * Lays an overlay on a plot between two times, and gives its corner on the page.
 * @param {HTMLElement} element
 * @param {SVGElement} plot
 * @param {number[]} times
 */
function cover(element, plot, ...times) {
  const { from, to, width, height, ...corner } = frameOf(plot);
  const edges = times.map((time) => width * Math.max(0, Math.min(1, (time - from) / (to - from))));
  const [left, top] = [scrollX + corner.left + Math.min(...edges), scrollY + corner.top];
  const box = { left, top, height, width: Math.max(1, Math.max(...edges) - Math.min(...edges)) };
  for (const [name, pixels] of Object.entries(box)) element.style.setProperty(name, `${pixels}px`);
  element.hidden = false;
  return box;
}

/**
 * The range goes in the address, so that it can be shared and Back undoes it.
 * @param {number[]} times
 */
function zoom(...times) {
  const url = new URL(location.href);
  const written = (/** @type {number} */ time) => new Date(time).toISOString().replace(/\.\d+/, "");
  url.searchParams.delete("last");
  url.searchParams.set("from", written(Math.min(...times)));
  url.searchParams.set("to", written(Math.max(...times) + 1000));
  url.hash = "history";
  location.assign(url);
}
