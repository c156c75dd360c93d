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

export const isSaying = (text) => line.textContent === text;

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

/** Asks which way an amount is meant, and writes the answer into its field. */
export function showQuestion(place, { field, text, choices }, answered) {
  const [notice, words, buttons] = ["div", "p", "p"].map((tag) => document.createElement(tag));
  [notice.className, words.textContent, buttons.className] = ["notice warn", text, "buttons"];
  for (const { value, label } of choices) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: label });
    button.addEventListener("click", () => {
      const input = document.getElementById(field);
      input.value = value;
      input.focus({ preventScroll: true });
      place.replaceChildren();
      answered();
    });
    buttons.append(button);
  }
  notice.append(words, buttons);
  place.replaceChildren(notice);
}

dismiss.addEventListener("click", () => say(""));
