"use strict";
// Brings the page to life: its charts with their tabs, its links and its wipes.

const pageData = parsePacked(document.getElementById("data").textContent);
/** @type {Map<string, ChartView>} */
const charts = new Map();

// A page may have many charts, so each is drawn only when it comes near the screen.
const sightings = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && charts.get(entry.target.dataset.name)?.open()),
  { rootMargin: "1500px" },
);

/** Makes the charts in `section`, or moves those that exist already into their new places. */
function setUpCharts(section, described) {
  const views = [...section.querySelectorAll(".chart")].map((figure) => {
    const { name } = figure.dataset;
    if (charts.has(name)) figure.replaceWith(charts.get(name).figure);
    else charts.set(name, new ChartView(figure, described[name]));
    sightings.observe(charts.get(name).figure);
    return charts.get(name);
  });
  if (views.length > 1 && views[0].described.tabs.length) addTabs(section, views);
}

/** Shows one of `views` at a time. Each word of a chart's `tabs` has its own row of buttons. */
function addTabs(section, views) {
  let shown = views.find((view) => view.isChosen) ?? views[0];
  const rows = shown.described.tabs.map((_, row) => {
    const words = new Set(views.map((view) => view.described.tabs[row]));
    return element(
      "div",
      { className: "buttons" },
      ...[...words].map((word) => element("button", { onclick: () => choose(row, word) }, word)),
    );
  });

  function choose(row, word) {
    const offered = views.filter((view) => view.described.tabs[row] === word);
    const next = offered.find((view) =>
      view.described.tabs.every((other, n) => n === row || other === shown.described.tabs[n]),
    );
    // Another metric of the same frames keeps the zoom.
    if (next && row === rows.length - 1) next.zoomTo(shown.xRange.start, shown.xRange.end);
    shown = next ?? offered[0];
    show();
  }

  function show() {
    for (const view of views) [view.isChosen, view.figure.hidden] = [view === shown, view !== shown];
    rows.forEach((row, n) =>
      [...row.children].forEach((button) => (button.ariaPressed = button.textContent === shown.described.tabs[n])),
    );
  }

  section.querySelector(".charts").before(element("div", { className: "tabs" }, ...rows));
  show();
}

/** A report has pictures of a few frames only. It goes to the one that was chosen, or says how to see it. */
function goToPictures({ detail: { run, frame, click } }) {
  const isSet = document.querySelector(".gallery h3");
  const target =
    document.getElementById(`frame-${run}-${frame}`) ??
    [...document.querySelectorAll(".fault")].find(({ dataset }) => dataset.first <= frame && frame <= dataset.last) ??
    (isSet ? document.getElementById(`run-${run}`) : null);
  if (!target) {
    const hint = element(
      "div",
      { className: "quiet" },
      "This file has no picture of it. `vqpipe view` shows any frame.",
    );
    return showTip([...document.getElementById("tip").children, hint], click);
  }
  target.scrollIntoView({ behavior: "smooth", block: "start" });
  target.classList.add("picked");
  target.onanimationend = () => target.classList.remove("picked");
}

for (const section of document.querySelectorAll("main > section")) setUpCharts(section, pageData.charts);
if (!pageData.runs) document.addEventListener("pick", goToPictures);

onEach("[data-zoom]", "click", (button) => charts.get(button.closest("figure").dataset.name).zoom(button.dataset.zoom));
onEach(".wipe input", "input", (slider) => slider.parentNode.style.setProperty("--at", `${slider.value}%`));
onEach("a[data-run]", "click", ({ dataset }, event) => {
  event.preventDefault();
  pick(Number(dataset.run), dataset.frame === undefined ? null : Number(dataset.frame), event);
});
addEventListener("beforeprint", () => charts.forEach((chart) => chart.figure.hidden || chart.open()));
