// The search runs in a web worker, which browsers refuse to pages that are opened from disk.
// There, a hidden frame runs the worker's script instead. That blocks the page while it builds
// its index, so it begins only once the reader turns to the search.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = Object.assign(document.createElement("iframe"), { hidden: true });
      this.inside = document.body.appendChild(frame).contentWindow;
      this.inside.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.loaded = new Promise((onload) => {
        const script = Object.assign(document.createElement("script"), { src: url, onload });
        const load = () => this.inside.document.head.append(script);
        document.querySelector(".md-search__input").addEventListener("focus", load, { once: true });
      });
    }

    postMessage(data) {
      this.loaded.then(() => this.inside.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
