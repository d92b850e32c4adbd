// The socket, and what this page is looking at. dispatch.py describes the messages.

import { $, storage, toast } from "./dom.js";

const session = storage("sessionStorage");

/** The fields of views/view_state.py. They outlast a reload. */
export const viewState = JSON.parse(session[location.pathname] ?? "{}");
/** The latest of each section. */
export const shown = {};

const painters = new Map();
const waiting = new Map();
let socket, opened, serial = 0;

/** Call `paint` with a section whenever it has changed. */
export function on(section, paint) {
  painters.set(section, [...(painters.get(section) ?? []), paint]);
}

/** Change what the page is looking at. */
export function look(changes = {}) {
  session[location.pathname] = JSON.stringify(Object.assign(viewState, changes));
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ view_state: viewState }));
}

/** Send a command. The promise is rejected with the server's error. */
export async function ask(command, parameters = {}) {
  await opened;
  return new Promise((resolve, reject) => {
    waiting.set(++serial, { resolve, reject });
    socket.send(JSON.stringify({ id: serial, do: command, with: parameters }));
  });
}

/** Send a command, and show any error in passing. */
export const tell = (command, parameters) => ask(command, parameters).catch((error) => toast(error.message));

export function connect() {
  socket = new WebSocket(new URL("socket", location.href).href.replace("http", "ws"));
  opened = new Promise((resolve) => socket.addEventListener("open", resolve));
  opened.then(() => {
    $("#offline").hidden = true;
    look();
  });
  socket.onmessage = ({ data }) => receive(JSON.parse(data));
  socket.onclose = () => {
    $("#offline").hidden = false;
    for (const { reject } of waiting.values()) reject(new Error("The workbench cannot be reached."));
    waiting.clear();
    setTimeout(connect, 2000);
  };
}

// Frames wait while a button is held down, since one that is painted anew would lose the click.
let released;
document.onpointerdown = ({ target, button }) => {
  if (button || !target.closest("button, .opens")) return;
  released = new Promise((resolve) => {
    document.onpointerup = document.onpointercancel = () => setTimeout(resolve);
    setTimeout(resolve, 1000);
  });
};

async function receive({ frame, id, result, error }) {
  if (!frame) {
    const { resolve, reject } = waiting.get(id);
    waiting.delete(id);
    return error === undefined ? resolve(result) : reject(new Error(error));
  }
  await released;
  requestAnimationFrame(() => look()); // A hidden page gets no such call, and so no frames.
  for (const [section, data] of Object.entries(frame)) {
    if (data?.broken) toast(data.broken);
    else {
      shown[section] = data;
      for (const paint of painters.get(section) ?? []) paint(data);
    }
  }
}
