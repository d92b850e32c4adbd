// Forms for the entries of the catalogue, and the dialog.

import { $, fill, h } from "./dom.js";
import { ask } from "./link.js";

/** Return labelled inputs for `{name, label, value, hint, options}`. */
export function fields(list) {
  const input = ({ name, value = "", hint = "", options }) => options
    ? h("select", { name }, Object.entries(options).map(([key, text]) => h("option", { value: key, defaultSelected: key === value }, text)))
    : h("input", { name, defaultValue: value, placeholder: hint, spellcheck: false, autocomplete: "off" });
  return h("div.fields", {}, list.map((field) => h("label", {}, h("span", {}, field.label ?? field.name), input(field))));
}

/** Return what the fields within an element hold, or with `changedOnly` what was typed anew. */
export function valuesIn(element, changedOnly = false) {
  const inputs = [...element.querySelectorAll(".fields :is(input, select)")];
  const kept = inputs.filter((input) => !changedOnly || input.value !== input.defaultValue);
  return Object.fromEntries(kept.map((input) => [input.name, input.value]));
}

/** Return a docstring as paragraphs, with what stands in backticks as code. */
export function prose(text) {
  const paragraph = (part) => h("p.doc", {}, part.split("`").map((piece, i) => (i % 2 ? h("code", {}, piece) : piece)));
  return (text ?? "").split("\n\n").filter(Boolean).map(paragraph);
}

/** Call `submit` with a form's named inputs. An error is shown in the form, if it has a place. */
export function onSubmit(form, submit, report = (text) => fill(form.querySelector(".error"), text)) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.classList.contains("busy")) return;
    try {
      form.classList.add("busy");
      fill(form.querySelector(".error") ?? h("p"));
      await submit(Object.fromEntries(new FormData(form)));
    } catch (error) {
      report(error.message);
    } finally {
      form.classList.remove("busy");
    }
  };
}

let catalogue;

/** Fill an element with a choice from the catalogue, and the form of what is chosen. */
export async function picker(element, kind, first = "") {
  const groups = (await (catalogue ??= ask("catalogue")))[kind];
  const details = h("div");
  const own = h("input.own", { placeholder: "or file.py:name", ariaLabel: `Your own ${kind}`, spellcheck: false });
  const group = ({ role, entries }) =>
    h("optgroup", { label: role }, Object.entries(entries).map(([name, title]) => h("option", { title, value: name }, name)));
  const usual = groups.filter(({ on_request }) => !on_request).map(group);
  const select = h("select", { ariaLabel: kind }, h("option", { value: "", disabled: true }, "Choose …"), usual);
  const more = groups.filter(({ on_request }) => on_request).map(group).map((list) => {
    const box = h("input", { type: "checkbox" });
    box.onchange = () => {
      if (box.checked) return select.append(list);
      if (list.contains(select.selectedOptions[0])) choose((select.value = ""));
      list.remove();
    };
    return h("label.more", {}, box, `List the ${list.label.toLowerCase()} too`);
  });
  let painted;
  async function choose(spec) {
    const typed = element.dataset.spec === spec ? valuesIn(details, true) : {};
    if (element.dataset.spec !== spec) painted = void fill(details);
    element.dataset.spec = spec;
    const form = spec && (await ask("form", { kind, spec }).catch(({ message }) => ({ message })));
    if (!form || element.dataset.spec !== spec || !details.isConnected || JSON.stringify(form) === painted) return;
    painted = JSON.stringify(form);
    fill(details, form.message ? h("p.error", {}, form.message) : [fields(form.fields), prose(form.doc)]);
    for (const input of details.querySelectorAll("input")) input.value = typed[input.name] ?? input.value;
  }
  select.onchange = () => {
    own.value = "";
    choose(select.value);
  };
  own.onchange = () => {
    select.value = "";
    choose(own.value.trim());
  };
  // The file may have been edited meanwhile.
  own.onfocus = own.onblur = element.onpointerenter = () => void (own.value.trim() === element.dataset.spec && choose(element.dataset.spec));
  addEventListener("focus", () => own.isConnected && own.onfocus());
  fill(element, h("div.row", {}, select, own), more, details);
  select.value = first;
  await choose(first);
}

/** Return what a picker holds. */
export const picked = (element) => ({ spec: element.dataset.spec ?? "", fields: valuesIn(element) });

/** Ask for some fields. The dialog stays open while `submit` fails. */
export function dialog(title, list, submit) {
  const box = $("#dialog");
  fill(box.querySelector("h2"), title);
  fill(box.querySelector("div"), fields(list));
  fill(box.querySelector(".error"));
  box.querySelector("[type=button]").onclick = () => box.close();
  onSubmit(box.querySelector("form"), async (values) => {
    await submit(values);
    box.close();
  });
  box.showModal();
}

// The name, the label, the hint and any options of each field of og.Stop and og.OnFailure.
const LIMITS = [
  ["evaluations", "evaluations"],
  ["generations", "generations"],
  ["seconds", "seconds"],
  ["target", "target quality"],
  ["stagnation", "stagnation"],
  ["retries", "retries on failure", "0"],
  ["timeout", "seconds per evaluation"],
  ["then", "after a failure", "", { raise: "pause the run", worst: "rank it worst and go on" }],
];

export const limitFields = (values) => LIMITS.map(([name, label, hint = "no limit", options]) => ({ name, label, hint, options, value: values[name] }));
