"use strict";
// Joins the frame to the page, and keeps the page up with its run.

const LEAST_PAUSE = 500;
const main = document.querySelector("main");
const panel = new FramePanel(byId("frames"));
/** Each part's markup as the server last sent it, by id. The page's own copy changes as the reader uses it. */
const sentMarkup = new Map();

/** Where the frame on the screen lies on a chart's x axis, if it is a chart of that frame's source. */
function playheadAt(chart) {
  const { shown } = panel;
  if (!shown || !chart.isTimeline) return undefined;
  const isElsewhere = chart.marks.some(
    (mark) => mark.kind === "Trace" && !shown.peers.some((peer) => peer.run === mark.run),
  );
  return isElsewhere ? undefined : shown[chart.described.x_axis];
}

/** The frame stands below the first timeline, or else below the first section. */
function placePanel() {
  const above = main.querySelector("section:has(.chart.wide)") ?? main.querySelector("section:not(#frames)");
  if (above && above.nextElementSibling !== panel.section) above.after(panel.section);
  charts.forEach((chart) => (chart.playheadAt = playheadAt));
  if (!panel.wanted && pageData.runs.length) {
    const asked = new URLSearchParams(location.hash.slice(1));
    const [run, frame] = ["run", "frame"].map((name) => Number.parseInt(asked.get(name)));
    if (pageData.runs[run] && frame >= 0) panel.goTo(run, frame);
    else panel.goTo(0, null);
  }
  document.body.classList.toggle("running", pageData.is_running);
}

/** Replaces the parts that have changed. Charts, a table's order and its scrolling are kept. */
function showContent(content) {
  const parts = [...new DOMParser().parseFromString(content.html, "text/html").body.children];
  for (const [name, chart] of charts) {
    if (name in content.charts) chart.update(content.charts[name]);
    else charts.delete(name);
  }
  for (const old of [...main.children]) {
    if (old !== panel.section && !parts.some((part) => part.id === old.id)) old.remove();
  }
  let previous = null;
  for (const part of parts) {
    const [old, markup] = [byId(part.id), part.outerHTML];
    if (!old || sentMarkup.get(part.id) !== markup) {
      sentMarkup.set(part.id, markup);
      const [sorted, { scrollLeft = 0, scrollTop = 0 }] = [
        old?.querySelector("th[aria-sort]"),
        old?.querySelector(".scroll") ?? {},
      ];
      if (old) old.replaceWith(part);
      else previous.after(part);
      setUpCharts(part, content.charts);
      const heading = sorted && part.querySelectorAll("th")[sorted.cellIndex];
      if (heading) sortBy(heading, sorted.ariaSort);
      part.querySelector(".scroll")?.scrollTo(scrollLeft, scrollTop);
    }
    previous = byId(part.id);
  }
  keepFrame(content);
  placePanel();
}

/** A set's runs are numbered anew as more of them begin, so the frame's run is found again by its name. */
function keepFrame(content) {
  const before = pageData.runs;
  const hasRestarted = content.is_running && !pageData.is_running;
  Object.assign(pageData, content);
  const renumbered = (run) => content.runs.findIndex(({ name }) => name === before[run]?.name);
  if (
    !panel.wanted ||
    (!hasRestarted && before.length === content.runs.length && before.every((_, n) => renumbered(n) === n))
  )
    return;
  panel.forget();
  if (panel.settings.against !== "ref") panel.settings.against = String(renumbered(panel.settings.against));
  if (renumbered(panel.wanted.run) >= 0) return panel.goTo(renumbered(panel.wanted.run), panel.wanted.frame);
  panel.wanted = null;
  panel.section.hidden = true;
}

async function follow() {
  const began = performance.now();
  let trouble = "";
  try {
    const content = parsePacked(await (await get(`/content?version=${pageData.version}`)).text());
    if (content) showContent(content);
  } catch (error) {
    if (error instanceof TypeError) {
      Object.assign(byId("connection"), {
        hidden: false,
        textContent: "The viewer has stopped. Run `vqpipe view` again to see more frames.",
      });
      return;
    }
    trouble = error.message;
  }
  Object.assign(byId("connection"), { hidden: !trouble, textContent: trouble });
  // Pooling a long log takes a while, and the run needs the processor more than this page does.
  setTimeout(follow, pageData.is_running ? Math.max(LEAST_PAUSE, 4 * (performance.now() - began)) : 4 * LEAST_PAUSE);
}

document.addEventListener("pick", ({ detail: { run, frame } }) => {
  panel.goTo(run, frame);
  // A click on the timeline just above must not move that from under the pointer.
  const { top, bottom } = byId("screen").getBoundingClientRect();
  if (top < innerHeight - 200 && bottom > 200) return;
  const timeline = panel.section.previousElementSibling.querySelector(".chart.wide:not([hidden])");
  const bothFit = timeline && timeline.offsetHeight + 400 < innerHeight;
  (bothFit ? timeline : panel.section).scrollIntoView({ behavior: "smooth" });
});
placePanel();
follow();
