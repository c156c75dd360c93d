// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Rules} from "../interfaces/IEscrow.sol";
import {Curve, Point} from "../lib/Curve.sol";
import {Ciphertext, ElGamal} from "../lib/ElGamal.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {NotBoard, WrongOpening, WrongPreimage, WrongSeed} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";
import {Sigma} from "../lib/Sigma.sol";
import {Checkpoint, Checkpoints, Holding, SeatHashes} from "./Checkpoints.sol";
import {Rounds} from "./Rounds.sol";
import {TallyVerifier} from "./TallyVerifier.sol";
import {Winners} from "./Winners.sol";

/// @notice A seat's message, with the preimages of the hashes that the referee keeps of the seat.
struct Post {
    Holding holding;
    Point digit; // round 1 only: the digit commitment to play
    bytes32 laterDigits; // round 1 only: the rest of their chain
    bytes message;
}

/// @notice Whose post is in hand, and where it belongs. The board vouches for all of it.
struct Turn {
    uint256 id;
    uint8 bits;
    uint8 units;
    uint8 round;
    uint8 seat;
    address bidder;
    bool isFirst; // of its round
    bytes32 context;
}

/// @title The arithmetic of a forced step
/// @notice Checks each post against the seat's holding, adds up the sums, and works out the next checkpoint or
/// the winners. Who may post, and until when, is for the board to say.
/// @dev Only the board that deployed it can change it, and it calls nothing but the verifier. It is apart from the
/// board to keep both within the size limit, and an auction in which nothing is forced never calls it.
contract TallyReferee {
    using Checkpoints for bytes32;
    using Curve for Point;
    using ElGamal for Ciphertext;
    using Rounds for uint8;
    using Seats for uint128;

    struct Working {
        Checkpoint checkpoint; // the one that was forced; its price, key and tallies grow into the result's
        Ciphertext[2] sums; // by turns, this round's sum so far and the base that its messages build on
        uint128 above; // the seats that opened `lo` to 1
        uint128 atLeast; // the seats that opened `hi` to 1
    }

    struct ForcedSeat {
        bytes32 holding; // from round 1 on, what it becomes if the digit is 0: its `lo` is the input
        bytes32 holdingIfOne;
        bytes32 transcript;
        bytes32 seed;
        address bidder;
    }

    /// @notice The board that it serves.
    address public immutable BOARD = msg.sender;
    /// @notice Checks the proofs.
    TallyVerifier public immutable VERIFIER;

    mapping(uint256 id => Working) private _workings;
    mapping(uint256 id => mapping(uint256 seat => ForcedSeat)) private _seats;

    constructor(TallyVerifier verifier) {
        VERIFIER = verifier;
    }

    /// @notice Starts a step from a checkpoint that the board has accepted, and forgets the step before.
    /// @return transcripts The hash of every seat's transcript, for the first round's context.
    function begin(uint256 id, Rules calldata rules, Checkpoint calldata from, SeatHashes[] calldata seats)
        external
        returns (bytes32 transcripts)
    {
        _requireBoard();
        Working storage working = _workings[id];
        working.checkpoint = from;
        (working.above, working.atLeast) = (0, 0);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            ForcedSeat storage forced = _seats[id][seat];
            (forced.holding, forced.transcript) = (seats[seat].holding, seats[seat].transcript);
        }
        return _hashTranscripts(id, rules);
    }

    /// @notice Takes a seat's post, or reverts if it fails a check.
    /// @return decided Whether a seat has now shown a bid above the price for each unit.
    function take(Turn calldata turn, Member calldata member, Post calldata item, Point[] calldata hints)
        external
        returns (bool decided)
    {
        _requireBoard();
        require(Checkpoints.hash(item.holding) == _seats[turn.id][turn.seat].holding, WrongPreimage());
        require(Entry.hash(member) == item.holding.member, WrongPreimage());
        if (turn.round == Rounds.OPEN_LO) decided = _takeLo(turn, item);
        else if (turn.round == Rounds.OPEN_HI) _takeHi(turn, member, item);
        else _takeProved(turn, member, item, hints);
    }

    /// @notice Closes a round in which every remaining seat has posted, when another round follows.
    /// @dev The round's sum becomes the next one's base, as in `escrow/tally/protocol/digit.py`. The first pair round's
    /// base is B - Enc(1; 0), and that of pair round i + 1 is T_i - (i + 1)·base_i. The last T is P.
    /// @return transcripts The hash of every seat's transcript, for the next round's context.
    function closeRound(uint256 id, Rules calldata rules, uint8 units, uint8 round)
        external
        returns (bytes32 transcripts)
    {
        _requireBoard();
        Working storage working = _workings[id];
        (uint256 sumAt, uint8 pair) = (_sumAt(round, units), round.pairNumber());
        if (round == Rounds.INPUT || pair == units) {
            working.checkpoint.tallies = working.checkpoint.tallies.fold(ElGamal.encode(working.sums[sumAt]));
        }
        if (round == Rounds.INPUT) {
            working.sums[sumAt] = ElGamal.minusOne(working.sums[sumAt]);
        } else if (pair != 0 && pair < units) {
            working.sums[sumAt] =
                ElGamal.subtract(working.sums[sumAt], ElGamal.times(working.sums[1 - sumAt], pair + 1));
        }
        return _hashTranscripts(id, rules);
    }

    /// @notice Closes the last round of the setup or of a digit.
    /// @return result The checkpoint before the next step.
    function closeStep(uint256 id, Rules calldata rules, uint8 units) external returns (Checkpoint memory result) {
        _requireBoard();
        Working storage working = _workings[id];
        Checkpoint storage checkpoint = working.checkpoint;
        if (checkpoint.step == 0) {
            checkpoint.jointKey = working.sums[_sumAt(Rounds.SETUP, units)].ephemeral;
        } else {
            uint256 sharesAt = _sumAt(Rounds.REVEAL, units);
            Point memory decrypted = Curve.subtract(working.sums[1 - sharesAt].masked, working.sums[sharesAt].ephemeral);
            checkpoint.tallies = checkpoint.tallies.fold(decrypted.encode());
            checkpoint.price = 2 * checkpoint.price + (decrypted.isIdentity() ? 0 : 1);
        }
        (result,) = resultOf(id, rules);
    }

    /// @notice The checkpoint that the winner rounds in progress began from.
    function lastCheckpoint(uint256 id) external view returns (Checkpoint memory) {
        return _workings[id].checkpoint;
    }

    /// @notice The winners in seat order, once `take` has said that they are decided, or every remaining seat has
    /// opened its `hi`.
    function winnersOf(uint256 id, Rules calldata rules, uint8 units) external view returns (address[] memory winners) {
        (uint128 above, uint128 atLeast) = (_workings[id].above, _workings[id].atLeast);
        bytes32[] memory seeds = new bytes32[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (atLeast.has(seat)) seeds[seat] = _seats[id][seat].seed;
        }
        uint8[] memory seats = Winners.find(above, atLeast, seeds, units);
        winners = new address[](seats.length);
        for (uint256 i; i < seats.length; ++i) {
            winners[i] = _seats[id][seats[i]].bidder;
        }
    }

    /// @notice The result of a step, from `closeStep` until the next `begin`.
    function resultOf(uint256 id, Rules calldata rules)
        public
        view
        returns (Checkpoint memory result, SeatHashes[] memory seats)
    {
        result = _workings[id].checkpoint;
        bool one = result.step != 0 && result.price & 1 == 1;
        seats = new SeatHashes[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            ForcedSeat storage forced = _seats[id][seat];
            seats[seat] =
                SeatHashes({holding: one ? forced.holdingIfOne : forced.holding, transcript: forced.transcript});
        }
        (result.epoch, result.step, result.seats) = (result.epoch + 1, result.step + 1, Checkpoints.hash(seats));
    }

    function _takeProved(Turn calldata turn, Member calldata member, Post calldata item, Point[] calldata hints)
        private
    {
        Working storage working = _workings[turn.id];
        ForcedSeat storage forced = _seats[turn.id][turn.seat];
        (uint8 round, bytes32 context) = (turn.round, turn.context);
        Point storage jointKey = working.checkpoint.jointKey;
        uint256 sumAt = _sumAt(round, turn.units);
        Ciphertext storage base = working.sums[1 - sumAt];
        // slither-disable-next-line uninitialized-local (a round that adds one point leaves the other the identity)
        Ciphertext memory term;
        if (round == Rounds.SETUP) {
            Holding memory holding = item.holding;
            holding.digits = VERIFIER.verifySetup(context, item.message, hints, member.commitment, turn.bits);
            forced.holding = Checkpoints.hash(holding);
            term.ephemeral = member.key;
        } else if (round == Rounds.INPUT) {
            term = _takeInput(forced, context, jointKey, item, hints);
        } else if (round.pairNumber() != 0) {
            term = VERIFIER.verifyPairOn(context, item.message, hints, jointKey, item.holding.lo, base);
        } else if (round == Rounds.BLIND) {
            term = VERIFIER.verifyBlind(context, item.message, hints, base);
        } else {
            term.ephemeral = VERIFIER.verifyReveal(context, item.message, hints, member.key, base.ephemeral);
        }
        // The first post overwrites an earlier round's sum, which costs less than clearing it.
        if (!turn.isFirst) term = term.add(working.sums[sumAt]);
        working.sums[sumAt] = term;
        forced.transcript = forced.transcript.fold(Checkpoints.frame(working.checkpoint.epoch, item.message));
    }

    function _takeInput(
        ForcedSeat storage forced,
        bytes32 context,
        Point memory jointKey,
        Post calldata item,
        Point[] calldata hints
    ) private returns (Ciphertext memory input) {
        Holding calldata was = item.holding;
        require(sha256(abi.encode(item.laterDigits, item.digit)) == was.digits, WrongPreimage());
        input = VERIFIER.verifyInput(context, item.message, hints, jointKey, item.digit, was.hi, was.lo);
        forced.holding =
            Checkpoints.hash(Holding({member: was.member, digits: item.laterDigits, hi: was.hi, lo: input}));
        forced.holdingIfOne =
            Checkpoints.hash(Holding({member: was.member, digits: item.laterDigits, hi: input, lo: was.lo}));
    }

    function _takeLo(Turn calldata turn, Post calldata item) private returns (bool decided) {
        if (!_opened(turn, item.holding.lo, item.message, 33)) return false;
        Working storage working = _workings[turn.id];
        working.above = working.above.including(turn.seat);
        _seats[turn.id][turn.seat].bidder = turn.bidder;
        return working.above.count() == turn.units;
    }

    function _takeHi(Turn calldata turn, Member calldata member, Post calldata item) private {
        Working storage working = _workings[turn.id];
        if (_opened(turn, item.holding.hi, item.message, 65)) working.atLeast = working.atLeast.including(turn.seat);
        bytes32 seed = bytes32(item.message[33:]);
        require(Entry.hasSeed(member, seed), WrongSeed(turn.seat));
        ForcedSeat storage forced = _seats[turn.id][turn.seat];
        (forced.seed, forced.bidder) = (seed, turn.bidder);
    }

    /// @dev An opening begins with its bit (1 byte) and randomness (32).
    function _opened(Turn calldata turn, Ciphertext memory ciphertext, bytes calldata message, uint256 length)
        private
        view
        returns (bool bit)
    {
        require(message.length == length, Sigma.WrongLength(length, message.length));
        bit = message[0] == 0x01;
        bool opens = ciphertext.opensTo(_workings[turn.id].checkpoint.jointKey, bit, uint256(bytes32(message[1:33])));
        require(opens && (bit || message[0] == 0x00), WrongOpening(turn.seat));
    }

    function _hashTranscripts(uint256 id, Rules calldata rules) private view returns (bytes32) {
        bytes32[] memory transcripts = new bytes32[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (rules.active.has(seat)) transcripts[seat] = _seats[id][seat].transcript;
        }
        return sha256(abi.encodePacked(transcripts));
    }

    function _sumAt(uint8 round, uint8 units) private pure returns (uint256) {
        return round.position(units) % 2;
    }

    function _requireBoard() private view {
        require(msg.sender == BOARD, NotBoard());
    }
}
