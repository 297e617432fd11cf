// The plots, each drawn when it comes into sight. Their content is all the server's.

const DARK = matchMedia("(prefers-color-scheme: dark)");
const PAUSE = 2000;  // The least time, in ms, between two drawings of a live plot.
const SIGNS = {
  circle: "●", ring: "○", cross: "✕", star: "★", diamond: "◆", square: "■", triangle: "▲",
};
const STROKES = { solid: "solid", dash: "dashed", dot: "dotted" };

/** The page has the legend, so a saved picture needs its own. */
const saving = () => ({
  name: "Save as a picture", icon: Plotly.Icons.camera,
  click: ({ data, layout, clientWidth, clientHeight }) => Plotly.downloadImage(
    { data, layout: { ...layout, showlegend: true, paper_bgcolor: getComputedStyle(document.body).getPropertyValue("--card") } },
    { format: "png", filename: "plot", width: Math.max(600, clientWidth), height: clientHeight + 60, scale: 2 }),
});

/** One entry of a legend. A click puts its group among the `hidden`, or takes it out. */
function keyButton({ label, colour, shape, opacity, group }, hidden, redraw) {
  const sign = el("i", { "aria-hidden": "true" }, SIGNS[shape]);
  Object.assign(sign.style, { color: colour, opacity: Math.max(opacity, 0.4) });
  if (shape in STROKES) sign.style.borderTop = `2px ${STROKES[shape]}`;
  const onclick = ({ currentTarget }) => {
    if (!hidden.delete(group)) hidden.add(group);
    currentTarget.ariaPressed = !hidden.has(group);
    redraw();
  };
  return el("button", { "aria-pressed": `${!hidden.has(group)}`, onclick }, sign, el("span", label));
}

function drawFigure(node, { data, layout, config }, sameView) {
  const color = getComputedStyle(document.body).getPropertyValue("--quiet");
  const own = { font: { ...layout.font, color }, uirevision: sameView };
  // A finger that drags over a plot means to scroll the page.
  if (matchMedia("(pointer: coarse)").matches) own.dragmode = false;
  return Plotly.react(node, structuredClone(data), { ...structuredClone(layout), ...own }, { ...config, modeBarButtonsToAdd: [saving()] });
}

/** Shows a chart in `node`: its figures, or its pictures where there is no Plotly. */
async function drawChart(node, { figures = [], images = [], title }, sameView = "") {
  if (figures.length) await plotlyLoaded();
  if (images.length || node.children.length !== figures.length) {
    release(node);
    fill(node, figures.map(() => el("div.figure")), images.map((src) => el("img", { src, alt: title })));
  }
  for (const [i, figure] of figures.entries()) {
    if (!node.isConnected) return;
    await drawFigure(node.children[i], figure, sameView);
    await new Promise((resolve) => setTimeout(resolve));  // Forty panels must not freeze the page.
  }
}

/** Plotly listens to the window for each figure, which would keep it for ever. */
function release(node) {
  for (const figure of node.querySelectorAll(".js-plotly-plot")) Plotly.purge(figure);
}

/** A card for an entry of the menu. `obtain(name, choices)` gives its chart. */
function plotCard({ name, title, slow, choices }, obtain) {
  const [figures, keys, notes, hidden] = [el("div.figures"), el("div.keys"), el("div.notes"), new Set()];
  const menus = choices.filter(({ options }) => options.length > 1).map((choice) => el("label",
    el("span", choice.name),
    el("select", { name: choice.name, onchange: () => outdate(true) },
      choice.default == null && el("option", { value: "" }, "all"),
      choice.options.map((each) => el("option", { value: each, selected: each === choice.default }, each)))));
  const again = el("button", { hidden: true, onclick: () => outdate(true) }, "Bring up to date");
  let most = innerWidth < 760 ? 4 : 9;  // Figures, until the rest are asked for.
  const more = el("button.more", { hidden: true, onclick: () => {
    most = Infinity;
    show();
  } });
  const node = el("section.card.plot", { "data-plot": name },
    el("div.head", el("h3", title), again, menus), keys, figures, more, notes);
  let [inSight, outdated, busy, due, chart] = [false, true, false, 0, null];
  const chosen = () => Object.fromEntries([...node.querySelectorAll("select")]
    .filter((menu) => menu.value !== "").map((menu) => [menu.name, menu.value]));

  function show() {
    const all = chart.figures ?? [];
    fill(more, `Show all ${all.length}`).hidden = all.length <= most;
    refresh(keys, chart.keys ?? [], () => chart.keys?.map((key) => keyButton(key, hidden, show)));
    const shown = all.slice(0, most).map((figure) =>
      ({ ...figure, data: figure.data.map((trace) => ({ ...trace, visible: !hidden.has(trace.legendgroup) })) }));
    return drawChart(figures, { ...chart, figures: shown }, JSON.stringify(chosen()));
  }

  async function draw() {
    if (busy || !outdated || !inSight || !node.isConnected) return;
    if (due && (performance.now() < due || figures.matches(":hover"))) return void setTimeout(draw, 500);
    [busy, outdated, again.hidden, node.ariaBusy] = [true, false, true, "true"];
    const began = performance.now();
    try {
      chart = await obtain(name, chosen());
      node.classList.toggle("whole", name === "parallel" || (chart.figures ?? chart.images).length > 1);
      await show();
      fill(notes, chart.notes.map((note) => el("p.quiet", note)));
    } catch (error) {
      chart = {};
      await show();
      fill(notes, el("p.quiet", error.message));
    }
    due = outdated && !due ? 0 : performance.now() + Math.max(PAUSE, 5 * (performance.now() - began));
    [busy, node.ariaBusy] = [false, "false"];
    draw();
  }

  /** One that fits a model is drawn again only when asked. */
  function outdate(asked) {
    if (slow && chart && !asked) return void (again.hidden = false);
    if (asked) due = 0;
    outdated = true;
    draw();
  }

  new IntersectionObserver((entries) => {
    inSight = entries.at(-1).isIntersecting;
    draw();
  }, { rootMargin: "200px" }).observe(node);
  // The grid gives a card more room or less as its neighbours are drawn.
  new ResizeObserver(() => {
    if (!node.isConnected) return;
    for (const figure of figures.querySelectorAll(".js-plotly-plot")) Plotly.Plots.resize(figure);
  }).observe(figures);
  return Object.assign(node, { outdate, recolour: () => chart && !busy && show() });
}

DARK.onchange = () => document.querySelectorAll(".plot").forEach((card) => card.recolour?.());
