import json
from pathlib import Path

from vickrey_chain.crypto.secp256k1 import CURVE, G
from vickrey_chain.escrow.ring.protocol import local, paper
from vickrey_chain.escrow.ring.protocol.params import Kind

EXPECTED = json.loads((Path(__file__).parent / "appendix_values.json").read_text())


def values(elements):
    return [element.value for element in elements]


def test_the_appendix_codes_give_every_value():
    example = paper.run_appendix()
    board, provers, seats = example.board, example.provers, range(5)
    (winner,) = [prover.seat for prover in provers if prover.winning_pieces()]
    computed = {
        "about": EXPECTED["about"],
        "b": [prover.shares for prover in provers],
        "Y": [prover.indicators for prover in provers],
        "K": [values(prover.keys[Kind.KEY]) for prover in provers],
        "C": [values(prover.keys[Kind.CHECK_KEY]) for prover in provers],
        "F": [values(prover.keys[Kind.FAKE_KEY]) for prover in provers],
        "commitments": values(board.commitments[seat] for seat in seats),
        "digits": [
            {
                "inputs": [prover.inputs[j] for prover in provers],
                "B": digit.inputs.value,
                "P": digit.cubed.value,
                "D": digit.check.value,
                "P_pow": (3 * digit.cubed).value,
                "price_digit": digit.value,
            }
            for j, digit in enumerate(board.digits)
        ],
        "verification": values(board.verifications[seat] for seat in seats),
        "price": board.price,
        "winner": winner,
        "winner_digit": board.last_zero,
    }
    assert computed == EXPECTED


def test_as_published_the_board_gives_away_every_bid():
    assert paper.recover_bids(paper.run_appendix().board) == [143, 124, 217, 222, 86]


def test_a_large_group_does_not_help_the_published_protocol():
    bids = [700_001, 1_048_575, 3]
    board, provers = local.seat_all(CURVE, 20, bids, prover=paper.PublishedProver)
    local.play(board, provers)
    assert paper.recover_bids(board) == bids


def test_repaired_the_search_finds_only_who_set_the_price():
    board, provers = local.seat_all(CURVE, 8, [143, 124, 217, 222, 0])
    local.play(board, provers)
    assert paper.recover_bids(board) == [None, None, 217, None, None]


def test_any_seat_still_learns_where_the_winner_pulls_ahead():
    board, provers = local.seat_all(CURVE, 8, [143, 124, 217, 222, 86])
    local.play(board, provers)
    assert [paper.digits_with_a_sole_bidder(board, spy) for spy in provers] == [[5, 6]] * 5


def test_the_search_stops_at_its_limit():
    assert [paper.search(CURVE, G, m * G, 10) for m in (0, 9, 10, 11)] == [0, 9, None, None]
