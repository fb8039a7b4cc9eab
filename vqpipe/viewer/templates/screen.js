"use strict";
// The canvas that shows a frame: the wipe, zooming and moving. It knows pictures only, and not where they come from.

const MOST_MAGNIFICATION = 64;
/** How near to the wipe's line a drag takes hold of it, in CSS pixels. */
const WIPE_REACH = 14;

/**
 * Pictures of one size that lie side by side: one for each eye that is shown.
 * @typedef {(ImageBitmap|HTMLCanvasElement)[]} Tiles
 */

/** Red from the left eye, and green and blue from the right. The left eye is made grey, so that red things do not flicker. */
function anaglyph(left, right) {
  const tinted = (picture, tint) => {
    const pen = element("canvas", { width: picture.width, height: picture.height }).getContext("2d");
    pen.drawImage(picture, 0, 0);
    for (const [operation, colour] of picture === left
      ? [
          ["saturation", "#888"],
          ["multiply", tint],
        ]
      : [["multiply", tint]]) {
      Object.assign(pen, { globalCompositeOperation: operation, fillStyle: colour });
      pen.fillRect(0, 0, picture.width, picture.height);
    }
    return pen;
  };
  const pen = tinted(left, "#f00");
  pen.globalCompositeOperation = "lighter";
  pen.drawImage(tinted(right, "#0ff").canvas, 0, 0);
  return pen.canvas;
}

class FrameScreen {
  /** @type {Tiles[]} One or two. A wipe has the first on its left. */
  layers = [];
  /** @type {?Tiles} */
  overlay = null;
  opacity = 0.65;
  /** @type {?number} Which layer to show alone. Null wipes between them. */
  alone = null;
  /** Where the wipe's line is, as a share of a pane's width. */
  wipe = 0.5;
  /** @type {?number} The screen's pixels for each of the picture's. Null fits the picture in. */
  scale = null;
  /** The point of the picture that is in the middle of each pane. */
  centre = [0, 0];

  /**
   * @param {HTMLElement} box
   * @param {{onClick: () => void, onPoint: (at: ?{tile: number, x: number, y: number}) => void}} listeners
   */
  constructor(box, listeners) {
    this.box = box;
    this.canvas = box.querySelector("canvas");
    new ResizeObserver(() => this.draw()).observe(box);
    this.#listen(listeners);
  }

  get #picture() {
    return this.layers[0][0];
  }

  /** Each tile has a pane of the canvas, and all panes show the same part. */
  get #paneWidth() {
    return Math.floor(this.canvas.width / this.layers[0].length);
  }

  get #fittingScale() {
    const fit = Math.min(this.#paneWidth / this.#picture.width, this.canvas.height / this.#picture.height);
    // Where it wastes little room, a small picture is enlarged by a whole number, so that its pixels stay sharp.
    return Math.floor(fit) > 0.8 * fit ? Math.floor(fit) : fit;
  }

  get #scaleNow() {
    return this.scale ?? this.#fittingScale;
  }

  get #isMagnified() {
    return this.#scaleNow > this.#fittingScale;
  }

  get #isWiping() {
    return this.layers.length === 2 && this.alone === null;
  }

  /** The picture's top left corner in a pane. */
  get #corner() {
    const [room, size] = [
      [this.#paneWidth, this.canvas.height],
      [this.#picture.width, this.#picture.height],
    ];
    return room.map((length, n) =>
      Math.round(length / 2 - (this.scale ? this.centre[n] : size[n] / 2) * this.#scaleNow),
    );
  }

  draw() {
    const { canvas } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((length) =>
      Math.round(length * devicePixelRatio),
    );
    if (!this.layers.length || !canvas.width) return;
    this.#keepInSight();
    const [pen, pane, scale, [left, top]] = [canvas.getContext("2d"), this.#paneWidth, this.#scaleNow, this.#corner];
    const line = Math.round(pane * this.wipe);
    Object.assign(pen, { imageSmoothingEnabled: scale < 3 && !Number.isInteger(scale), imageSmoothingQuality: "high" });
    const paint = (tiles, from, alpha) =>
      tiles.forEach((tile, n) => {
        pen.save();
        pen.beginPath();
        pen.rect(n * pane + from, 0, pane - from - (n < tiles.length - 1 ? 2 : 0), canvas.height);
        pen.clip();
        pen.globalAlpha = alpha;
        pen.drawImage(tile, n * pane + left, top, tile.width * scale, tile.height * scale);
        pen.restore();
      });
    paint(this.layers[this.alone ?? 0] ?? this.layers[0], 0, 1);
    if (this.#isWiping) paint(this.layers[1], line, 1);
    if (this.overlay) paint(this.overlay, 0, this.opacity);
    if (this.#isWiping) this.layers[0].forEach((_, n) => this.#drawLine(pen, n * pane + line));
    this.box.classList.toggle("magnified", this.#isMagnified);
    this.box.querySelector("#magnification").textContent = `${Math.round(scale * 100)}%`;
  }

  /** @param {"in"|"out"|"fit"|"actual"} action */
  zoom(action) {
    if (!this.layers.length) return;
    const power = Math.log2(this.#scaleNow);
    const scales = { in: 2 ** Math.floor(power + 1.01), out: 2 ** Math.ceil(power - 1.01), fit: 0, actual: 1 };
    this.#zoomAbout(scales[action], [this.#paneWidth / 2, this.canvas.height / 2]);
  }

  /** The point of the picture that is at `fixed` in a pane stays there. Zooming far out fits the picture in. */
  #zoomAbout(scale, fixed) {
    const point = fixed.map((at, n) => (at - this.#corner[n]) / this.#scaleNow);
    this.scale = scale > this.#fittingScale || scale >= 1 ? Math.min(scale, MOST_MAGNIFICATION) : null;
    this.centre = [this.#paneWidth, this.canvas.height].map(
      (length, n) => point[n] + (length / 2 - fixed[n]) / this.#scaleNow,
    );
    this.draw();
  }

  #keepInSight() {
    const size = [this.#picture.width, this.#picture.height];
    this.centre = [this.#paneWidth, this.canvas.height].map((length, n) => {
      const half = Math.min(length / this.#scaleNow, size[n]) / 2;
      return clamp(this.centre[n], half, size[n] - half);
    });
  }

  #drawLine(pen, x) {
    const [unit, y] = [devicePixelRatio, this.canvas.height / 2];
    pen.save();
    Object.assign(pen, { fillStyle: "#fff", shadowColor: "#000", shadowBlur: 2 * unit });
    pen.fillRect(x, 0, Math.round(unit), this.canvas.height);
    pen.beginPath();
    pen.arc(x, y, 13 * unit, 0, 2 * Math.PI);
    pen.fill();
    Object.assign(pen, {
      fillStyle: "#1c2430",
      shadowBlur: 0,
      font: `${14 * unit}px system-ui`,
      textAlign: "center",
      textBaseline: "middle",
    });
    pen.fillText("‹ ›", x, y);
    pen.restore();
  }

  /** Which pane the pointer is in, and where in it, in the canvas's pixels. */
  #locate(event) {
    const box = this.canvas.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top].map((at) => at * devicePixelRatio);
    const tile = clamp(Math.floor(x / this.#paneWidth), 0, this.layers[0].length - 1);
    return { tile, at: [x - tile * this.#paneWidth, y] };
  }

  /** A drag moves the line if it begins on it, or if the whole picture is in sight and so cannot move. */
  #wouldWipe(event) {
    const distance = Math.abs(this.#locate(event).at[0] - this.wipe * this.#paneWidth) / devicePixelRatio;
    return this.#isWiping && (!this.#isMagnified || distance < WIPE_REACH);
  }

  #listen({ onClick, onPoint }) {
    let drag = null;
    const on = (type, listener) =>
      this.canvas.addEventListener(type, (event) => this.layers.length && listener(event), { passive: false });
    on("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.canvas.setPointerCapture(event.pointerId);
      drag = { from: event, centre: this.centre, wipes: this.#wouldWipe(event), hasMoved: false };
    });
    on("pointermove", (event) => {
      const { tile, at } = this.#locate(event);
      if (drag) {
        const moved = [event.clientX - drag.from.clientX, event.clientY - drag.from.clientY];
        drag.hasMoved ||= Math.hypot(...moved) > 3;
        if (drag.wipes) this.wipe = clamp(at[0] / this.#paneWidth, 0, 1);
        else this.centre = drag.centre.map((from, n) => from - (moved[n] * devicePixelRatio) / this.#scaleNow);
        return this.draw();
      }
      this.canvas.style.cursor = this.#wouldWipe(event) ? "ew-resize" : this.#isMagnified ? "grab" : "pointer";
      const [x, y] = at.map((value, n) => Math.floor((value - this.#corner[n]) / this.#scaleNow));
      onPoint(x >= 0 && y >= 0 && x < this.#picture.width && y < this.#picture.height ? { tile, x, y } : null);
    });
    on("pointerup", () => {
      if (drag && !drag.hasMoved) onClick();
      drag = null;
    });
    on("pointercancel", () => (drag = null));
    on("pointerleave", () => onPoint(null));
    on("dblclick", (event) =>
      this.#zoomAbout(
        this.#scaleNow >= 16 ? 0 : Math.max(2 ** Math.floor(Math.log2(this.#scaleNow) + 2), 1),
        this.#locate(event).at,
      ),
    );
    on("wheel", (event) => {
      // A plain turn of the wheel scrolls the page. A pinch on a touchpad comes with the Ctrl key.
      if (!event.ctrlKey && !document.fullscreenElement) return;
      event.preventDefault();
      this.#zoomAbout(this.#scaleNow * 2 ** (-clamp(event.deltaY, -50, 50) / 100), this.#locate(event).at);
    });
  }
}
