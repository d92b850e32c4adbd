// Building elements. Text only ever becomes a text node, so nothing of a user's is read as HTML.

export const $ = (selector) => document.querySelector(selector);

/** Make an element from "tag.class.class", its properties and its children. */
export function h(name, properties = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = Object.assign(document.createElement(tag), properties);
  element.classList.add(...classes.filter(Boolean));
  return fill(element, ...children);
}

/** Replace an element's children. Arrays are flattened, and what is empty is left out. */
export function fill(element, ...children) {
  const kept = children.flat(Infinity).filter((child) => child || child === 0);
  const focused = document.activeElement;
  const place = element.isConnected && element.contains(focused) ? [...element.querySelectorAll("button")].indexOf(focused) : -1;
  if (kept.length || element.firstChild) element.replaceChildren(...kept);
  if (place >= 0) { // A button that is painted anew keeps the focus.
    const buttons = [...element.querySelectorAll("button")];
    const name = ({ ariaLabel, textContent }) => ariaLabel ?? textContent;
    [buttons[place], ...buttons].find((button) => button && name(button) === name(focused))?.focus({ preventScroll: true });
  }
  return element;
}

/** Return the names whose flag is set, as further classes for `h`. */
export const flags = (given) => Object.keys(given).map((name) => (given[name] ? `.${name}` : "")).join("");

export function table(head, rows, numeric = []) {
  const cells = head.map((name, i) => h(`th${flags({ number: numeric.includes(i) })}`, {}, name));
  for (const row of rows) for (const i of numeric) row.children[i]?.classList.add("number");
  return h("table.list", {}, h("thead", {}, h("tr", {}, cells)), h("tbody", {}, rows));
}

/** Return buttons that go through `count` things, `size` at a time. */
export function pager(name, first, size, count, go, base = 0) {
  if (count <= size) return null;
  const button = (label, to, title) =>
    h("button.quiet", { title, disabled: to <= first ? !first : first + size >= count, onclick: () => go(Math.max(0, to)) }, label);
  const range = `${name} ${number(first + base)}–${number(Math.min(first + size, count) - 1 + base)}`;
  return h("span.pager", {},
    button("«", 0, `First ${name}`), button("‹", first - size, `Earlier ${name}`), range,
    button("›", first + size, `Later ${name}`),
    button("»", count, `Last ${name}`));
}

/** Scroll to an element, once all sections of a frame have been painted. */
export const reveal = (element) => element && queueMicrotask(() => element.scrollIntoView({ block: "nearest" }));

/** Return "localStorage" or "sessionStorage", or a stand-in where a frame is denied them. */
export function storage(name) {
  try {
    return window[name];
  } catch {
    return {};
  }
}

const counts = new Intl.NumberFormat("en-US");
export const number = (count) => counts.format(count);

let fading;
export function toast(text, kind = "bad") {
  Object.assign($("#toast"), { textContent: text, className: kind, hidden: false });
  clearTimeout(fading);
  fading = setTimeout(() => ($("#toast").hidden = true), kind === "bad" ? 9000 : 3000);
}

/** Put an input in place of an element's content, and hand what is entered to `commit`. */
export function editInPlace(element, text, commit) {
  if (element.querySelector("input")) return;
  const before = [...element.childNodes];
  const input = h("input.inline", { value: text, spellcheck: false, ariaLabel: "New value" });
  input.onblur = () => fill(element, before);
  input.onkeydown = ({ key }) => {
    if (key === "Enter") commit(input.value);
    if (key === "Enter" || key === "Escape") input.blur();
  };
  fill(element, input);
  input.focus();
  input.select();
}
