"""`vickrey paper`. Bidders and digits count from 1, as in the paper."""

from typing import Any

import click

from vickrey_chain.cli import options, output


@click.command()
@click.option("--leaks", is_flag=True, help="Then recover the bids from the published values.")
@options.as_json
def paper(leaks: bool, as_json: bool) -> None:
    """Walk through the example in the paper that `ring` comes from."""
    fields = _values(leaks)
    output.result(as_json, fields, _text(fields))


def _values(with_leaks: bool) -> dict[str, Any]:
    from vickrey_chain.escrow.ring.protocol import paper
    from vickrey_chain.escrow.ring.protocol.params import Kind

    example = paper.run_appendix()
    board, provers = example.board, example.provers
    seats = range(len(provers))
    keys = {
        name: [[key.value for key in prover.keys[kind]] for prover in provers]
        for name, kind in (("K", Kind.KEY), ("C", Kind.CHECK_KEY), ("F", Kind.FAKE_KEY))
    }
    digits = [
        {
            "inputs": [prover.inputs[j] for prover in provers],
            "B": digit.inputs.value,
            "P": digit.cubed.value,
            "D": digit.check.value,
            "P_pow": ((len(provers) - 2) * digit.cubed).value,
            "price_digit": digit.value,
        }
        for j, digit in enumerate(board.digits)
    ]
    fields: dict[str, Any] = {
        "bids": [str(bid) for bid in example.bids],
        **keys,
        "commitments": [board.commitments[seat].value for seat in seats],
        "Y": [prover.indicators for prover in provers],
        "digits": digits,
        "verification": [board.verifications[seat].value for seat in seats],
        "price": str(board.price),
        "price_setters": [str(seat + 1) for seat in board.matches],
        "winner": next(str(prover.seat + 1) for prover in provers if prover.winning_pieces()),
        "winner_digit": (board.last_zero or 0) + 1,
    }
    if with_leaks:
        fields["leaks"] = {
            "bids": [str(bid) for bid in paper.recover_bids(board)],
            "winner_ahead_at_digit": paper.digits_with_a_sole_bidder(board, provers[0])[0] + 1,
        }
    return fields


_STORY = """\
The example of Klinger, Lyu and Zhang (arXiv:2304.14626), as published, modulo 2063.
The bids are {bids}.

1. Key generation (Algorithm 1) gives each bidder a key K, a check key C and a fake key F
for each digit.
{K}
{C}
{F}

2. Each bid goes round the ring, and comes out as a commitment (Algorithm 2):
  {commitments}

3. Each bidder shares +Y for a 1 and -Y for a 0 (Algorithm 3).
{Y}

4. The price is found digit by digit (Algorithms 4 to 6). A digit is 0 when D equals P^3.
A bidder who falls behind puts in 0 from then on, and one who pulls ahead puts in 1.
{digits}

5. The price, {price}, goes round the ring as the bids did (Algorithm 7):
  {verification}
It matches the commitment of bidder {price_setters}, and is accepted.

6. Bidder {winner} shows that its K equals B at digit {winner_digit}, the price's last 0.
Bidder {winner} wins and pays {price}."""

_LEAKS = """

Leak 1. A commitment is g^(bid*c), and its verification value g^(price*c). So anyone can
search for the bid with commitment^price = verification^bid. From steps 2 and 5 alone:
  {bids}
Our ring repairs this one.

Leak 2. From its own piece of B, bidder 1 works out what B is when nobody puts in 1. So it
sees that the winner pulled ahead at digit {winner_ahead_at_digit}.
This one stays in our ring, and tally closes it."""


def _text(fields: dict[str, Any]) -> str:
    shown = _listed(fields)
    for name in ("K", "C", "F", "Y"):
        shown[name] = output.table(
            [(f"  {name}{seat}", *row) for seat, row in enumerate(fields[name], 1)]
        )
    rounds = [
        (f"  {j}", " ".join(map(str, digit["inputs"])), *list(digit.values())[1:])
        for j, digit in enumerate(fields["digits"], 1)
    ]
    shown["digits"] = output.table([("  Digit", "Inputs", "B", "P", "D", "P^3", "Price"), *rounds])
    ending = _LEAKS.format(**_listed(fields["leaks"])) if "leaks" in fields else ""
    return _STORY.format(**shown) + ending


def _listed(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else value
        for name, value in fields.items()
    }
