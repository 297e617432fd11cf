// Building the page and talking to the server. Strings only ever become text nodes.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const SVG_TAGS = new Set(["svg", "g", "line", "circle", "polyline", "text", "title"]);

/** An element from "tag.class.class", its attributes if any, and its children. */
function el(description, ...parts) {
  const [tag, ...classes] = description.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  return fill(node, parts);
}

function fill(node, ...children) {
  node.replaceChildren(...children.flat(9).filter((child) => child !== false && child != null));
  return node;
}

/** Redraw only on a change, so that selections, tooltips and clicks are not lost. */
function refresh(node, data, draw) {
  const key = JSON.stringify(data);
  if (node.drawn !== key) fill(node, draw());
  node.drawn = key;
}

async function api(path, body) {
  const response = await fetch(`api/${path}`, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${TOKEN}` },
    body: body && JSON.stringify(body),
  }).catch(() => {
    throw new Error("The console cannot be reached. The runs are safe in their stores.");
  });
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

const count = (value) => value.toLocaleString("en");
const percent = (share) => `${Math.round(100 * share)}%`;

function figure(value, digits = 3) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) return value.toExponential(1);
  if (size >= 10 ** digits) return count(Math.round(value));
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

function bar(share, tone) {
  const inner = el(`i.${tone}`);
  inner.style.width = `${100 * Math.min(1, share || 0)}%`;
  return el("div.bar", inner);
}

const meter = (label, share, text, tone) =>
  el("div.meter", el("span", label), el("b", text), bar(share, tone));

const tile = (label, value, unit) =>
  el("div.tile", el("span", label), el("b", value, unit && el("small", unit)));

const card = (title, ...children) => el("section.card", el("h2", title), children);

const shares = (metrics) => [
  meter("Workers evaluating", metrics.utilization, percent(metrics.utilization), "good"),
  meter("Optimizer at work", metrics.optimizer_utilization,
    percent(metrics.optimizer_utilization), "violet"),
  meter("Workers waiting on messages", metrics.transmission_wait,
    percent(metrics.transmission_wait), "warm"),
];
