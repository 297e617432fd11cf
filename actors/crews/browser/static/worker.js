// A Web Worker: starts Python, loads the model, and evaluates its tasks in the order given.

import { loadPyodide } from "./pyodide/pyodide.mjs";

const START = `
import sys
sys.path.insert(0, "/bundle/site-packages")
from simcrew.actors.crews.browser.guest.evaluating import start
start`;

let guest;
let turn = Promise.resolve();

async function load({ packages, hashSeed, number }) {
  const env = { PYTHONHASHSEED: hashSeed, SIMCREW_PURE: "1" };
  const [python, bundle] = await Promise.all([
    loadPyodide({ indexURL: new URL("pyodide/", location).href, env }),
    fetch("job/bundle.zip").then((response) => response.arrayBuffer()),
  ]);
  if (packages.length) await python.loadPackage(packages);
  python.unpackArchive(bundle, "zip", { extractDir: "/bundle" });
  guest = python.runPython(START)("/bundle", number);
  postMessage({ ready: true });
}

async function evaluate({ slot, task: [number, payload] }) {
  postMessage({ design: guest.design(payload) });
  postMessage({ result: await guest.evaluate(slot, number, payload) });
}

onmessage = ({ data }) => {
  turn = turn.then(() => (data.task ? evaluate(data) : load(data))).catch((error) => {
    postMessage({ error: String(error.message ?? error).trim().split("\n").at(-1) });
  });
};
