// What a personal site adds to reading: a wallet, the forms, and the buttons on an auction.

import { exclusively, say } from "./activity.js";
import { startBid } from "./bid.js";
import { refresh, showFor } from "./live.js";
import { startSell } from "./sell.js";
import { sendAll, sayWhileDone } from "./send.js";
import { ask } from "./server.js";
import { accountOrAsk, findWallets, onAccount } from "./wallet.js";

const DONE = {
  cancel: "The auction is cancelled.",
  pay: "The price is paid.",
  withdraw: "What was due to you has been sent to your account.",
};

const NOT_DONE = {
  advance: "That did not move the auction on.",
  cancel: "The auction is not cancelled.",
  pay: "The price is not paid. Pay before the deadline, or the bond is lost.",
  withdraw: "What is due to you is still in the escrow.",
};

// By the action, and the event of the step before the one that failed.
const LOT_NOT_SENT = {
  cancel: { Ended: "The auction is cancelled, but the lot is still in the escrow. Withdraw it." },
  withdraw: { Withdrawn: "The money has been sent, but the lot is still in the escrow. Withdraw it." },
};

const SENT = {
  Withdrawn: "The money has been sent to your account.",
  LotClaimed: "The lot has been sent to your account.",
};

const said = (id) => document.getElementById(id)?.textContent ?? "";

async function act({ action, number }) {
  const path = `/auctions/${number}/${action}`;
  if (action === "close") {
    await ask(path);
    scrollTo(0, 0); // where the price is about to narrow
    return say("");
  }
  const owner = accountOrAsk();
  if (!owner) return;
  say("Preparing the transaction…");
  const batch = await ask(path, { owner });
  const wasOver = said("money");
  const notDone = NOT_DONE[action];
  const { sent, event } = await sendAll(owner, batch, { notDone, notDoneLater: LOT_NOT_SENT[action] });
  await refresh();
  // A withdrawal sends the money, the lot or both, and can first end an overdue auction.
  let done = DONE[action];
  if (action === "withdraw" && (batch.transactions.length === 1 || !SENT[event])) done = SENT[event];
  if (!done) done = `Done. ${said("ending") || said("step")}`;
  else if (action === "withdraw" && !wasOver) done = `${said("ending")} ${done}`.trim();
  sayWhileDone(sent, done, notDone);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-action]");
  if (button) exclusively(() => act({ ...button.dataset }));
});

for (const [id, start] of [["bid", startBid], ["sell", startSell]]) {
  const form = document.getElementById(id);
  if (form) start(form);
}
onAccount(showFor);
findWallets();
