// What a personal site adds to reading: a wallet, the forms, and the buttons on an auction.

import { exclusively, say } from "./activity.js";
import { startBid } from "./bid.js";
import { refresh, showFor } from "./live.js";
import { startSell } from "./sell.js";
import { sendAll } from "./send.js";
import { ask } from "./server.js";
import { accountOrAsk, findWallets, onAccount } from "./wallet.js";

const DONE = {
  advance: "Done. The auction has moved on.",
  cancel: "The auction is cancelled.",
  pay: "The price is paid.",
  withdraw: "It has been sent to your account.",
};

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
  await sendAll(owner, (await ask(path, { owner })).transactions);
  await refresh();
  say(DONE[action], "good");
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
