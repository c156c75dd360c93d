"""Someone at a real browser, with a wallet that announces itself by EIP-6963 and sends to Anvil."""

import json
import os
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.web.sites import PATIENCE
from vickrey_chain.chain.transport import NodeRefused

DESKTOP, PHONE = {"width": 1200, "height": 900}, {"width": 360, "height": 740}

# The other rules go by the markup, which is the same at any size and in either scheme.
_RULES_OF_LOOKS = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]
_SERIOUS_FINDINGS = """async (options) =>
  (await axe.run({ ...options, resultTypes: ["violations"] })).violations
    .filter((each) => ["serious", "critical"].includes(each.impact))
"""
_WALLET = """
const listeners = {};
const provider = {
  on: (name, listener) => (listeners[name] ??= []).push(listener),
  request: async (asked) => {
    const { result, error } = await window.askWallet(asked.method, asked.params ?? []);
    if (error) throw error;
    return result;
  },
};
window.emitFromWallet = (name, value) => listeners[name]?.forEach((each) => each(value));
"""
_ANNOUNCED = """
const detail = { info: { rdns: "test.wallet", name: "Test <b>wallet</b>" }, provider };
addEventListener("eip6963:requestProvider", () =>
  dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail })));
"""
_INJECTED = "window.ethereum = provider;"


class BrowserWallet:
    def __init__(self, world, address):
        self.node = world.node
        self.address = address
        self.chain_id = world.node.chain_id
        self.announces = True
        self.declines = False
        self.gas = None
        """With a limit it does not estimate, so a revert is mined."""
        self.before_sending = lambda: None
        self.wrap = lambda transaction: transaction
        """What it sends in place of what it was asked to, as a smart account does."""
        self.methods = set()
        self.sent = []

    def ask(self, method, params):
        self.methods.add(method)
        if self.declines and method not in ("eth_chainId", "eth_accounts"):
            return {"error": {"code": 4001, "message": "User rejected the request."}}
        match method:
            case "eth_chainId":
                return {"result": hex(self.chain_id)}
            case "eth_accounts" | "eth_requestAccounts":
                return {"result": [self.address.lower()]}
            case "wallet_switchEthereumChain":
                self.chain_id = int(params[0]["chainId"], 16)
                return {"result": None}
            case "eth_sendTransaction":
                return self._send(params[0])
        return {"error": {"code": 4200, "message": "Unsupported method"}}

    def _send(self, transaction):
        self.before_sending()
        transaction = self.wrap(transaction)
        self.node.request("anvil_impersonateAccount", [transaction["from"]])
        try:
            gas = self.gas or self.node.request("eth_estimateGas", [transaction])
            result = self.node.request("eth_sendTransaction", [transaction | {"gas": gas}])
        except NodeRefused as error:
            return {"error": {"code": -32603, "message": str(error)}}
        self.sent.append(transaction)
        return {"result": result}


class Visitor:
    def __init__(self, browser, site, wallet=None, **options):
        self.site, self.wallet = site, wallet
        self.context = browser.new_context(viewport=DESKTOP, **options)
        self.context.set_default_timeout(1000 * PATIENCE)
        if wallet:
            self.context.expose_function("askWallet", wallet.ask)
            self.context.add_init_script(_WALLET + (_ANNOUNCED if wallet.announces else _INJECTED))
        self.page = self.context.new_page()
        self.addresses, self.faults = [], []
        self.page.on("request", lambda request: self.addresses.append(request.url))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.page.on("console", self._note_violation)

    def _note_violation(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def go(self, path=""):
        assert self.page.goto(self.site.url + path).status != 500, self.site.log.read_text()
        return self

    def click(self, name):
        button, link = (self.page.get_by_role(role, name=name) for role in ("button", "link"))
        button.or_(link).click()

    def fill(self, **fields):
        for name, text in fields.items():
            self.page.locator(f"#{name}").fill(text)

    def sees(self, text, within="body"):
        expect(self.page.locator(within)).to_contain_text(text, use_inner_text=True)

    def connect(self):
        self.click("Connect a wallet")
        self.click("Test <b>wallet</b>" if self.wallet.announces else "Browser wallet")
        self.sees(self.wallet.address.lower()[:6], "#wallet")
        return self

    def change_account(self, address):
        self.wallet.address = address
        self.page.evaluate("each => emitFromWallet('accountsChanged', [each])", address.lower())
        self.sees(address.lower()[-4:], "#wallet")

    def open_auction(self, choices=(), **fields):
        """Returns its number."""
        self.click(re.compile("^Sell$"))
        self.page.get_by_text("More terms").click()
        for label in choices:
            self.page.get_by_label(label).check()
        self.fill(**fields)
        self.click("Open the auction")
        self.page.wait_for_url(re.compile(r"/auctions/\d+$"))
        return int(self.page.url.rpartition("/")[2])

    def review(self, number, amount):
        if not self.page.url.endswith(f"/auctions/{number}"):
            self.go(f"auctions/{number}")
        self.click("Place a sealed bid")
        self.page.wait_for_url("**/bid")
        self.fill(amount=amount)
        self.click("Review the bid")
        self.sees("Check, and then confirm")

    def bid(self, number, amount):
        self.review(number, amount)
        self.click("Seal the bid")
        self.sees("Your bid is sealed")

    def look(self, name):
        """Light on a desktop and dark on a phone: it fits, and axe finds nothing serious.

        It names no flag. With `SCREENSHOTS` set to a folder, a picture of each goes there.
        """
        assert not re.search(r"(?<!\w)--[a-z]", self.page.locator("body").text_content()), name
        self.page.evaluate(Axe().axe_script)
        passes = ("dark", PHONE, {"runOnly": _RULES_OF_LOOKS}), ("light", DESKTOP, {})
        for scheme, size, options in passes:
            self.page.emulate_media(color_scheme=scheme)
            self.page.set_viewport_size(size)
            if folder := os.environ.get("SCREENSHOTS"):
                self.page.screenshot(path=Path(folder) / f"{name}-{scheme}.png", full_page=True)
            assert self.page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
            serious = self.page.evaluate(_SERIOUS_FINDINGS, options)
            assert not serious, json.dumps(serious, indent=1)
