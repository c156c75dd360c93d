"""A deployment as any number of visitors see it, at the cost to the node of one.

One thread keeps the catalogue up to date. All else is read when it is first asked for, and kept
until the catalogue shows that something has happened in that auction.
"""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from functools import lru_cache, partial
from typing import NamedTuple, Self

from vickrey_chain.api.chain import Chain, node_of
from vickrey_chain.chain.news import Reading
from vickrey_chain.chain.transport import outlast
from vickrey_chain.errors import BadInput, VickreyError, safe_message
from vickrey_chain.escrow.ledger.duty import duty as duty
from vickrey_chain.escrow.ledger.standing import Standing as Standing
from vickrey_chain.explorer.audit_queue import Audited, AuditQueue
from vickrey_chain.explorer.catalogue import Catalogue, Revision, contracts_at
from vickrey_chain.explorer.spectator_pool import Play, RelayPolicy, SpectatorPool
from vickrey_chain.explorer.watch import Overview, Watch
from vickrey_chain.model.values import Address

_MOST_WATCHED = 256
_MOST_DUES = 4096


class NoSuchAuction(BadInput):
    """The deployment has none of that number."""


class Due(NamedTuple):
    """What an account can collect from an auction now: base units, and units of the lot."""

    amount: int = 0
    units: int = 0

    def __bool__(self) -> bool:
        return bool(self.amount or self.units)


class _KnownDue(NamedTuple):
    due: Due
    revision: Revision
    block: int


class Explorer:
    """It works inside its `with` block. Any thread may use it."""

    def __init__(self, chain: Chain, contract: Address, relays: RelayPolicy) -> None:
        self.chain = chain
        self.catalogue = Catalogue(node_of(chain), contracts_at(chain, contract))
        self.node, self.contract = self.catalogue.node, self.catalogue.deployment.escrow.address
        self._spectators = SpectatorPool(relays)
        self._audits = AuditQueue()
        self._watches = lru_cache(_MOST_WATCHED)(partial(Watch, self.catalogue))
        self._dues: OrderedDict[tuple[int, str], _KnownDue] = OrderedDict()
        self._lock, self._dues_lock = threading.Lock(), threading.Lock()
        self._wake, self._is_closed = threading.Event(), False

    def __enter__(self) -> Self:
        outlast(self.catalogue.refresh, self.node.report)
        threading.Thread(target=self._keep_up, name="vickrey-catalogue", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        self._wake.set()
        self._spectators.close()

    def hurry(self) -> None:
        """Refresh now, since a transaction is known to have been mined."""
        self._wake.set()

    def listed(self, number: int) -> Standing:
        if (found := self.catalogue.auctions.get(number)) is None:
            raise NoSuchAuction(f"this deployment has no auction {number}")
        return found

    def watch(self, number: int) -> Watch:
        self.listed(number)
        with self._lock:  # or two first visitors could each get their own
            return self._watches(number)

    def overview(self, number: int) -> Overview:
        return self.watch(number).overview()

    def play(self, overview: Overview) -> Play | None:
        """None unless the bidders are working out the price."""
        if overview.situation.view is None:
            return None
        return self._spectators.play(self.watch(overview.auction.number), overview)

    def audit(self, number: int, visitor: str) -> Audited | None:
        """The latest, if one is done. If that is out of date, another is begun."""
        watch, revision = self.watch(number), self.catalogue.revision(number)
        if self.catalogue.problem is None:
            self._audits.ask(number, revision, visitor, lambda: watch.new_handle().audit())
        audited = self._audits.result(number)
        is_undone = audited and audited.revision.reorganisations != revision.reorganisations
        return None if is_undone else audited

    def due(self, listed: Standing, account: str) -> Due | None:
        """For a `checked` auction. None while the node cannot say."""
        if not (listed.has_result or listed.ejected):
            return Due()
        key, revision = (listed.number, account), self.catalogue.revision(listed.number)
        if self.catalogue.problem is not None:
            known = self._dues.get(key)
            return known.due if known and known.revision == revision else None
        with self._dues_lock:
            known, block = self._dues.get(key), self.catalogue.read_to
            # A withdrawal changes nothing that a check sees, and its event could be missed.
            if not known or known.revision != revision or (known.due and known.block != block):
                try:
                    known = _KnownDue(self._read_due(listed, account), revision, block)
                except VickreyError:
                    return None
                self._dues[key] = known
                if len(self._dues) > _MOST_DUES:
                    self._dues.popitem(last=False)
            return known.due

    def stamp(self, number: int | None) -> Hashable:
        """It changes when there is news of the auction, or with None of any. It never waits."""
        catalogue, now = self.catalogue, self.catalogue.now
        if number is None or (listed := catalogue.auctions.get(number)) is None:
            counts = catalogue.changes, catalogue.missing, catalogue.reorganisations
            return catalogue.problem, counts
        with self._lock:
            watch = self._watches(number)
        revision, audited = catalogue.revision(number), self._audits.result(number)
        is_audited = audited and audited.revision == revision and audited.report
        is_behind = watch.revision != revision or (listed.has_result and not is_audited)
        return (
            catalogue.problem,
            revision,
            watch.latest and watch.latest.next_step(now),
            self._spectators.glance(number),
            audited and audited.again_from,
            is_behind and now // 2,  # so that whoever waits for it asks again
        )

    def _read_due(self, listed: Standing, account: str) -> Due:
        # Not at the latest block, which could be undone without the catalogue's noticing.
        read = partial(self.node.read, at=self.catalogue.read_to)
        escrow = self.catalogue.deployment.escrow
        amount, units = read(escrow, "owed", listed.number, account), 0
        if listed.terms.has_lot and listed.extras.unit_count > 1:
            units = read(escrow, "unitsDueTo", listed.number, account)
        elif listed.terms.has_lot:
            units = int(read(escrow, "lotDueTo", listed.number) == account)
        return Due(amount, units)

    def _keep_up(self) -> None:
        catalogue = self.catalogue
        while True:
            self._wake.wait(1 if self.node.is_development else 4)
            self._wake.clear()
            if self._is_closed:
                return
            reorganisations = catalogue.reorganisations
            try:
                catalogue.refresh()
                problem = None
            except Exception as error:  # whatever a node answers, the next refresh may work
                problem = safe_message(error)
            if catalogue.reorganisations != reorganisations:  # a number may now name another
                self._watches.cache_clear()
                self._audits.forget()
            if (problem is None) != (catalogue.problem is None):
                self.node.report(problem or Reading.NODE_ANSWERS())
            catalogue.problem = problem
