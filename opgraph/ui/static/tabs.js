// Which tab is shown.

import { look } from "./link.js";

/** Show a tab, which gets the event "show". */
export function showTab(tab) {
  document.body.dataset.tab = tab;
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaCurrent = button.dataset.tab === tab ? "page" : null;
  }
  for (const main of document.querySelectorAll("main")) {
    const appears = main.hidden && main.id === tab;
    main.hidden = main.id !== tab;
    if (appears) main.dispatchEvent(new Event("show"));
  }
  look({ tab });
}
