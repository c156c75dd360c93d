// The form for a bid. The amount leaves it only in the body of a request to our own process.

import { exclusively, explain, say, showNotice, showQuestion } from "./activity.js";
import { sendAll } from "./send.js";
import { askInSecret, base, parse } from "./server.js";
import { accountOrAsk, onAccount, wallet } from "./wallet.js";

const element = (id) => document.getElementById(id);

export function startBid(form) {
  const path = `/auctions/${document.body.dataset.auction}`;
  const input = element("amount");
  let reviewed = null;
  let awaitsWallet = false;

  function forget() {
    reviewed = null;
    element("reviewed").hidden = true;
    element("review").hidden = false;
    element("reviewed-amount").textContent = "";
    if (element("amount-problem").querySelector("button")) showProblem("");
  }

  function showProblem(text) {
    showNotice(element("amount-problem"), text);
    input.setAttribute("aria-invalid", Boolean(text));
  }

  async function review() {
    const asked = { owner: accountOrAsk(), amount: input.value.trim() };
    awaitsWallet = !asked.owner;
    if (awaitsWallet) return;
    showProblem("");
    say("Checking the bid…");
    try {
      const { html, terms, amount, question } = await askInSecret(`${path}/review`, asked);
      if (asked.amount !== input.value.trim() || asked.owner !== wallet?.account) return;
      if (question) return showQuestion(element("amount-problem"), question, () => exclusively(review));
      element("reviewed-amount").textContent = amount;
      element("summary").replaceChildren(...parse(html).body.childNodes);
      reviewed = { ...asked, terms };
    } catch (error) {
      return showProblem(explain(error));
    } finally {
      say("");
    }
    element("reviewed").hidden = false;
    element("review").hidden = true;
    element("reviewed-heading").focus();
  }

  async function seal() {
    const asked = reviewed;
    say("Sealing the bid…");
    const batch = await askInSecret(`${path}/seal`, asked);
    if (asked !== reviewed) return say("The bid or the account changed, so nothing was sent.", "bad");
    input.readOnly = true; // what is on the screen stays what the wallet is asked to send
    const ifLost =
      "vickrey web does not answer. If your wallet has sent the bid, or still does, it stands with " +
      "no agent and can be ejected. Start vickrey web again, with the same key, before bidding " +
      `closes at ${element("seal").dataset.closes}, and open the address that it prints.`;
    await sendAll(asked.owner, batch, { notDone: "This bid is not placed.", ifLost }).finally(() => (input.readOnly = false));
    input.value = "";
    location.assign(base + path);
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    exclusively(review);
  });
  element("seal").addEventListener("click", () => exclusively(seal));
  input.addEventListener("input", forget);
  onAccount((account) => {
    forget();
    if (account && awaitsWallet) exclusively(review);
  });
  addEventListener("pagehide", () => {
    input.value = "";
    forget();
  });
}
