// The lender's page. Nothing is fetched but the job's description until they press Start.

import { Core } from "./core.js";

const RETRY = 3000;
const byId = (id) => document.getElementById(id);
const count = (value) => value.toLocaleString("en");
const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

const [button, slider] = [byId("toggle"), byId("cores")];
const cores = [];
let job, socket, retry, ending;
let [lending, earlier, news] = [false, 0, null];

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function connect() {
  const address = new URL("socket", location);
  address.protocol = address.protocol.replace("http", "ws");
  socket = new WebSocket(address);
  socket.onopen = adjust;
  socket.onmessage = ({ data }) => hear(JSON.parse(data));
  socket.onclose = () => {  // After a sleep, say. The master has given its tasks to others.
    disconnect();
    retry = setTimeout(reconnect, RETRY);
    draw();
  };
}

async function reconnect() {
  const mine = retry;
  const response = await fetch("job.json").catch(() => null);
  if (mine !== retry) return;
  if (response?.ok) connect();
  else if (response?.status === 403) finish("The run is over.");
  else retry = setTimeout(reconnect, RETRY);
}

function disconnect() {
  clearTimeout(retry);
  if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
  socket?.close();
  socket = retry = news = null;
  adjust();
}

function finish(reason) {
  [lending, ending] = [false, reason];
  disconnect();
}

function send(text) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(text);
}

function hear(message) {
  if (message.type === "tasks") {
    cores.find((core) => core.slot === message.slot)?.take(message.tasks);
  } else if (message.type === "ping") {
    news = message;
    send('{"type":"pong"}');
    for (const core of cores) core.watch();
  } else {
    finish(message.reason);
  }
}

function adjust() {
  const wanted = socket?.readyState === WebSocket.OPEN ? slider.valueAsNumber : 0;
  while (cores.length > wanted) {
    earlier += cores.at(-1).done;
    cores.pop().stop();
  }
  while (cores.length < wanted) cores.push(new Core(job, cores.length, send));
  draw();
}

function state() {
  if (ending) return [ending, "warm"];
  if (!lending) return [earlier ? "Stopped. Its tasks have gone to others." : "Not started.", "faint"];
  if (retry) return ["The run cannot be reached. It may be over; trying again…", "warm"];
  if (!cores.some((core) => core.loaded)) return ["Loading Python and the model…", "cool"];
  return [`Lending ${counted(cores.length, "core")}${news ? `, as ${news.name}` : ""}.`, "good"];
}

function row(core, number) {
  const idle = core.loaded ? ["waiting for a task", "warm"] : ["loading", "faint"];
  const [text, tone] = core.doing === null ? idle : [core.doing, "good"];
  const item = element("li", "");
  item.append(element("i", "", tone), element("b", `Core ${number + 1}`), element("span", text),
    element("small", count(core.done)));
  return item;
}

function draw() {
  const [text, tone] = state();
  const done = cores.reduce((sum, core) => sum + core.done, earlier);
  const texts = {
    state: text, toggle: lending ? "Stop" : "Start", done: count(done),
    share: `${slider.value} of ${slider.max}`,
    all: news ? count(news.others) : "–", workers: news ? count(news.workers) : "–",
  };
  for (const [id, each] of Object.entries(texts)) {
    if (byId(id).textContent !== each) byId(id).textContent = each;
  }
  byId("light").className = tone;
  byId("work").replaceChildren(...cores.map(row));
  button.classList.toggle("primary", !lending);
  button.disabled = slider.disabled = Boolean(ending);
}

function describe() {
  document.title = `Lend cores to ${job.title}`;
  byId("title").textContent = job.title;
  byId("owner").textContent = job.owner;
  byId("about").append(...job.about.flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
  slider.max = Math.min(navigator.hardwareConcurrency || 2, job.mostCores);
  slider.value = Math.max(1, Math.floor(slider.max / 2));
}

button.onclick = () => {
  lending = !lending;
  if (lending) connect();
  else disconnect();
  draw();
};
slider.oninput = draw;
slider.onchange = adjust;

try {
  job = await (await fetch("job.json")).json();
  describe();
  setInterval(() => lending && !document.hidden && draw(), 250);
} catch {
  ending = "The run cannot be reached. It may be over.";
}
draw();
