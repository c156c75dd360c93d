"""What can go wrong between a page and a wallet, and what a hostile seller can put on a page."""

import re

import pytest

from tests.support.world import ETH
from tests.web.visitor import BrowserWallet

MARKUP = '</title></bdi><script>alert(1)</script><img src=x onerror="alert(2)">'
REVERSED = "\N{RIGHT-TO-LEFT OVERRIDE}HTE 001"


@pytest.fixture
def sale(world, site, relay):
    """A new one, that the site has seen."""
    sale = world.create(title="A lamp", relay=relay.url, bits=16, tick="0.001", penalty="13")
    sale.number = sale.escrowed.number
    site.shows(f"auctions/{sale.number}", "A lamp")
    return sale


def token_named(world, symbol):
    """A token that gives this symbol, and 18 as its answer to anything else."""
    text = symbol.encode()
    answer = (32).to_bytes(32) + len(text).to_bytes(32) + text + bytes(-len(text) % 32)
    code = bytes.fromhex(
        "5f3560e01c 6395d89b41 14 6016 57"  # if the selector is symbol()'s, jump
        "6012 5f52 6020 5ff3"  # return 18
        f"5b 60{len(answer):02x} 80 6020 5f 39 5f f3"  # return what follows the code
    )
    address = world.wallet().address
    world.node.request("anvil_setCode", [address, "0x" + (code + answer).hex()])
    return address


def test_with_no_wallet_a_development_account_bids(visit, site, sale):
    guest = visit(site).go(f"auctions/{sale.number}/bid")
    guest.look("bid")
    guest.fill(amount="2")
    guest.click("Review the bid")
    guest.sees("No wallet was found in this browser")
    guest.look("no-wallet")
    assert site.ready["agent"] not in guest.page.locator("#wallets").inner_html()
    guest.click("Account 3")
    guest.click("Seal the bid")
    guest.sees("Your bid is sealed")
    assert sale.auction.status().bidders == ["0x90F79bf6EB2c4f870365E785982E1f101E93b906"]


def test_each_trouble_with_a_wallet_gets_a_sentence_and_sends_nothing(visit, site, sale, world):
    wallet = BrowserWallet(world, world.wallet(100 * ETH).address)
    bidder = visit(site, wallet).go()

    wallet.declines = True
    bidder.click("Connect a wallet")
    bidder.click("Test <b>wallet</b>")
    bidder.sees("You declined to connect your wallet")

    wallet.declines, wallet.chain_id = False, 1
    bidder.connect().review(sale.number, "2")
    bidder.click("Seal the bid")
    bidder.sees("Your wallet is on another chain, so that was not sent")
    bidder.look("wrong-chain")
    bidder.click("Switch chain")
    bidder.page.locator("#wrong-chain").wait_for(state="hidden")

    wallet.declines = True
    bidder.click("Seal the bid")
    bidder.sees("You declined in your wallet")

    bidder.change_account(world.wallet(100 * ETH).address)
    bidder.sees("Your wallet changed to the account")
    assert bidder.page.locator("#seal").is_hidden()  # the review was of another account
    assert wallet.sent == []
    assert sale.auction.status().bidders == []


def test_a_wallet_that_does_not_announce_itself_can_bid(visit, site, sale, world):
    wallet = BrowserWallet(world, world.wallet(100 * ETH).address)
    wallet.announces = False
    visit(site, wallet).go().connect().bid(sale.number, "2")
    assert sale.auction.status().bidders == [wallet.address]


@pytest.mark.parametrize(
    ("gas", "sentence"),
    [(None, "The contract refuses that"), (hex(10**6), "failed, and cost only its gas")],
    ids=["estimated", "mined"],
)
def test_a_revert_is_explained(someone, sale, world, gas, sentence):
    bidder = someone()
    bidder.review(sale.number, "2")
    bidder.wallet.gas = gas
    bidder.wallet.before_sending = lambda: sale.auction.cancel(sale.seller)
    bidder.click("Seal the bid")
    bidder.sees(f"{sentence}: the auction is cancelled", "#activity")
    if gas:
        bidder.look("revert")


def test_the_amount_is_only_in_its_confirmation(someone, site, sale):
    bidder, answers = someone(), []
    bidder.page.on("requestfinished", lambda request: answers.append(request))
    bidder.go(f"auctions/{sale.number}/bid").fill(amount="41.2375")
    bidder.click("Review the bid")
    bidder.sees("off the tick", "#amount-problem")
    bidder.look("bid-refused")
    bidder.fill(amount="41.237")
    bidder.click("Review the bid")
    bidder.sees("41.237 ETH", "#reviewed")
    assert bidder.page.locator("#amount").get_attribute("name") is None
    assert bidder.page.locator("#amount").get_attribute("autocomplete") == "off"
    refused, confirmed = (e.response().json() for e in answers if e.url.endswith("/review"))
    assert confirmed.pop("amount") == "41.237 ETH"
    texts = [str(refused), str(confirmed)]
    bidder.click("Seal the bid")
    bidder.sees("Your agent plays for you")

    stored = bidder.page.evaluate("JSON.stringify([{...localStorage}, {...sessionStorage}])")
    assert (stored, bidder.context.cookies()) == ('[{},{"vickrey-wallet":"test.wallet"}]', [])
    seen = [*texts, *bidder.addresses, str(bidder.wallet.sent), site.log.read_text()]
    assert not [each for each in seen if "41.237" in each or "41237" in each]
    assert site.url.split("/")[3] not in site.log.read_text()
    bidder.page.go_back()
    assert bidder.page.locator("#amount").input_value() == ""


def test_a_sellers_markup_stays_text(someone, site, world):
    token = token_named(world, f"<img src=x onerror=alert(3)>{REVERSED}")
    title, description = MARKUP + REVERSED + "W" * 90, f"{MARKUP}\n`x` {{{{ 7 * 7 }}}}"
    sale = world.create(title=title, description=description, currency=token)
    number, shown = sale.escrowed.number, title.replace("\u202e", "\\u202e")
    assert sale.escrowed.currency.symbol.startswith("<img")
    site.shows(f"?q={number}", "WWWW")
    reader = someone().go(f"?q={number}")

    def stays_text():
        reader.sees(shown, "main")
        assert reader.page.locator("main img, main script").count() == 0
        assert "\u202e" not in reader.page.content()

    stays_text()
    reader.look("hostile-list")
    reader.go(f"auctions/{number}")
    stays_text()
    reader.sees("`x` {{ 7 * 7 }}")
    reader.sees("From 0 to 15 tokens")
    assert reader.page.title().startswith(MARKUP)
    reader.look("hostile-auction")
    reader.go("sell").fill(title=title, max_price="3", currency=token)
    stays_text()
    reader.go().fill(q=MARKUP)
    reader.click("Search")
    reader.sees(f"1 auction for “{MARKUP}”")

    reader.page.evaluate("""() => document.body.append(
        Object.assign(document.createElement("script"), {textContent: "window.ran = true"}))""")
    assert reader.page.evaluate("window.ran") is None
    assert "Content Security Policy" in reader.faults.pop()


def test_reading_needs_no_javascript(visit, site, sale):
    sale.bid(5)
    site.shows(f"auctions/{sale.number}", "1 sealed bid")
    reader = visit(site, java_script_enabled=False).go()
    reader.fill(q=f"#{sale.number}")
    reader.click("Search")
    reader.click("A lamp")
    reader.sees(re.compile(r"Bidding closes in (1h|59m)"))
    reader.sees("Seat 0 placed a sealed bid")
    reader.click("Place a sealed bid")
    reader.sees("Bidding needs JavaScript")
    reader.go("mine").fill(account=sale.wallets[0].address)
    reader.click("Look up")
    reader.sees("Seat 0, with its bond locked")
