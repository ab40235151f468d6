// The link to the server: it brings each new view, and takes actions there.
const RETRY_MILLISECONDS = 1500;
const NOT_RUNNING = "The board is not running. Start `plantc serve` again, and open the address that it prints.";
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const nextEvent = (target, type) => new Promise((done) => target.addEventListener(type, done, { once: true }));

// Makes an element. Its children may be text, which stays text.
function make(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

// The parts of a message, with the names that stand between backticks in bold.
const withNames = (text) => text.split(/`([^`\n]*)`/).map((part, index) => (index % 2 ? make("b", {}, part) : part));

class Link extends EventTarget {
  view = null;
  drawing = null;
  #holds = new Set();

  // Fires "view" for each new view, and "lost" while the server does not answer.
  async follow() {
    let version = "";
    for (;;) {
      // A browser has few connections to a server, so a tab that nobody sees keeps none.
      while (document.hidden && this.view) await nextEvent(document, "visibilitychange");
      const query = new URLSearchParams({ after: version, drawn: this.drawing?.key ?? "" });
      const answer = await this.ask(`view?${query}`);
      if (answer.refused) {
        version = "";
        this.dispatchEvent(new CustomEvent("lost", { detail: answer.refused }));
        await new Promise((done) => setTimeout(done, RETRY_MILLISECONDS));
      } else if (answer.version !== version) {
        while (this.#holds.size) await nextEvent(this, "released");
        [this.view, this.drawing, version] = [answer, answer.drawing ?? this.drawing, answer.version];
        this.dispatchEvent(new Event("view"));
      }
    }
  }

  // While a drag or a form holds the view, the plan under it does not change.
  hold(holder) {
    this.#holds.add(holder);
  }

  release(holder) {
    if (this.#holds.delete(holder)) this.dispatchEvent(new Event("released"));
  }

  // Gives the answer, or `{refused}` with the reason why there is none.
  async ask(path, options) {
    try {
      const response = await fetch(path, options);
      if (response.headers.get("content-type") === "application/json") return await response.json();
      return { refused: response.status === 403 ? NOT_RUNNING : await response.text() };
    } catch {
      return { refused: NOT_RUNNING };
    }
  }

  // An action names the view on which it was made, so that the server can tell if that is stale.
  act(fields) {
    const { revision, plan } = this.view;
    const body = JSON.stringify({ ...fields, revision, plan });
    return this.ask("act", { method: "POST", headers: { "content-type": "application/json" }, body });
  }
}
