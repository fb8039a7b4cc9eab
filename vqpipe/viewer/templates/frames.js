"use strict";
// The viewer's frame: its controls, and fetching what they ask for.

const byId = (id) => document.getElementById(id);
const KEPT_PICTURES = 12;
const SETTING_KEYS = {
  w: ["compare", "wipe"],
  l: ["eyes", "left"],
  r: ["eyes", "right"],
  a: ["eyes", "anaglyph"],
  s: ["eyes", "both"],
  c: ["planes", "colour"],
  y: ["planes", "luma"],
};
const ZOOM_KEYS = { "+": "in", "=": "in", "-": "out", 0: "fit", 1: "actual" };

/** The server words its errors for people. */
async function get(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** Makes of `work` a function that never runs it twice at once, and runs it once more if it was called meanwhile. */
function oneAtATime(work) {
  let [isBusy, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isBusy) return;
    isBusy = true;
    while (isWanted) {
      isWanted = false;
      await work();
    }
    isBusy = false;
  };
}

class FramePanel {
  settings = { compare: "wipe", eyes: "left", planes: "colour", map: "", against: "ref" };
  /** Which of the two pictures a flip shows. */
  flipped = 1;
  /** @type {?{run: number, frame: number, step: number}} The frame that is asked for. */
  wanted = null;
  /** @type {?object} What `describe_frame` said of the frame on the screen. */
  shown = null;
  /** @type {{label: string, address: string}[]} The one or two sides that are on the screen. */
  sides = [];
  /** @type {Map<string, Promise<{bitmap: ImageBitmap, key: ?object}>>} The latest pictures, by address. */
  #pictures = new Map();
  #pointer = null;
  #naming = null;

  /** @param {HTMLElement} section */
  constructor(section) {
    this.section = section;
    this.screen = new FrameScreen(byId("screen"), {
      onClick: () => this.settings.compare === "flip" && this.flip(),
      onPoint: (at) => {
        this.#pointer = at;
        this.#readSamples();
      },
    });
    this.#listen();
  }

  /** @param {?number} frame Null stands for the run's worst frame. */
  goTo(run, frame) {
    this.wanted = { run, frame: frame ?? pageData.runs[run].first_look, step: 0 };
    this.section.hidden = false;
    this.refresh();
  }

  step(frames) {
    this.wanted.step += frames;
    this.refresh();
  }

  set(name, value) {
    this.settings[name] = value;
    this.refresh();
  }

  flip() {
    this.flipped = 1 - this.flipped;
    this.settings.compare = "flip";
    this.#showSettings();
  }

  refresh = oneAtATime(async () => {
    byId("screen").classList.add("loading");
    try {
      const asked = this.wanted;
      const { run, frame, step } = asked;
      const described = await (await get(`/runs/${run}/frames/${frame}?step=${step}`)).json();
      // Steps that were taken meanwhile count from the frame that has now been reached.
      Object.assign(asked, { frame: described.frame, step: asked.step - step });
      await this.#show(described);
      byId("trouble").hidden = true;
    } catch (error) {
      this.screen.layers = [];
      Object.assign(byId("trouble"), { hidden: false, textContent: `There is no picture. ${error.message}` });
    }
    byId("screen").classList.remove("loading");
  });

  /** Forgets the pictures, which may be those of an earlier run. */
  forget() {
    this.#pictures.clear();
  }

  /** The pictures and the words about them change together, so that no score stands beside another frame. */
  async #show(described) {
    const { settings } = this;
    if (described.views < 2) settings.eyes = "left";
    if (!(settings.map in described.maps)) settings.map = "";
    const sides = described.trouble ? [] : this.#sidesOf(described);
    const eyes = { left: ["left"], right: ["right"] }[settings.eyes] ?? ["left", "right"];
    const isAnaglyph = settings.eyes === "anaglyph";
    const ending = settings.planes === "luma" ? "-luma.png" : ".png";
    const maps = settings.map && sides.length ? eyes.slice(0, isAnaglyph ? 1 : 2) : [];
    const [layers, overlay] = await Promise.allSettled([
      Promise.all(
        sides.map(({ address }) => Promise.all(eyes.map((eye) => this.#picture(`${address}/${eye}${ending}`)))),
      ),
      Promise.all(
        maps.map((eye) =>
          this.#picture(`/runs/${described.run}/frames/${described.frame}/maps/${settings.map}/${eye}.png`),
        ),
      ),
    ]);
    [this.shown, this.sides] = [described, sides];
    this.#describe();
    this.#showMapKey(overlay);
    if (layers.reason) throw layers.reason;
    if (described.trouble) throw new Error(described.trouble);
    const bitmaps = (pictures) => pictures.map(({ bitmap }) => bitmap);
    this.screen.layers = layers.value.map(bitmaps).map((tiles) => (isAnaglyph ? [anaglyph(...tiles)] : tiles));
    this.screen.overlay = overlay.value?.length ? bitmaps(overlay.value) : null;
    this.#showSettings();
    this.#readSamples();
  }

  #sidesOf({ run, frame, sides, peers }) {
    const side = (label, number, index, name) => ({ label, address: `/runs/${number}/frames/${index}/${name}` });
    const { name } = pageData.runs[run];
    if (!sides.includes("dist")) return sides.map((only) => side(name, run, frame, only));
    const peer = peers.find((each) => each.is_same && each.run !== run && String(each.run) === this.settings.against);
    const encode = side(peers.length > 1 || sides.length < 2 ? name : "Encode", run, frame, "dist");
    if (peer) return [side(pageData.runs[peer.run].name, peer.run, peer.frame, "dist"), encode];
    return sides.includes("ref") ? [side("Reference", run, frame, "ref"), encode] : [encode];
  }

  #picture(address) {
    const fetched = async () => {
      const response = await get(address);
      const bitmap = await createImageBitmap(await response.blob(), { colorSpaceConversion: "none" });
      return { bitmap, key: JSON.parse(response.headers.get("Map-Key")) };
    };
    const picture = this.#pictures.get(address) ?? fetched();
    this.#pictures.delete(address);
    this.#pictures.set(address, picture);
    picture.catch(() => this.#pictures.delete(address));
    if (this.#pictures.size > KEPT_PICTURES) this.#pictures.delete(this.#pictures.keys().next().value);
    return picture;
  }

  /** All that depends on which frame it is. */
  #describe() {
    const { run, frame, time, first, last, pairing, scores, peers, maps, size, views } = this.shown;
    Object.assign(byId("frame-number"), { value: frame, min: first, max: last });
    byId("frame-place").textContent = `at ${formatTime(time)}`;
    const paired = Object.entries(pairing).map(([name, value]) => [name, String(value)]);
    byId("frame-scores").replaceChildren(
      ...[...scores, ...paired].map(([name, value, left, right]) =>
        element(
          "span",
          {},
          `${name} `,
          element("b", {}, value),
          element("small", {}, left ? ` L ${left} R ${right}` : ""),
        ),
      ),
    );
    const offer = (id, choices, value) => {
      const select = byId(id);
      // A list that is open would close if its options were replaced.
      if (select.dataset.offered !== JSON.stringify(choices)) {
        select.dataset.offered = JSON.stringify(choices);
        select.replaceChildren(...choices.map(([value, text]) => element("option", { value }, text)));
      }
      select.value = value;
      select.selectedIndex = Math.max(select.selectedIndex, 0);
    };
    const named = (list) => list.map((peer) => [peer.run, pageData.runs[peer.run].name]);
    const others = named(peers.filter((peer) => peer.is_same && peer.run !== run));
    offer(
      "encode",
      pageData.runs.map(({ name }, number) => [number, name]),
      run,
    );
    offer(
      "against",
      [["ref", this.shown.sides.includes("ref") ? "Reference" : "Nothing"], ...others],
      this.settings.against,
    );
    offer("map", [["", "No map"], ...Object.keys(maps).map((name) => [name, name])], this.settings.map);
    byId("sides").hidden = pageData.runs.length < 2;
    this.section.querySelector("[data-setting=eyes]").hidden = views < 2;
    if (size)
      byId("screen").style.setProperty("--shape", (size[0] * (this.settings.eyes === "both" ? 2 : 1)) / size[1]);
    // Browsers limit how often the address may change.
    clearTimeout(this.#naming);
    this.#naming = setTimeout(() => history.replaceState(null, "", `#${new URLSearchParams({ run, frame })}`), 400);
    charts.forEach((chart) => chart.followPlayhead());
  }

  #showSettings() {
    const { settings, screen, sides } = this;
    for (const group of this.section.querySelectorAll("[data-setting]")) {
      for (const button of group.children) button.ariaPressed = button.value === settings[group.dataset.setting];
    }
    this.section.querySelector("[data-setting=compare]").hidden = sides.length < 2;
    screen.alone = settings.compare === "flip" && sides.length === 2 ? this.flipped : null;
    ["first-label", "second-label"].forEach((id, n) => {
      byId(id).textContent = [null, n].includes(screen.alone) ? (sides[n]?.label ?? "") : "";
    });
    screen.draw();
  }

  /** @param {PromiseSettledResult<{key: object}[]>} overlay */
  #showMapKey({ value, reason }) {
    const { map } = this.settings;
    byId("map-key").hidden = byId("opacity").hidden = !(reason || value.length);
    if (reason) return byId("map-key").replaceChildren(`There is no map. ${reason.message}`);
    if (!value.length) return;
    const { classes = [], ends, colours } = value[0].key;
    const patch = (background, className = "") => element("i", { className, style: `background: ${background}` });
    byId("map-key").replaceChildren(
      ...classes.map(([name, colour]) => element("span", {}, patch(colour), name)),
      ...(ends ? [element("span", {}, ends[0], patch(`linear-gradient(to right, ${colours})`, "scale"), ends[1])] : []),
      element("span", {}, this.shown.maps[map]),
    );
  }

  /** The code values under the pointer. The screen has only 8-bit RGB, so they come from the server. */
  #readSamples = oneAtATime(async () => {
    const [at, { sides }] = [this.#pointer, this];
    const eye = this.settings.eyes === "right" || at?.tile ? "right" : "left";
    const read = async ({ label, address }) => {
      const samples = await (await get(`${address}/${eye}/${at.x},${at.y}`)).json();
      return `${samples.map((value, n) => `${["Y", "Cb", "Cr"][n]} ${value}`).join("  ")}   ${label}`;
    };
    const lines = at && this.settings.eyes !== "anaglyph" ? await Promise.all(sides.map(read)).catch(() => null) : null;
    Object.assign(byId("readout"), {
      hidden: !lines,
      textContent: lines ? [`x ${at.x}  y ${at.y}`, ...lines].join("\n") : "",
    });
  });

  #listen() {
    onEach("[data-step]", "click", (button) => this.step(Number(button.dataset.step)));
    onEach("[data-scale]", "click", (button) => this.screen.zoom(button.dataset.scale));
    onEach("[data-setting] button", "click", (button) => {
      if (button.value === "flip") this.flip();
      else this.set(button.parentNode.dataset.setting, button.value);
    });
    const onChange = (id, listener) =>
      byId(id).addEventListener("change", ({ target }) => {
        target.blur(); // The arrow keys then step through frames again.
        listener(target.value);
      });
    onChange("frame-number", (value) => this.goTo(this.wanted.run, clamp(Math.round(Number(value)), 0, 1e11)));
    onChange("against", (value) => this.set("against", value));
    onChange("map", (value) => this.set("map", value));
    onChange("encode", (value) =>
      this.goTo(Number(value), this.shown?.peers.find((peer) => peer.run === Number(value))?.frame),
    );
    byId("opacity").addEventListener("input", ({ target }) => {
      this.screen.opacity = Number(target.value);
      this.screen.draw();
    });
    byId("full-screen").hidden = !document.fullscreenEnabled;
    byId("full-screen").onclick = () =>
      document.fullscreenElement ? document.exitFullscreen() : this.section.requestFullscreen();
    document.addEventListener("keydown", (event) => this.#onKey(event));
  }

  #onKey(event) {
    if (!this.wanted || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
    const key = event.key.toLowerCase();
    const direction = { arrowleft: -1, arrowright: 1 }[key];
    if (direction) this.step(direction * (event.shiftKey ? 10 : 1));
    else if (key === "f") this.flip();
    else if (key in SETTING_KEYS) this.set(...SETTING_KEYS[key]);
    else if (key in ZOOM_KEYS) this.screen.zoom(ZOOM_KEYS[key]);
    else return;
    event.preventDefault();
  }
}
