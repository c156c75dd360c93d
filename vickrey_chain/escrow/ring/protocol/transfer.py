"""A ring transfer: values, and the proof that the sender multiplied what it received by its code.

rows | their receipts | then, after the first hop: the rows received | their receipts | the proof

A key ring has a row for each seat, with a value for each digit. The others have one value. A
receipt is the sender's signature on a row, with which the next seat shows what it received.
"""

from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple

from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.group import E
from vickrey_chain.crypto.hashing import digest
from vickrey_chain.crypto.signing import SIGNATURE_SIZE, SigningKey
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.ring.protocol.codes import PublicCodes
from vickrey_chain.escrow.ring.protocol.params import Label, RingParams


class Row(NamedTuple, Generic[E]):
    """Values that the seat before vouched for."""

    values: Sequence[E]
    receipt: bytes


def start(
    params: RingParams[E], key: SigningKey, label: Label, rows: Mapping[int, Sequence[E]]
) -> bytes:
    """The first hop. No proof can cover it, since a ring's starting value is secret."""
    return _encode({i: _vouch(params, key, label, i, values) for i, values in rows.items()})


def pass_on(
    params: RingParams[E],
    key: SigningKey,
    label: Label,
    received: Mapping[int, Row[E]],
    exponents: Sequence[int],
    codes: PublicCodes[E],
) -> bytes:
    """A later hop: multiply by the seat's code, with one proof for the whole message."""
    witness = [exponents[j] ** label.kind.power for j in _digits(params, label)]
    raised = {
        i: _vouch(params, key, label, i, [w * v for w, v in zip(witness, row.values, strict=True)])
        for i, row in received.items()
    }
    relation = _relation(params, label, codes, received, raised)
    proof = sigma.prove(params.group, params.context("ring-transfer", *label), relation, witness)
    return _encode(raised) + _encode(received) + bytes(proof)


def read(
    params: RingParams[E], label: Label, indices: Sequence[int], codes: PublicCodes[E], data: bytes
) -> dict[int, Row[E]]:
    """The rows of a transfer, once all its checks hold. Raises `Malformed` if one does not."""
    width = len(_digits(params, label))
    part = len(indices) * (width * params.group.element_size + SIGNATURE_SIZE)
    if len(data) != (part if label.hop == 1 else 2 * part + sigma.proof_size(width)):
        raise Malformed("its transfer has the wrong size")
    rows = _decode(params, label, indices, data[:part])
    if label.hop > 1:
        sender_before = (label.sender - label.kind.direction) % params.size
        before = label._replace(hop=label.hop - 1, sender=sender_before)
        received = _decode(params, before, indices, data[part : 2 * part])
        relation = _relation(params, label, codes, received, rows)
        proof = sigma.decode_proof(params.group, data[2 * part :])
        if not sigma.verify(params.group, params.context("ring-transfer", *label), relation, proof):
            raise Malformed("its values are not proved to be what it received times its code")
    return rows


def _digits(params: RingParams[E], label: Label) -> Sequence[int]:
    return range(params.bits) if label.kind.is_key else [label.digit]


def _relation(
    params: RingParams[E],
    label: Label,
    codes: PublicCodes[E],
    received: Mapping[int, Row[E]],
    raised: Mapping[int, Row[E]],
) -> list[sigma.Equation[E]]:
    relation: list[sigma.Equation[E]] = []
    for w, digit in enumerate(_digits(params, label)):
        relation.append((codes.powers[digit][label.kind.power - 1], [(w, params.group.generator)]))
        relation += [(raised[i].values[w], [(w, row.values[w])]) for i, row in received.items()]
    return relation


def _vouch(
    params: RingParams[E], key: SigningKey, label: Label, i: int, values: Sequence[E]
) -> Row[E]:
    return Row(values, key.sign(_receipt_digest(params, label, i, b"".join(map(bytes, values)))))


def _receipt_digest(params: RingParams[E], label: Label, index: int, values: bytes) -> bytes:
    return digest(params.context("ring-receipt", *label, index), values)


def _encode(rows: Mapping[int, Row[E]]) -> bytes:
    values = b"".join([bytes(value) for row in rows.values() for value in row.values])
    return values + b"".join(row.receipt for row in rows.values())


def _decode(
    params: RingParams[E], label: Label, indices: Sequence[int], data: bytes
) -> dict[int, Row[E]]:
    size = len(data) // len(indices) - SIGNATURE_SIZE
    receipts = data[size * len(indices) :]
    rows = {}
    for at, index in enumerate(indices):
        values = data[at * size : (at + 1) * size]
        receipt = receipts[at * SIGNATURE_SIZE : (at + 1) * SIGNATURE_SIZE]
        signed = _receipt_digest(params, label, index, values)
        if not params.signers[label.sender].signed(signed, receipt):
            raise Malformed(f"seat {label.sender} did not vouch for the values of hop {label.hop}")
        rows[index] = Row(params.group.decode_all(values), receipt)
    return rows
