// The form for selling, with a summary that follows it.

import { exclusively, explain, say, showNotice, showQuestion } from "./activity.js";
import { sendAll } from "./send.js";
import { ask, base, parse } from "./server.js";
import { accountOrAsk, onAccount, wallet } from "./wallet.js";

const TYPING_MILLISECONDS = 350;
const element = (id) => document.getElementById(id);

export function startSell(form) {
  const button = element("open");
  let summarised = null; // only terms that the summary shows can be sent
  let isTouched = false;
  let timer;

  const fields = () => ({ ...Object.fromEntries(new FormData(form)), owner: wallet?.account ?? "" });
  const isCurrent = (asked) => JSON.stringify(asked) === JSON.stringify(fields());

  function showWhatApplies() {
    for (const field of form.querySelectorAll("[data-when]")) {
      const [name, value] = field.dataset.when.split("=");
      field.hidden = field.querySelector("input").disabled = form.elements[name].value !== value;
    }
  }

  async function summarise() {
    const asked = fields();
    const answer = await ask("/sell/review", asked).catch((error) => ({ problem: explain(error) }));
    if (!isCurrent(asked)) return;
    showNotice(element("offer-problem"), answer.problem, "warn");
    if (answer.question) showQuestion(element("offer-problem"), answer.question, changed);
    element("summary").replaceChildren(...parse(answer.html ?? "").body.childNodes);
    element("forfeit-suggested").textContent = answer.penalty ? `Here that is ${answer.penalty}.` : "";
    summarised = answer.problem || answer.question ? null : asked;
    button.disabled = !summarised;
  }

  function changed(event) {
    isTouched = true;
    showWhatApplies();
    if (summarised && isCurrent(summarised)) return;
    summarised = null;
    button.disabled = true;
    clearTimeout(timer);
    // The summary tries the relay, so a half-typed address must not reach it.
    const isTypingRelay = event?.type === "input" && event.target.name === "relay";
    if (!isTypingRelay) timer = setTimeout(summarise, TYPING_MILLISECONDS);
  }

  async function open() {
    const [owner, asked] = [accountOrAsk(), summarised];
    if (!owner || !asked) return;
    say("Preparing the auction…");
    const fate = await sendAll(owner, await ask("/sell/open", asked), { notDone: "No auction was opened." });
    location.assign(fate.auction ? `${base}/auctions/${fate.auction}` : `${base}/mine`);
  }

  form.addEventListener("input", changed);
  form.elements.relay.addEventListener("blur", changed);
  form.addEventListener("submit", (event) => event.preventDefault());
  button.addEventListener("click", () => exclusively(open));
  onAccount(() => isTouched && changed());
  showWhatApplies();
}
