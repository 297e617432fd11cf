// Trying architectures in virtual time.

function emulatorView(runs) {
  const measured = runs.filter((run) => run.timed).map((run) => [run.name, `Measured in ${run.name}`]);
  const source = field("Times", "run", { choices: [["", "As given here"], ...measured] });
  const times = timeFields("normal(2 + 0.1*m, 0.1)", "normal(2, 0.3)", "normal(1, 0.2)");
  const sizes = el("div.fields",
    field("Workers", "workers", { kind: "whole", value: 4 }),
    field("Sample size, m", "sample_size", { kind: "whole", value: 4 }),
    field("Master buffer", "master_buffer", { kind: "whole", value: 4 }),
    field("Worker buffer", "worker_buffer", { kind: "whole", value: 1 }),
    field("Tell results in the order asked", "ordered", { kind: "flag" }));
  const [outcome, complaint] = [el("div.columns"), el("p.error", { role: "alert" })];
  let tried = [];
  times.onchange = source.onchange = () => {
    tried = [];  // Architectures compare only under one timing.
    times.hidden = "run" in filledIn(source);
  };

  const emulate = (button, suggest) => attempt(button, complaint, async () => {
    const asked = { ...filledIn(source), ...filledIn(times), ...filledIn(sizes), suggest };
    const trial = await api("emulate", asked);
    for (const input of sizes.querySelectorAll("[type=number]")) {
      input.value = trial.architecture[input.name];
    }
    tried.push(trial);
    fill(outcome, predictionCard(trial), card("What you have tried", triedChart(tried)));
  });
  const go = el("button.primary", "Emulate");
  const suggest = el("button", { type: "button", onclick: () => emulate(suggest, true) },
    "Suggest sizes");
  const onsubmit = (event) => {
    event.preventDefault();
    emulate(go, false);
  };
  emulate(go, false);
  return { node: el("form", { onsubmit },
    el("header", el("div", el("h1", "Emulator"),
      el("p.quiet", "The real master and workers, in virtual time, with no model to wait for."))),
    el("div.columns", card("Timing", source, times),
      card("Architecture", sizes, el("div.actions", go, suggest))),
    complaint, outcome) };
}

function predictionCard({ metrics, ceiling, verdict, crowded }) {
  return card("Prediction",
    el("div.tiles", tile("Throughput", figure(metrics.throughput), `of ${figure(ceiling)} a second`),
      tile("Age of information", figure(metrics.age), "tasks")),
    shares(metrics), el("p", verdict),
    crowded && el("p.warning", "The timed machine has too few cores for so many busy workers."));
}

function triedChart(tried) {
  const points = tried.map(({ metrics }) => [metrics.age, metrics.throughput]);
  const tip = ({ architecture: a }) =>
    `${a.workers} workers, m = ${a.sample_size}, buffers ${a.master_buffer} and ${a.worker_buffer}`;
  const frame = [[0, 0], [1, tried.at(-1).ceiling], ...points];
  return plot(frame, "age of information: less is fresher", "evaluations a second", (x, y) =>
    points.map(([age, rate], i) => (i === points.length - 1
      ? dot("good", x(age), y(rate), 7, tip(tried[i]))
      : dot("cool", x(age), y(rate), 4.5, tip(tried[i])))));
}
