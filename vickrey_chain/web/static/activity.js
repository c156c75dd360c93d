// The line at the foot of the window that says what is going on, and what went wrong.

import { Problem } from "./server.js";

const box = document.getElementById("activity");
const [line, dismiss] = box.children;
let isBusy = false;

/** The tone is "busy", "good" or "bad". With no text, the line goes away. */
export function say(text, tone = "busy") {
  line.textContent = text;
  box.className = text ? `shown ${tone}` : "";
  dismiss.hidden = !text;
}

export const explain = (error) =>
  error instanceof Problem ? error.message : "Something went wrong in this page. Load it again.";

/** One piece of work at a time, so that a second click cannot send a second transaction. */
export async function exclusively(work) {
  if (isBusy) return;
  isBusy = true;
  try {
    await work();
  } catch (error) {
    say(explain(error), "bad");
  } finally {
    isBusy = false;
  }
}

/** A sentence in a place of the page's own. With no text, it clears the place. */
export function showNotice(place, text, tone = "bad") {
  const notice = Object.assign(document.createElement("p"), { className: `notice ${tone}` });
  notice.textContent = text;
  place.replaceChildren(...(text ? [notice] : []));
}

dismiss.addEventListener("click", () => say(""));
