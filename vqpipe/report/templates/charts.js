"use strict";
// A chart of charts.py on the page. Bokeh draws it and zooms it. The key and the tips are the page's own
// elements, so that they wrap on a narrow screen, and so that no name is ever taken for markup.

Bokeh.logger.set_level("warn");

/** Bokeh would read a plain string such as "$$x$$" as TeX. */
const plainText = (text) => new Bokeh.Models.PlainText({ text });
const shortened = (text, most) => (text.length > most ? `…${text.slice(1 - most)}` : text);

/** The lowest and the highest of all these arrays' values, with a margin of this share on each side. */
function span(arrays, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return [0, 1];
  const room = (high - low) * margin || Math.abs(low) * 0.01 || 0.5;
  return [low - room, high + room];
}

class ChartView {
  /** @param {HTMLElement} figure */
  constructor(figure, described) {
    this.figure = figure;
    this.plot = figure.querySelector(".plot");
    this.described = described;
    /** The labels that the reader has switched off in the key. */
    this.hidden = new Set();
    /** @type {{model: object, view?: object, drawn: Drawn[]}[]} Empty until the chart has been in sight. */
    this.panels = [];
    this.xRange = new Bokeh.Range1d({ start: 1, end: 10 });
    /** Where the frame that the viewer shows lies on each kind of x axis. */
    this.playheadAt = null;
    this.#showAll();
  }

  get marks() {
    return this.described.panels.flatMap((panel) => panel.marks);
  }

  get isTimeline() {
    return !["linear", "log"].includes(this.described.x_axis);
  }

  get isZoomed() {
    return this.xRange.start > this.whole[0] || this.xRange.end < this.whole[1];
  }

  shows(mark) {
    return !this.hidden.has(mark.label);
  }

  /** Draws it for the first time. */
  async open() {
    if (this.panels.length) return;
    this.panels = this.described.panels.map((panel, n, all) => ({
      model: this.#newFigure(panel, n === all.length - 1),
      drawn: [],
    }));
    this.#draw();
    this.hairline = element("div", { className: "hairline", hidden: true });
    this.playhead = element("div", { className: "playhead", hidden: true });
    this.plot.append(this.hairline, this.playhead);
    const views = await Bokeh.Plotting.show(
      this.panels.map(({ model }) => model),
      this.plot,
    );
    for (const panel of this.panels) panel.view = views.find(({ model }) => model === panel.model);
    this.xRange.change.connect(() => this.#refresh());
    for (const { model } of this.panels)
      model.properties.inner_width.change.connect(() => requestAnimationFrame(() => this.#refresh()));
    this.#listen();
    this.#refresh();
    this.figure.classList.add("drawn");
  }

  /** With the rows that have come since. A zoom is kept. */
  update(described) {
    const zoom = this.isZoomed ? [this.xRange.start, this.xRange.end] : null;
    this.described = described;
    this.#showAll();
    if (zoom) this.zoomTo(...zoom);
    if (this.panels.length) this.#draw();
  }

  zoomTo(start, end) {
    const width = end - start;
    if (width >= this.whole[1] - this.whole[0]) return this.#showAll();
    start = clamp(start, this.whole[0], this.whole[1] - width);
    this.xRange.setv({ start, end: start + width });
  }

  /** @param {"in"|"out"|"earlier"|"later"|"all"} action */
  zoom(action) {
    if (action === "all") return this.#showAll();
    const { start, end } = this.xRange;
    const [shift, growth] = { in: [0, 0.5], out: [0, 2], earlier: [-0.5, 1], later: [0.5, 1] }[action];
    const width = Math.max((end - start) * growth, this.xRange.min_interval ?? 0);
    const playhead = this.playheadAt?.(this);
    const middle =
      action === "in" && start < playhead && playhead < end ? playhead : (start + end) / 2 + shift * (end - start);
    this.zoomTo(middle - width / 2, middle + width / 2);
  }

  /** For a new frame. A chart that is zoomed in moves along to keep it in sight. */
  followPlayhead() {
    const [x, { start, end }] = [this.playheadAt?.(this), this.xRange];
    if (x < start || x > end) this.zoomTo(x - (end - start) / 2, x + (end - start) / 2);
    this.#placePlayhead();
  }

  #placePlayhead() {
    if (this.panels.at(-1)?.view) this.#placeLine(this.playhead, this.playheadAt?.(this));
  }

  #showAll() {
    const { x_axis, starts_at_zero } = this.described;
    const values = this.marks.flatMap((mark) => valuesOn("x", mark));
    this.whole =
      x_axis === "log"
        ? span(
            values.map((each) => each.map(Math.log)),
            0.05,
          ).map(Math.exp)
        : span(values, this.isTimeline ? 0.012 : 0.05);
    if (starts_at_zero) this.whole = [0, this.whole[1] * 1.2];
    const min_interval = this.isTimeline ? Math.min(x_axis === "time" ? 0.2 : 4, this.whole[1] - this.whole[0]) : null;
    // The bounds go first, or the old ones would hold the range back.
    this.xRange.setv({ bounds: this.whole, min_interval });
    this.xRange.setv({ start: this.whole[0], end: this.whole[1] });
  }

  #newFigure(panel, isLowest) {
    const { x_axis, x_label, size } = this.described;
    const dimensions = this.isTimeline ? "width" : "both";
    const box = new Bokeh.BoxZoomTool({ dimensions });
    const wheel = new Bokeh.WheelZoomTool({ dimensions, modifiers: { ctrl: true }, maintain_focus: false });
    const model = Bokeh.Plotting.figure({
      x_range: this.xRange,
      y_range: new Bokeh.Range1d({ start: 0, end: 1 }),
      x_axis_type: x_axis === "log" ? "log" : "linear",
      height: panel.height,
      sizing_mode: "stretch_width",
      tools: [box, wheel],
      // On a touch screen, a drag must scroll the page. The buttons zoom there.
      active_drag: matchMedia("(pointer: coarse)").matches ? null : box,
      active_scroll: wheel,
      toolbar_location: null,
      context_menu: null,
      outline_line_color: null,
      min_border_left: this.isTimeline ? 72 : 48,
      min_border_right: 14,
    });
    const [[xAxis], [yAxis]] = [model.xaxes, model.yaxes];
    for (const axis of [xAxis, yAxis]) {
      axis.setv({
        axis_line_color: "#a5aeba",
        major_tick_line_color: "#a5aeba",
        minor_tick_line_color: null,
        major_tick_in: 0,
        major_tick_out: 4,
        major_label_text_color: "#5b6675",
        major_label_text_font: "system-ui",
        axis_label_text_color: "#1c2430",
        axis_label_text_font: "system-ui",
        axis_label_text_font_size: "12px",
        axis_label_text_font_style: "normal",
      });
    }
    // Small differences of SSIM are easier to read as 0.0005 than as 5.000e-4.
    for (const axis of x_axis === "log" ? [yAxis] : [xAxis, yAxis]) axis.formatter.power_limit_low = -7;
    for (const grid of model.grids) grid.grid_line_color = this.isTimeline && grid.dimension === 0 ? null : "#e8ebef";
    xAxis.setv({ visible: isLowest, axis_label: plainText(shortened(x_label, 40)) });
    if (panel.y_label) yAxis.axis_label = plainText(shortened(panel.y_label, 32));
    yAxis.ticker.desired_num_ticks = panel.height < 150 ? 3 : 5;
    if (size === "third") xAxis.ticker.desired_num_ticks = 4;
    if (panel.y_names.length) {
      yAxis.ticker = model.ygrids[0].ticker = new Bokeh.FixedTicker({ ticks: [...panel.y_names.keys()] });
      yAxis.major_label_overrides = new Map(panel.y_names.map((name, n) => [n, plainText(shortened(name, 24))]));
    }
    return model;
  }

  #xTicks() {
    const { x_axis } = this.described;
    const numbers = (format) => new Bokeh.NumeralTickFormatter({ format });
    if (x_axis === "log") {
      const [low, high] = this.whole;
      const steps = high > 300 * low ? [1] : high > 8 * low ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 6, 8];
      const ticks = [0.1, 1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((decade) => steps.map((step) => step * decade));
      const ticker = high > 2 * low ? new Bokeh.FixedTicker({ ticks }) : new Bokeh.BasicTicker();
      return { ticker, formatter: numbers("0,0[.]0") };
    }
    if (x_axis === "time" && this.whole[1] > 60) {
      const ticker = new Bokeh.AdaptiveTicker({ base: 60, mantissas: [1, 2, 5, 10, 15, 20, 30], min_interval: 1 });
      return { ticker, formatter: numbers("00:00:00") };
    }
    if (x_axis === "frame" || x_axis === "reference")
      return { ticker: new Bokeh.BasicTicker({ min_interval: 1 }), formatter: numbers("0") };
    return {};
  }

  #draw() {
    this.panels.forEach((panel, n) => {
      panel.model.xaxes[0].setv(this.#xTicks());
      panel.model.xgrids[0].ticker = panel.model.xaxes[0].ticker;
      panel.model.renderers = [];
      panel.drawn = (this.described.panels[n]?.marks ?? []).map((mark) => ({
        mark,
        ...DRAW[mark.kind](panel.model, mark),
      }));
    });
    this.#drawKey();
    this.figure.querySelector(".thinned").hidden = !this.described.is_thinned;
    this.#refresh();
  }

  #drawKey() {
    const labels = new Set(this.marks.map((mark) => mark.label).filter(Boolean));
    const entries = [...labels].map((label) => {
      const mark = this.marks.find((first) => first.label === label);
      const entry = element("button", { title: "Hide or show", ariaPressed: this.shows(mark) }, swatch(mark), label);
      entry.onclick = () => {
        if (!this.hidden.delete(label)) this.hidden.add(label);
        entry.ariaPressed = this.shows(mark);
        this.#refresh();
      };
      return entry;
    });
    this.figure.querySelector(".key").replaceChildren(...entries);
  }

  /** Fits what is drawn, and a timeline's y axis, to the range of x. */
  #refresh() {
    const { start, end } = this.xRange;
    this.panels.forEach(({ model, drawn }, n) => {
      for (const each of drawn) {
        for (const renderer of each.renderers) renderer.visible = this.shows(each.mark);
        if (this.shows(each.mark)) each.show?.(start, end, this.plot.clientWidth || 1000);
      }
      if (this.isTimeline || !this.isZoomed) {
        const [low, high] = this.#yExtent(
          this.described.panels[n],
          drawn.filter(({ mark }) => this.shows(mark)),
        );
        model.y_range.setv({ start: low, end: high });
      }
    });
    this.#alignPanels();
    this.figure.classList.toggle("zoomed", this.isZoomed);
    for (const button of this.figure.querySelectorAll("[data-zoom]:not([data-zoom=in])"))
      button.disabled = !this.isZoomed;
    requestAnimationFrame(() => this.#placePlayhead());
  }

  /** Only the lowest panel has an x axis, so all must begin where the one with the widest y labels does. */
  #alignPanels() {
    if (this.panels.length < 2 || !this.panels[0].view) return;
    const left = Math.max(...this.panels.map(({ view }) => view.frame.bbox.left));
    for (const { model } of this.panels) model.min_border_left = Math.max(model.min_border_left, left);
  }

  #yExtent(panel, drawn) {
    if (panel?.y_names.length) return [-0.5, panel.y_names.length - 0.5];
    // A timeline's other marks lie among its frames' values, and may be out of sight.
    const followsTraces = drawn.some(({ mark }) => mark.is_joined);
    const values = drawn.flatMap(({ mark, positions }) => {
      if (positions) return [positions.map((n) => mark.y[n])];
      return followsTraces && mark.kind !== "Rules" ? [] : valuesOn("y", mark);
    });
    const [low, high] = span(values, 0.08);
    return this.described.starts_at_zero ? [0, high * 1.1] : [low, high];
  }

  #placeLine(line, x) {
    line.hidden = !(this.xRange.start <= x && x <= this.xRange.end);
    if (line.hidden) return;
    const lowest = this.panels.at(-1);
    const bottom = this.plot.clientHeight - lowest.model.height + lowest.view.frame.bbox.bottom;
    Object.assign(line.style, {
      left: `${lowest.view.frame.x_scale.compute(x)}px`,
      height: `${bottom - line.offsetTop}px`,
    });
  }

  #hit(event) {
    for (const { view, drawn } of this.panels) {
      const box = view.el.getBoundingClientRect();
      const [x, y] = [event.clientX - box.left, event.clientY - box.top];
      if (!view.frame.bbox.contains(x, y)) continue;
      const { x_scale, y_scale } = view.frame;
      return hitAt(
        this,
        { drawn, toX: (value) => x_scale.compute(value), toY: (value) => y_scale.compute(value) },
        x,
        y,
      );
    }
    return null;
  }

  #listen() {
    let pressedAt = null;
    const show = (hit, event) => {
      showTip(hit?.lines, event);
      this.#placeLine(this.hairline, hit?.x);
      this.plot.classList.toggle("leads", Boolean(hit?.link) && hit.x === undefined);
    };
    const on = (type, listener) => this.plot.addEventListener(type, listener, { capture: true });
    on("pointermove", (event) => show(event.buttons ? null : this.#hit(event), event));
    on("pointerleave", (event) => event.pointerType === "touch" || show(null, event));
    on("pointerdown", (event) => (pressedAt = event));
    on("pointerup", (event) => {
      const isClick =
        pressedAt &&
        event.button === 0 &&
        Math.hypot(event.clientX - pressedAt.clientX, event.clientY - pressedAt.clientY) < 4;
      const hit = isClick ? this.#hit(event) : null;
      show(hit, event);
      if (hit?.link) pick(...hit.link, event);
    });
    on("dblclick", () => this.zoom("all"));
  }
}
