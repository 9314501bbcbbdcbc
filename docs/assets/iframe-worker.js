// The search runs in a Worker, which browsers refuse to a page opened from the disk. There it runs
// in a hidden frame. Zensical fetches a shim from the internet unless it finds this file's name.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(url) {
      this.frame = Object.assign(document.createElement("iframe"), { hidden: true });
      document.body.append(this.frame);
      const inner = this.frame.contentWindow;
      inner.postMessage = (data) => setTimeout(() => this.onmessage?.({ data: structuredClone(data) }));
      const script = Object.assign(inner.document.createElement("script"), { src: url });
      this.loaded = new Promise((resolve) => (script.onload = resolve));
      inner.document.head.append(script);
    }

    async postMessage(message) {
      await this.loaded;
      const inner = this.frame.contentWindow;
      inner?.dispatchEvent(new inner.MessageEvent("message", { data: inner.structuredClone(message) }));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
