// The page on adding machines: by a link for browser tabs, or through a cluster.

const commandLine = (text) => el("pre.command", text);

/** The link is drawn once, so that selecting it is not disturbed by the tabs' changes. */
function lendingCard(run) {
  const tabs = el("div");
  const node = card("Lend cores from a browser",
    el("div.head", el("h3", el("a", { href: linkTo(run.name) }, titleOf(run))),
      el("a.button", { href: run.link, target: "_blank", rel: "noreferrer" }, "Open the link")),
    commandLine(run.link),
    el("p.quiet", "Whoever has this link can see the model and work on this run, and nothing else."), tabs);
  const show = (now) => refresh(tabs, now.tabs, () =>
    (now.tabs.length ? now.tabs.map(tabPart) : el("p.tab", "No tab has joined yet.")));
  return Object.assign(node, { show });
}

function tabPart({ name, visitor, counted, checked, workers }) {
  const results = `${count(counted)} result${counted === 1 ? "" : "s"}, ${count(checked)} checked`;
  const cores = workers.map(([index, now, queued, design]) =>
    el("div.worker", el(now === "busy" ? "i.good" : "i.warm"), el("b", index),
      el("span", now === "busy" && design ? design : now), queued > 0 && el("small", `+${queued}`)));
  return el("div.tab", el("p", el("b", name), " ", el("span.quiet", `${visitor} · ${results}`)),
    cores.length ? el("div.workers", cores) : el("p.quiet", "Loading the model"));
}

function noLinkCard(takesTabs) {
  return card("Lend cores from a browser", takesTabs
    ? el("p", "Each experiment has a link of its own. ", el("a", { href: "#new" }, "Launch one"),
      ", and its link and its tabs appear here.")
    : [el("p", "Whoever opens a link can lend their cores, with nothing installed. For that, run:"),
      commandLine("simcrew install-pyodide\nsimcrew serve my_model.py:problem --backend browser")]);
}

function clusterCard({ join, cpus }) {
  const steps = join
    ? [el("p", "With simcrew and the model's own libraries installed on it, run:"), commandLine(join),
      el("p.quiet", "Experiments under way take it on, and carry on if it leaves.")]
    : [el("p", `This machine has ${cpus} CPUs. For more, start a Dask scheduler on an address of your private network:`),
      commandLine("dask scheduler --host ADDRESS"),
      el("p", "Start the console on it:"), commandLine("simcrew serve --backend tcp://ADDRESS:8786"),
      el("p", "And join each machine:"), commandLine("simcrew worker tcp://ADDRESS:8786")];
  return card(join ? "Join a machine" : "Add machines with Dask", steps, el("p.warning",
    "Whoever can reach a Dask scheduler can run code on it and on its workers. " +
    "Keep it on a network that you trust, or use TLS."));
}

function machinesView(catalogue) {
  const [lending, cluster] = [el("div"), clusterCard(catalogue)];
  async function update() {
    const open = await look("tabs");
    refresh(lending, open.map((run) => run.link), () =>
      (open.length ? open.map(lendingCard) : noLinkCard(catalogue.tabs)));
    open.forEach((run, i) => lending.children[i].show(run));
  }
  const cards = catalogue.join ? [cluster, lending] : [lending, cluster];
  return { node: el("div", el("header", el("h1", "Machines")), cards), update };
}
