// The form for a new experiment.

/** A menu of problems or optimizers, with the description and the fields of the chosen one. */
function chooser(label, name, entries) {
  const menu = field(label, name, { choices: entries.map((entry) => entry.name) });
  const [about, fields] = [el("div.about"), el("div.fields")];
  const chosen = () => entries.find((entry) => entry.name === filledIn(menu)[name]);
  menu.onchange = () => {
    const { description, outline, fields: known } = chosen();
    fill(about, description.split("\n\n").slice(0, 2).map((paragraph) => el("p",
      paragraph.split("`").map((part, i) => (i % 2 ? el("code", part) : part)))),
    outline.map((line) => el("p.outline", line)));
    fill(fields, known.map((each) =>
      field(each.name.replaceAll("_", " "), each.name, { ...each, value: each.default })));
  };
  menu.onchange();
  const changed = () => Object.fromEntries(Object.entries(filledIn(fields)).filter(
    ([key, value]) => value !== chosen().fields.find((each) => each.name === key).default));
  return { nodes: [menu, about, fields], menu, chosen, name: () => chosen().name, changed };
}

/** The usual architecture, one that the run chooses, or the usual one with some sizes changed. */
function architectureFields() {
  const menu = field("Architecture", "architecture", { choices: [
    ["", "The usual one"], ["auto", "Chosen from a short pilot"],
    ["adaptive", "Retuned as the times drift"], ["sizes", "These sizes"],
  ] });
  const usual = { kind: "whole", hint: "as usual" };
  const sizes = el("fieldset.fields",
    field("Sample size, m", "sample_size", usual), field("Master buffer", "master_buffer", usual),
    field("Worker buffer", "worker_buffer", usual),
    field("Tell results in the order asked, so that a seed repeats its search", "ordered",
      { kind: "flag", value: true }));
  const chosen = () => filledIn(menu).architecture;
  menu.onchange = () => show(sizes, chosen() === "sizes");
  menu.onchange();
  const asked = () => ({ architecture: chosen() === "sizes" ? filledIn(sizes) : chosen() });
  return { menu, sizes, asked };
}

function launchView(catalogue, runs) {
  const problem = chooser("Model", "problem", catalogue.problems);
  const [aims, limits, rules] = [aimRows(), limitRows(), ruleRows()];
  const kinds = { search: searching(problem, catalogue.optimizers, runs), compare: comparing(problem) };
  const question = field("Question", "question", { choices: [
    ["search", "Which design is best?"], ["compare", "How do some designs differ from the first?"],
  ] });
  const kind = () => filledIn(question).question;
  const panes = Object.entries(kinds).map(([name, { nodes }]) => el("fieldset", { id: name }, nodes));
  const architecture = architectureFields();
  const crn = field("Common random numbers: the same streams for every design", "crn", { kind: "flag" });
  question.onchange = () => {
    panes.forEach((pane) => show(pane, pane.id === kind()));
    crn.querySelector("input").checked = kind() === "compare";
  };
  question.onchange();
  const modes = [["execute", "Execute, in real time"], ["emulate", "Emulate, in virtual time"]];
  const plan = el("div.fields",
    field("Mode", "mode", { choices: modes }),
    field("Budget, in evaluations", "budget", { kind: "whole", value: 2000, hint: "until stopped" }),
    field("Workers", "workers", { kind: "whole", hint: catalogue.join ? "all" : catalogue.cpus }),
    field("Time limit, in seconds", "time_limit", { hint: "none" }),
    field("Seconds for one evaluation", "timeout", { hint: "no limit" }),
    field("Seed", "seed", { kind: "whole", hint: "a new one" }), architecture.menu, crn);
  const times = timeFields("0", "0", "exponential(1)");
  plan.onchange = () => (times.hidden = filledIn(plan).mode !== "emulate");
  plan.onchange();

  const [button, complaint] = [el("button.primary", "Launch"), el("p.error", { role: "alert" })];
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(button, complaint, async () => {
      const { name } = await api("runs", {
        problem: problem.name(), parameters: problem.changed(),
        ...aims.asked(), ...limits.asked(), ...rules.asked(), ...kinds[kind()].asked(),
        ...filledIn(plan), ...filledIn(times), ...architecture.asked(),
      });
      location.hash = `run/${encodeURIComponent(name)}`;
    });
  };
  return { node: el("form", { onsubmit },
    el("header", el("div", el("h1", "New experiment"),
      el("p.quiet", "Every result is saved as it comes, so you can stop and resume at any time."))),
    el("div.columns", card("What to study", problem.nodes), card("What to ask", question, panes)),
    card("Aims", aims.nodes),
    card("Limits on outputs", limits.nodes),
    card("Rules for the variables", rules.nodes),
    card("How to run it", plan, architecture.sizes, times), complaint, button) };
}
