// Fields, and buttons that wait for the server.

function field(label, name, { kind = "number", value, hint, choices } = {}) {
  if (kind === "flag") {
    const box = el("input", { name, type: "checkbox", checked: Boolean(value) });
    return el("label.flag", box, el("span", label));
  }
  const type = kind === "text" ? "text" : "number";
  const input = choices?.length
    ? el("select", { name }, choices.map((choice) => {
      const [key, text] = Array.isArray(choice) ? choice : [choice, choice];
      return el("option", { value: key, selected: key === value }, text);
    }))
    : el("input", { name, type, value, placeholder: hint, step: kind === "whole" ? 1 : "any" });
  return el("label", el("span", label), input);
}

/** What is filled in within `node`, by name. */
function filledIn(node) {
  const found = {};
  for (const input of node.querySelectorAll("input, select")) {
    if (input.type === "checkbox") found[input.name] = input.checked;
    else if (input.value !== "") {
      found[input.name] = input.type === "number" ? Number(input.value) : input.value;
    }
  }
  return found;
}

const timeFields = (sampling, transmission, evaluation) => el("div.fields",
  field("An evaluation", "evaluation", { kind: "text", value: evaluation }),
  field("A message", "transmission", { kind: "text", value: transmission }),
  field("An optimizer step of m", "sampling", { kind: "text", value: sampling }),
  el("p.quiet", "Seconds, or normal(mean, sd), exponential(mean), uniform(low, high) or " +
    "lognormal(mean, sd)."));

/** Run `action` with the button disabled, and put any error in `complaint`. */
async function attempt(button, complaint, action) {
  button.disabled = true;
  fill(complaint);
  try {
    await action();
  } catch (error) {
    fill(complaint, error.message);
  } finally {
    button.disabled = false;
  }
}
