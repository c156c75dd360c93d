"""No event can be altered or dropped and the audit still pass, or crash."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import pytest

from tests.audit.endings import ENDINGS
from tests.audit.unit_endings import UNIT_ENDINGS
from vickrey_chain.escrow.audit import auditor
from vickrey_chain.escrow.tally.protocol.state import Round

STRANGER = "0x" + "1" * 40
IGNORED_OUTSIDE_ROUND_1 = {("post", "digit"), ("post", "laterDigits")}


def alterations(value, accounts, path=()):
    """Each (path, value) with one field changed to another that its type can hold."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            for where, other in alterations(item, accounts, (*path, name)):
                yield where, {**value, name: other}
    elif isinstance(value, list):
        yield path, value[:-1] or [*value, *(value or [STRANGER])]
        for at, item in enumerate(value):
            for where, other in alterations(item, accounts, (*path, at)):
                yield where, [*value[:at], other, *value[at + 1 :]]
    else:
        yield from ((path, other) for other in others(value, accounts) if other != value)


def others(value, accounts):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return {value ^ 1, value ^ 2, 255} if value < 2**64 else [value ^ 1]
    if isinstance(value, str):
        return accounts
    if len(value) == 32:
        return [flipped(value, 31)]
    places = {0, len(value) // 2, len(value) - 1} if value else ()
    return [*(flipped(value, at) for at in places), value[:-1], value + b"\0", b""]


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def altered_histories(events, accounts):
    round_ = None
    for at, event in enumerate(events):
        round_ = event.args["round"] if event.name == "RoundOpened" else round_
        before, after = events[:at], events[at + 1 :]
        yield f"{at} {event.name} dropped", before + after
        for path, args in alterations(event.args, accounts):
            if path[:2] not in IGNORED_OUTSIDE_ROUND_1 or round_ == Round.INPUT:
                yield f"{at} {event.name} {path}", (*before, replace(event, args=args), *after)


def verdict_of(sale, snapshot):
    try:
        return auditor.audit(sale.escrowed, snapshot).verdict
    except Exception as error:
        return f"crashed: {error!r}"


@pytest.mark.parametrize("name", ENDINGS | UNIT_ENDINGS)
def test_the_audit_notices_any_altered_or_dropped_event(ended, name, monkeypatch, record_property):
    sale = ended(name)
    snapshot, node = sale.snapshot(), sale.world.node
    monkeypatch.setattr(node, "read", cache(node.read))  # the chain stands still meanwhile
    accounts = [STRANGER, *(wallet.address for wallet in (sale.seller, *sale.wallets))]
    assert verdict_of(sale, replace(snapshot, events=tuple(snapshot.events))) == "passed"

    verdicts = [
        (what, verdict_of(sale, replace(snapshot, events=events)))
        for what, events in altered_histories(snapshot.events, accounts)
    ]

    record_property("alterations", len(verdicts))
    unnoticed = [f"{what}: {v}" for what, v in verdicts if v not in ("failed", "incomplete")]
    assert not unnoticed, "\n".join(unnoticed)


def test_a_record_in_parts_passes_and_none_can_be_altered_or_dropped(ended):
    sale = ended("a long record")
    snapshot = sale.snapshot()
    assert verdict_of(sale, snapshot) == "passed"
    at = [event.name for event in snapshot.events].index("RecordPartPublished")
    before, parts, after = (
        snapshot.events[:at],
        snapshot.events[at : at + 2],
        snapshot.events[at + 2 :],
    )
    assert [event.args["completes"] for event in parts] == [False, True]
    for what, altered in altered_histories(parts, []):
        verdict = verdict_of(sale, replace(snapshot, events=(*before, *altered, *after)))
        assert verdict in ("failed", "incomplete"), what


def test_the_endings_have_every_event_of_the_contracts(ended):
    sales = [ended(name) for name in (*ENDINGS, *UNIT_ENDINGS, "a long record", "proved")]
    contracts = [
        contract for sale in sales for contract in (sale.escrowed.escrow, sale.escrowed.board)
    ]
    declared = {item.name for each in contracts for item in each.interface.events.values()}
    assert {event.name for sale in sales for event in sale.snapshot().events} == declared
