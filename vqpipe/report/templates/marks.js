"use strict";
// The marks of charts.py as Bokeh's glyphs, and as swatches for the key. A mark's fields are described there.

const DASHES = { solid: [], dashed: [6, 4], dotted: [2, 3], dashdot: [6, 3, 2, 3] };
const MARKERS = {
  dot: "circle",
  square: "square",
  triangle: "triangle",
  diamond: "diamond",
  ring: "circle",
  cross: "x",
};
const MARKER_SHAPES = {
  dot: "M7 6a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  square: "M7 3h6v6h-6z",
  triangle: "M10 2.5l3.5 6.5h-7z",
  diamond: "M10 2l3 4l-3 4l-3-4z",
  ring: "M6 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  cross: "M7 3l6 6m0-6l-6 6",
};
/** With fewer pixels than these for each, cuts and scenes are left out, and a trace's frames get no dots. */
const PIXELS_PER_ROW = 6;
const PIXELS_PER_DOT = 14;

/**
 * The positions in a trace to draw from `start` to `end`: the lowest and the highest in each column of pixels.
 * @returns {number[]}
 */
function visiblePositions(trace, start, end, pixels) {
  const first = Math.max(bisect(trace.x, start) - 1, 0);
  const stop = Math.min(bisect(trace.x, end) + 1, trace.x.length);
  const step = Math.max(Math.floor((stop - first) / pixels), 1);
  const positions = [];
  for (let from = first; from < stop; from += step) {
    let [lowest, highest] = [from, from];
    for (let n = from + 1; n < Math.min(from + step, stop); n++) {
      if (trace.y[n] < trace.y[lowest]) lowest = n;
      if (trace.y[n] > trace.y[highest]) highest = n;
    }
    positions.push(Math.min(lowest, highest));
    if (lowest !== highest) positions.push(Math.max(lowest, highest));
  }
  return positions;
}

/**
 * A source with only those rows that are in sight, and with none if they would crowd the chart.
 * @param {{left: number[], right: number[]}} columns
 */
function sparseSource(columns) {
  const rows = (positions) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, positions.map((n) => values[n])]));
  const source = new Bokeh.ColumnDataSource({ data: rows([]) });
  function show(start, end, pixels) {
    const inSight = [...columns.left.keys()].filter((n) => columns.right[n] >= start && columns.left[n] <= end);
    source.data = rows(inSight.length * PIXELS_PER_ROW < pixels ? inSight : []);
  }
  return { source, show };
}

/**
 * A mark on a Bokeh figure.
 * @typedef {object} Drawn
 * @property {object} mark
 * @property {object[]} renderers
 * @property {(start: number, end: number, pixels: number) => void} [show] Adapts it to this range of x.
 * @property {number[]} [positions] Of a trace: those that are drawn now.
 */

/** @type {Object<string, (figure: object, mark: object) => Omit<Drawn, "mark">>} */
const DRAW = {
  Trace(figure, mark) {
    const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    const shared = { x: { field: "x" }, y: { field: "y" }, source };
    const dots = figure.scatter({ ...shared, size: 4, fill_color: mark.colour, line_color: null });
    const look = { line_color: mark.colour, line_width: 1.5, line_dash: mark.dash, line_join: "bevel" };
    const line = mark.is_joined ? figure.line({ ...shared, ...look }) : null;
    return {
      renderers: line ? [dots, line] : [dots],
      show(start, end, pixels) {
        this.positions = visiblePositions(mark, start, end, pixels / 2);
        source.data = { x: this.positions.map((n) => mark.x[n]), y: this.positions.map((n) => mark.y[n]) };
        dots.visible = !line || this.positions.length * PIXELS_PER_DOT < pixels;
        // A canvas draws a line of one pixel many times faster than a thicker one.
        if (line) line.glyph.line_width = this.positions.length > pixels / 3 ? 1 : 1.5;
      },
    };
  },

  Points(figure, mark) {
    const at = { x: Array.from(mark.x), y: Array.from(mark.y) };
    const renderers = [];
    if (mark.dash) {
      renderers.push(figure.line({ ...at, line_color: mark.colour, line_width: 1.5, line_dash: mark.dash }));
    }
    if (mark.marker) {
      const isOpen = mark.marker === "ring" || mark.marker === "cross";
      const look = isOpen
        ? { size: 11, fill_color: null, line_width: 1.5 }
        : { size: 7, fill_color: mark.colour, line_width: 0.5 };
      renderers.push(
        figure.scatter({ ...at, ...look, marker: MARKERS[mark.marker], line_color: mark.colour, fill_alpha: 0.8 }),
      );
    }
    if (mark.texts.length) {
      const look = { x_offset: 6, y_offset: -3, text_font_size: "12px", text_font: "system-ui", text_color: "#1c2430" };
      renderers.push(figure.text({ ...at, ...look, text: mark.texts }));
    }
    return { renderers };
  },

  Bars(figure, mark) {
    const [left, right, low] = [mark.left, mark.right, mark.low].map((values) => Array.from(values));
    if (mark.high) {
      const look = { fill_color: mark.colour, fill_alpha: 0.3, line_color: mark.colour };
      return { renderers: [figure.quad({ left, right, bottom: low, top: Array.from(mark.high), ...look })] };
    }
    const { source, show } = sparseSource({ left, right, low });
    const [x0, x1, y] = ["left", "right", "low"].map((field) => ({ field }));
    return {
      renderers: [figure.segment({ x0, x1, y0: y, y1: y, source, line_color: mark.colour, line_width: 2 })],
      show,
    };
  },

  Rules(figure, mark) {
    const [at, look] = [Array.from(mark.at), { line_color: mark.colour, line_dash: mark.dash }];
    if (mark.axis === "y") return { renderers: [figure.hspan(at, look)] };
    const { source, show } = sparseSource({ left: at, right: at });
    return { renderers: [figure.vspan({ field: "left" }, { source, ...look })], show };
  },

  Band(figure, mark) {
    const look = { fill_color: mark.colour, fill_alpha: mark.opacity, line_color: null, level: "underlay" };
    const [low, high] = [[mark.low], [mark.high]];
    return {
      renderers: [
        mark.axis === "y"
          ? figure.hstrip({ y0: low, y1: high, ...look })
          : figure.vstrip({ x0: low, x1: high, ...look }),
      ],
    };
  },
};

/** The values that an axis must span to show the mark whole. */
function valuesOn(axis, mark) {
  if (mark.kind === "Bars") return axis === "x" ? [mark.left, mark.right] : [mark.low, mark.high ?? []];
  if (mark.kind === "Rules") return mark.axis === axis ? [mark.at] : [];
  return mark.kind === "Band" ? [] : [mark[axis]];
}

/** A small picture of a mark. */
function swatch(mark) {
  const shape = (tag, attributes) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  };
  const picture = shape("svg", { class: "swatch", viewBox: "0 0 20 12", stroke: mark.colour, fill: mark.colour });
  const marker = mark.is_joined === false ? "dot" : mark.marker;
  if (mark.kind === "Band" || mark.high) {
    picture.append(
      shape("path", { d: "M1 1h18v10h-18z", opacity: mark.kind === "Band" ? 2 * mark.opacity : 0.45, stroke: "none" }),
    );
  } else if (mark.kind === "Points" ? mark.dash : !marker) {
    const d = mark.axis === "x" ? "M10 0v12" : "M0 6h20";
    picture.append(
      shape("path", {
        d,
        "stroke-width": mark.kind === "Rules" ? 1 : 2,
        "stroke-dasharray": DASHES[mark.dash ?? "solid"].join(" "),
      }),
    );
  }
  if (marker)
    picture.append(shape("path", { d: MARKER_SHAPES[marker], fill: marker === "ring" ? "none" : mark.colour }));
  return picture;
}
