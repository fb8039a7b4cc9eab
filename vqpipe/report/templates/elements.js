"use strict";
// Small helpers for the other scripts. Text always goes into the page as text, and never as markup.

/**
 * @param {string} tag
 * @param {object} properties
 * @param {...(Node|string)} children
 */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Listens on the whole page, so that it also serves elements which come later. */
function onEach(selector, type, listener) {
  document.addEventListener(type, (event) => {
    const found = event.target.closest?.(selector);
    if (found) listener(found, event);
  });
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The first position in the rising `values` whose value is at least `wanted`. */
function bisect(values, wanted) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {string} text */
function fromBase64(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = characters.charCodeAt(n);
  return bytes;
}

/** JSON in which charts.py has packed its arrays. */
function parsePacked(text) {
  return JSON.parse(text, (_, value) => {
    if (typeof value?.f8 === "string") return new Float64Array(fromBase64(value.f8).buffer);
    if (typeof value?.u4 === "string") return Float64Array.from(new Uint32Array(fromBase64(value.u4).buffer));
    return value;
  });
}

/** As a player shows it. */
function formatTime(seconds) {
  if (seconds < 60) return `${seconds.toFixed(2)} s`;
  const clock = new Date(Math.round(seconds * 100) * 10).toISOString().slice(11, 22);
  return clock.replace(/^(00:)?0?/, "");
}

/**
 * Tells the page that the reader has chosen a frame. The report and the viewer each answer in their own way.
 * @param {number} run
 * @param {?number} frame Null stands for the run's worst frame.
 * @param {MouseEvent} click
 */
function pick(run, frame, click) {
  document.dispatchEvent(new CustomEvent("pick", { detail: { run, frame, click } }));
}
