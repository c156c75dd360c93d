"""Several auctions at once among hostile parties, on a chain and in `model.Book` side by side."""

from collections import Counter
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field

from tests.contracts.model import UNDECIDED, Book
from tests.contracts.sales import (
    arm,
    balance,
    escrow_holds,
    hook_error,
    hooked_wallet,
    next_block_at,
    open_sale,
    refusal,
    undone,
)
from tests.support.world import World
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.model.lot import LotKind

TOKENS = ("PlainToken", "TetherLike", "HookedToken", "QuietToken", "FeeToken")
LOTS = ("Collectible", "HookedLot")
EDITIONS, EDITION_IDS = ("Editions", "HookedEditions", "ShortEditions"), (0, 1)
HOOKED = ("HookedToken", "HookedLot", "HookedEditions")
PLENTY = 2**100


class SteadyWorld(World):
    """Each block takes a second, whatever the wall clock does, so that a seed fixes a run."""

    def __init__(self, url):
        super().__init__(url)
        self.node.request("anvil_setBlockTimestampInterval", [1])

    def skip_to(self, moment):
        if moment > self.node.block().timestamp:
            self.node.request("anvil_removeBlockTimestampInterval", [])
            next_block_at(self, moment)
            self.node.request("evm_mine", [])
            self.node.request("anvil_setBlockTimestampInterval", [1])


@dataclass
class Entry:
    """An auction, its book, and the forced step that is under way in it."""

    sale: object
    book: Book
    deadline: int | None = None
    posted: set = field(default_factory=set)


class Market:
    def __init__(self, world, players):
        self.world, self.counts = world, Counter()
        self.assets = {name: world.deploy_mock(name) for name in TOKENS + LOTS + EDITIONS}
        self.names = {mock.address: name for name, mock in self.assets.items()}
        recipient = world.deploy_mock("HookedRecipient")
        hooked = [hooked_wallet(world, recipient) for _ in range(players)]
        self.wallets = {wallet.address: wallet for wallet, _ in hooked}
        self.hooks = {wallet.address: code for wallet, code in hooked}
        self.hooks |= {self.assets[n].address: self.assets[n] for n in HOOKED}
        self.rejecting, self.blocked, self.paused = set(), set(), False
        self.live, self.emptied = [], []
        for name in TOKENS:
            for address, wallet in self.wallets.items():
                world.send(self.assets[name].call("mint", address, PLENTY))
                world.send(self.assets[name].call("approve", world.contract, PLENTY), wallet)

    def stock_editions(self):
        for token in (self.assets[name] for name in EDITIONS):
            for address, wallet in self.wallets.items():
                for token_id in EDITION_IDS:
                    self.world.send(token.call("mint", address, token_id, PLENTY))
                self.world.send(token.call("setApprovalForAll", self.world.contract, True), wallet)

    @property
    def now(self):
        """The time of the next block."""
        return self.world.node.block().timestamp + 1

    def open(self, seller, **terms):
        sale = open_sale(self.world, seller=self.wallets[seller], **terms)
        extras = {
            name: terms[name] for name in ("units", "lot_kind", "lot_amount") if name in terms
        }
        book = Book(sale.terms, seller, terms["listing"].invited, terms["penalty"], **extras)
        self.live.append(Entry(sale, book))
        return self.live[-1]

    def token_of(self, entry):
        return self.assets.get(self.names.get(entry.book.terms.currency))

    def attempt(self, call, caller, expected):
        """The call must meet the expected error, or be mined. Returns its receipt, if it was."""
        wallet = self.wallets.get(caller)
        assert refusal(self.world, call, wallet) == expected, call
        if expected:
            self.counts["reverts"] += 1
            self.counts[expected] += 1
            return None
        return self.world.send(call, wallet)

    def why_not_move(self, asset, party, amount=0):
        """What stops an asset from moving between the escrow and the party."""
        name = self.names.get(asset)
        hooked = {asset, party} if asset == ZERO_ADDRESS or name in LOTS + EDITIONS else {asset}
        if hooked & self.rejecting or (name == "TetherLike" and party in self.blocked):
            return "Error"
        if name == "QuietToken" and self.paused:
            return "SafeERC20FailedOperation"
        return "InexactTransfer" if name == "FeeToken" and amount >= 100 else None

    def set_hook(self, address, *, rejects=False, calls=None):
        arm(self.world, self.hooks[address], rejects=rejects, calls=calls)
        (self.rejecting.add if rejects else self.rejecting.discard)(address)

    def set_blocked(self, address, blocked):
        self.world.send(self.assets["TetherLike"].call("setBlocked", address, blocked))
        (self.blocked.add if blocked else self.blocked.discard)(address)

    def set_paused(self, paused):
        self.world.send(self.assets["QuietToken"].call("setPaused", paused))
        self.paused = paused

    def withdraw(self, entry, caller, to):
        self._send_money(entry, entry.sale.escrowed.withdraw(to), caller, caller, to)

    def pay_out(self, entry, caller, bidder):
        call, error = entry.sale.escrowed.pay_out(bidder), entry.book.why_not_pay_out(bidder)
        self.counts["payouts"] += self._send_money(entry, call, caller, bidder, bidder, error)

    def claim_lot(self, entry, caller, to):
        self._send_lot(entry, entry.sale.escrowed.claim_lot(to), caller, caller, to)

    def deliver_lot(self, entry, caller, bidder):
        call, error = entry.sale.escrowed.deliver_lot(bidder), entry.book.why_not_pay_out(bidder)
        self.counts["lots delivered"] += self._send_lot(entry, call, caller, bidder, bidder, error)

    def check(self, *, everything=False):
        """The chain must be as the books say, in every auction and not only the one that moved."""
        for entry in self.live + self.emptied if everything else self.live:
            self._check_auction(entry)
        held = Counter()
        for book in (entry.book for entry in self.live + self.emptied):
            held[book.terms.currency] += book.held
            if book.lot_kind is LotKind.ERC_20:
                held[book.terms.lot_token] += book.lot_held
            elif book.lot_kind is LotKind.ERC_1155:
                held[book.terms.lot_token, book.terms.lot_id] += book.lot_held
        for token in (None, *(self.assets[name] for name in TOKENS)):
            assert escrow_holds(self.world, token) == held[token.address if token else ZERO_ADDRESS]
        for address, token_id in [key for key in held if isinstance(key, tuple)]:
            token = self.assets[self.names[address]]
            stored = self.world.node.read(token, "balanceOf", self.world.contract, token_id)
            assert stored == held[address, token_id]

    def retire(self):
        for entry in [each for each in self.live if each.book.is_emptied]:
            names = [event.name for event in entry.sale.snapshot().events]
            awards = names.count("Awarded" if entry.book.units == 1 else "UnitsAwarded")
            assert (names.count("Ended"), awards) == (1, bool(entry.book.winners))
            assert entry.book.held == entry.book.burnt
            self.live.remove(entry)
            self.emptied.append(entry)

    def count_reentries(self):
        """A hook's own call has only ever been an order to the escrow, from within the escrow."""
        for code in self.hooks.values():
            if calls := self.world.node.read(code, "calls"):
                assert hook_error(self.world, code) == "ReentrancyGuardReentrantCall"
                self.counts["re-entries refused"] += calls

    @contextmanager
    def digression(self):
        """Afterwards the chain, the books and the counts are as they were."""
        kept = ("live", "emptied", "rejecting", "blocked", "paused", "counts")
        shared = {id(entry.sale): entry.sale for entry in self.live + self.emptied}
        saved = deepcopy({name: getattr(self, name) for name in kept}, shared)
        with undone(self.world):
            yield
        vars(self).update(saved)

    def _send_money(self, entry, call, caller, account, to, error=None):
        book, token = entry.book, self.token_of(entry)
        amount, before = book.owed[account], balance(self.world, to, token)
        error = error or (self.why_not_move(book.terms.currency, to) if amount else "NothingOwed")
        if receipt := self.attempt(call, caller, error):
            fee = receipt.fee if to == caller and not token else 0
            if self.names.get(book.terms.currency) == "FeeToken":
                fee = amount // 100
            assert balance(self.world, to, token) - before == amount - fee
            del book.owed[account]
            self.counts["withdrawals"] += 1
            self.counts["refunds before the end"] += book.status is Status.OPEN
        return bool(receipt)

    def _send_lot(self, entry, call, caller, account, to, error=None):
        book = entry.book
        due = book.units_due[account]
        error = error or (self.why_not_move(book.terms.lot_token, to) if due else "NoLotToClaim")
        before = self._lot_balance(book, to)
        if receipt := self.attempt(call, caller, error):
            assert self._lot_balance(book, to) - before == due * (book.lot_amount or 1)
            book.lot_sent_to = to
            book.units_taken[account] += due
            self.counts["lots claimed"] += 1
            self.counts[f"{book.lot_kind.label} lots claimed"] += 1
            self.counts["unsold units returned"] += account == book.seller and due < book.units
        return bool(receipt)

    def _lot_balance(self, book, account):
        if not book.terms.has_lot:
            return 0
        token_id = [book.terms.lot_id] * (book.lot_kind is LotKind.ERC_1155)
        token = self.assets[self.names[book.terms.lot_token]]
        return self.world.node.read(token, "balanceOf", account, *token_id)

    def _check_auction(self, entry):
        book, escrowed, stored = entry.book, entry.sale.escrowed, entry.sale.stored()
        winner, bidders = book.winner or ZERO_ADDRESS, list(book.bids)
        assert (stored.status, stored.winner, stored.price) == (book.status, winner, book.price)
        assert [bidders[seat] for seat in stored.active] == book.remaining
        if book.status is not Status.OPEN or book.bids:
            owed = Counter({address: escrowed.owed(address) for address in self.wallets})
            assert owed == book.owed
        assert set(filter(escrowed.asks_for_payout, bidders)) == book.asked_for_payout
        assert book.status in UNDECIDED or not book.locked
        if book.units > 1:
            assert list(filter(escrowed.has_won, bidders)) == book.winners
            assert (
                Counter({each: escrowed.units_due(each) for each in self.wallets}) == book.units_due
            )
        elif book.terms.has_lot:
            assert escrowed.lot_due_to() == (book.lot_due_to or ZERO_ADDRESS)
        if book.terms.has_lot and book.lot_kind is LotKind.ERC_721:
            lot = self.assets[self.names[book.terms.lot_token]]
            owner = self.world.node.read(lot, "ownerOf", book.terms.lot_id)
            assert owner == (book.lot_sent_to or self.world.contract)
