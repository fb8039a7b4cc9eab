"use strict";
// What lies under the pointer in a chart, and the tip that tells of it.

/** How near to the pointer a point must be, and how far to each side a spike is looked for, in pixels. */
const POINT_REACH = 9;
const SPIKE_REACH = 4;
const MOST_READINGS = 12;

/**
 * @typedef {object} Hit
 * @property {(Node|string)[]} lines Those of its tip.
 * @property {?[number, ?number]} link The run and the frame that a click leads to.
 * @property {number} [x] Where to draw a line through the chart.
 */

/**
 * @param {ChartView} chart
 * @param {{drawn: Drawn[], toX: Function, toY: Function}} panel The one under the pointer, with its scales.
 * @param {number} x
 * @param {number} y
 * @returns {?Hit}
 */
function hitAt(chart, panel, x, y) {
  const drawn = panel.drawn.filter(({ mark }) => chart.shows(mark));
  const bar = () => barAt(drawn, panel, x, y);
  const frame = nearestFrame(drawn, panel, x, y);
  const isOnTrace = frame && (frame.mark.is_joined || frame.distance < POINT_REACH);
  return nearestPoint(drawn, panel, x, y) ?? (isOnTrace ? frameHit(chart, frame) : bar());
}

function hitOn(mark, position) {
  return {
    lines: mark.tips[position].filter(Boolean).map((line) => element("div", {}, line)),
    link: mark.links[position],
  };
}

function nearestPoint(drawn, { toX, toY }, x, y) {
  let [nearest, reach] = [null, POINT_REACH];
  for (const { mark } of drawn.filter(({ mark }) => mark.kind === "Points")) {
    mark.tips.forEach((_, n) => {
      const distance = Math.hypot(toX(mark.x[n]) - x, toY(mark.y[n]) - y);
      if (distance <= reach) [nearest, reach] = [[mark, n], distance];
    });
  }
  return nearest && hitOn(...nearest);
}

function barAt(drawn, { toX, toY }, x, y) {
  for (const { mark } of drawn.filter(({ mark }) => mark.kind === "Bars" && mark.high)) {
    const spans = (at, from, to) => from - 2 <= at && at <= to + 2;
    const n = mark.tips.findIndex(
      (_, n) => spans(x, toX(mark.left[n]), toX(mark.right[n])) && spans(y, toY(mark.high[n]), toY(mark.low[n])),
    );
    if (n >= 0) return hitOn(mark, n);
  }
  return null;
}

/** Of the frames at about the pointer's x, the one whose value is nearest to it. So a spike is easy to hit. */
function nearestFrame(drawn, { toX, toY }, x, y) {
  const candidates = drawn.flatMap(({ mark, positions = [] }) => {
    const gaps = positions.map((n) => Math.abs(toX(mark.x[n]) - x));
    const reach = Math.max(Math.min(...gaps), SPIKE_REACH);
    return positions
      .map((n, k) => ({ mark, n, gap: gaps[k], distance: Math.hypot(gaps[k], toY(mark.y[n]) - y) }))
      .filter(({ gap }) => gap <= reach);
  });
  return candidates.reduce((best, each) => (best && best.distance <= each.distance ? best : each), null);
}

/** It reads every trace of the chart that has a value there. */
function frameHit(chart, { mark, n }) {
  const { clock, decimals, x_axis } = chart.described;
  const [x, frame] = [mark.x[n], (mark.frames ?? mark.x)[n]];
  const time = x_axis === "time" || !clock ? "" : ` at ${formatTime(clock[0] + clock[1] * x)}`;
  const traces = chart.marks.filter(
    (each) => each.kind === "Trace" && chart.shows(each) && each.x[bisect(each.x, x)] === x,
  );
  const lines = (traces.length > MOST_READINGS ? [mark] : traces).map((each) => {
    const value = each.y[each === mark ? n : bisect(each.x, x)].toFixed(decimals);
    const className = each === mark ? "reading nearest" : "reading";
    return element(
      "div",
      { className },
      swatch(each),
      element("span", {}, each.name || each.label),
      element("span", {}, value),
    );
  });
  return {
    lines: [element("div", {}, `Frame ${x_axis === "time" ? frame : x}${time}`), ...lines],
    link: [mark.run, frame],
    x,
  };
}

/** Beside the pointer, on whichever side has room. Without lines it hides the tip. */
function showTip(lines, event) {
  const tip = document.getElementById("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.replaceChildren(...lines);
  tip.style.left = tip.style.top = "0";
  const beside = (at, size, room) => Math.max(at + 16 + size < room ? at + 16 : at - 16 - size, 4);
  const [left, top] = [
    beside(event.clientX, tip.offsetWidth, document.documentElement.clientWidth),
    beside(event.clientY, tip.offsetHeight, innerHeight),
  ];
  Object.assign(tip.style, { left: `${left}px`, top: `${top}px` });
}

addEventListener("scroll", () => showTip(null), { passive: true });
