// The scope tree, the table of a population, and the edits in both.

import { $, editInPlace, fill, flags, h, number, pager, reveal, toast } from "./dom.js";
import { onSubmit } from "./forms.js";
import { ask, look, on, shown, tell, viewState } from "./link.js";

/** The scopes that the user has opened or closed. Others are open if something happens in them. */
const opened = new Map();

/** Send an edit, and show what the server has to say about it. */
const assign = (command, parameters) => tell(command, parameters).then((note) => note && toast(note));

const showInTable = (table) => look({ table, sort: "", row: 0, entry: 0 });

function paintTree() {
  const { lines, step } = shown.tree;
  let hiddenBelow = Infinity;
  const rows = lines.map((line) => {
    if (line.depth > hiddenBelow) return null;
    const isScope = line.kind === "scope" || line.kind === "population";
    const open = opened.get(line.path) ?? (line.touched || line.current || (line.kind === "scope" && !line.depth));
    hiddenBelow = isScope && !open ? line.depth : Infinity;
    return treeRow(line, isScope, open);
  });
  fill($("#last-step"), step && `after ${step}`);
  fill($("#tree"), rows);
  const changed = $("#tree").querySelectorAll(".wrote, .added");
  [changed[changed.length - 1], changed[0]].forEach(reveal);
}

function treeRow({ path, name, depth, kind, value, text, old, change, touched }, isScope, open) {
  const toggle = () => {
    opened.set(path, !open);
    paintTree();
  };
  const shownValue = h("span.value", {}, value, old !== undefined && h("del", { title: `Before the last step: ${old}` }, old));
  const row = h(`div.line.${change ?? ""}${flags({ touched, scope: isScope })}`, { title: value ?? "" },
    isScope ? h("button.twist", { onclick: toggle, ariaExpanded: String(open), ariaLabel: name }) : h("span.twist"),
    h("span.key", {}, name), shownValue);
  row.style.setProperty("--depth", depth);
  row.dataset.path = path;
  if (kind === "population" || kind === "array") {
    const isColumn = shown.tree.lines.some((line) => line.kind === "population" && `${line.path}/${name}` === path);
    row.classList.add("opens");
    row.onclick = ({ target }) => target.matches("button") || showInTable(isColumn ? path.slice(0, -name.length - 1) : path);
  } else if (text !== undefined) {
    row.title = "Double-click to edit";
    row.ondblclick = () => editInPlace(shownValue, text, (text) => assign("set_variable", { path, text }));
  }
  return row;
}

on("tree", paintTree);

onSubmit($("#console"), async ({ line }) => {
  fill($("#answer"), line.trim() && (await ask("evaluate", { line })));
  $("#console").reset();
}, toast);
let answeredAt;
on("controls", ({ status, place }) => {
  if (status === "running" || String(place) !== answeredAt) fill($("#answer"));
  answeredAt = String(place);
});

const variableOf = (column) => column.path.split("/").pop();

function tableHead(columns) {
  const groups = [...Map.groupBy(columns, variableOf)];
  const sorter = (column, rowSpan) => {
    const sort = `${variableOf(column)}\n${column.name}`;
    const isSorted = viewState.sort === sort;
    const onclick = () => look({ sort: isSorted && viewState.descending ? "" : sort, descending: isSorted && !viewState.descending, row: 0 });
    const ariaSort = isSorted ? (viewState.descending ? "descending" : "ascending") : null;
    return h(`th${flags({ added: column.added })}`, { rowSpan, ariaSort }, h("button", { onclick, title: "Sort" }, column.name));
  };
  const isPlain = ([name, its]) => its.length === 1 && its[0].name === name;
  return h("thead", {},
    h("tr", {}, h("th", { rowSpan: 2 }, "#"),
      groups.map((group) => isPlain(group) ? sorter(group[1][0], 2) : h("th.group", { colSpan: group[1].length }, h("span", {}, group[0])))),
    h("tr", {}, groups.filter((group) => !isPlain(group)).map(([, its]) => its.map((column) => sorter(column, 1)))));
}

function tableRow(row, i, columns) {
  const cells = columns.map(({ cells, added }) => {
    const [text, , old] = cells[i];
    const cell = document.createElement("td");
    cell.textContent = text;
    cell.className = old !== undefined ? "wrote" : added ? "added" : "";
    if (old !== undefined) cell.append(h("del", {}, old));
    return cell;
  });
  return h("tr", {}, h("th", {}, row), cells);
}

const sheet = h("div.scroll");
const heading = h("h2");
fill($("#table"), heading, sheet);

// Only as many rows as fit are painted. At either end of those, the wheel fetches others.
const ROW = 21, HEAD = 42;
new ResizeObserver(([{ contentRect: { height } }]) => height && look({ rows: Math.floor((height - HEAD) / ROW) })).observe(sheet);
sheet.addEventListener("wheel", ({ deltaX, deltaY }) => {
  const atEnd = deltaY < 0 ? sheet.scrollTop < 1 : sheet.scrollTop + sheet.clientHeight > sheet.scrollHeight - 1;
  if (!shown.table || !atEnd || Math.abs(deltaX) >= Math.abs(deltaY)) return;
  look({ row: Math.max(0, shown.table.row + Math.sign(deltaY) * Math.ceil(Math.abs(deltaY) / 40)) });
}, { passive: true });

on("table", (view) => {
  if (!view) {
    fill(heading, "Population");
    return fill(sheet, h("p.empty", {}, "There are no individuals yet. Step, or run."));
  }
  const { path, size, rows, columns } = view;
  fill(heading, h("span.path", {}, path), h("span.note", {}, `${number(size)} rows`),
    viewState.table === path && h("button.quiet", { title: "Follow the last step", onclick: () => showInTable("") }, "×"),
    h("span.buttons", {},
      pager("entries", view.entry, view.pageEntries, view.widest, (entry) => look({ entry })),
      pager("rows", view.row, view.pageRows, size, (row) => look({ row }))));
  const body = h("tbody", { title: "Double-click to edit" }, rows.map((row, i) => tableRow(row, i, columns)));
  body.ondblclick = ({ target }) => {
    const cell = target.closest("td");
    const column = cell && columns[cell.cellIndex - 1];
    if (!column?.editable) return;
    const i = cell.parentNode.sectionRowIndex;
    editInPlace(cell, column.cells[i][1], (text) => assign("set_entry", { path: column.path, row: rows[i], entry: column.entry, text }));
  };
  fill(sheet, h("table.sheet", {}, tableHead(columns), body));
});
