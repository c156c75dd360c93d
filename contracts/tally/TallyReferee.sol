// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Rules} from "../interfaces/IEscrow.sol";
import {Curve, Point} from "../lib/Curve.sol";
import {Ciphertext, ElGamal} from "../lib/ElGamal.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {NobodyTied, NotBoard, WrongOpening, WrongPreimage, WrongSeed} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";
import {Sigma} from "../lib/Sigma.sol";
import {Checkpoint, Checkpoints, Holding, SeatHashes} from "./Checkpoints.sol";
import {TallyVerifier} from "./TallyVerifier.sol";

enum Round {
    None,
    Setup,
    Input,
    Pair,
    Blind,
    Reveal,
    OpenLo,
    OpenHi
}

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
    Round round;
    uint8 seat;
    address bidder;
    bool isFirst; // of its round
    bytes32 context;
}

/// @title The arithmetic of a forced step
/// @notice Checks each post against the seat's holding, adds up the sums, and works out the next checkpoint or
/// the winner. Who may post, and until when, is for the board to say.
/// @dev Only the board that deployed it can change it, and it calls nothing but the verifier. It is apart from the
/// board to keep both within the size limit, and an auction in which nothing is forced never calls it.
contract TallyReferee {
    using Checkpoints for bytes32;
    using Curve for Point;
    using ElGamal for Ciphertext;
    using Seats for uint128;

    struct Working {
        Checkpoint checkpoint; // the one that was forced; its price, key and tallies grow into the result's
        Ciphertext[2] sums; // of this round and the one before, by turns
        uint128 tied;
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
        _workings[id].checkpoint = from;
        _workings[id].tied = 0;
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            ForcedSeat storage forced = _seats[id][seat];
            (forced.holding, forced.transcript) = (seats[seat].holding, seats[seat].transcript);
        }
        return _hashTranscripts(id, rules);
    }

    /// @notice Takes a seat's post, or reverts if it fails a check.
    /// @return won Whether it shows that the seat bid above the price.
    function take(Turn calldata turn, Member calldata member, Post calldata item, Point[] calldata hints)
        external
        returns (bool won)
    {
        _requireBoard();
        require(Checkpoints.hash(item.holding) == _seats[turn.id][turn.seat].holding, WrongPreimage());
        require(Entry.hash(member) == item.holding.member, WrongPreimage());
        if (turn.round < Round.OpenLo) _takeProved(turn, member, item, hints);
        else if (turn.round == Round.OpenHi) _takeHi(turn, member, item);
        else won = _opened(turn, item.holding.lo, item.message, 33);
    }

    /// @notice Closes a round in which every remaining seat has posted, when another round follows.
    /// @return transcripts The hash of every seat's transcript, for the next round's context.
    function closeRound(uint256 id, Rules calldata rules, Round round) external returns (bytes32 transcripts) {
        _requireBoard();
        Working storage working = _workings[id];
        if (round == Round.Input || round == Round.Pair) {
            working.checkpoint.tallies = working.checkpoint.tallies.fold(ElGamal.encode(_sumOf(working, round)));
        }
        return _hashTranscripts(id, rules);
    }

    /// @notice Closes the last round of the setup or of a digit.
    /// @return result The checkpoint before the next step.
    function closeStep(uint256 id, Rules calldata rules) external returns (Checkpoint memory result) {
        _requireBoard();
        Working storage working = _workings[id];
        Checkpoint storage checkpoint = working.checkpoint;
        if (checkpoint.step == 0) {
            checkpoint.jointKey = _sumOf(working, Round.Setup).ephemeral;
        } else {
            Point memory decrypted =
                Curve.subtract(_sumOf(working, Round.Blind).masked, _sumOf(working, Round.Reveal).ephemeral);
            checkpoint.tallies = checkpoint.tallies.fold(decrypted.encode());
            checkpoint.price = 2 * checkpoint.price + (decrypted.isIdentity() ? 0 : 1);
        }
        (result,) = resultOf(id, rules);
    }

    /// @notice The checkpoint that the winner rounds in progress began from.
    function lastCheckpoint(uint256 id) external view returns (Checkpoint memory) {
        return _workings[id].checkpoint;
    }

    /// @notice The bidder that the draw picks, once every remaining seat has opened its `hi`.
    function drawWinner(uint256 id, Rules calldata rules) external view returns (address) {
        uint128 tied = _workings[id].tied;
        require(tied != 0, NobodyTied());
        bytes32[] memory seeds = new bytes32[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (tied.has(seat)) seeds[seat] = _seats[id][seat].seed;
        }
        return _seats[id][tied.draw(seeds)].bidder;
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
        (Round round, bytes32 context) = (turn.round, turn.context);
        Point storage jointKey = working.checkpoint.jointKey;
        Ciphertext storage previous = _sumOf(working, Round(uint8(round) - 1));
        // slither-disable-next-line uninitialized-local (a round that adds one point leaves the other the identity)
        Ciphertext memory term;
        if (round == Round.Setup) {
            Holding memory holding = item.holding;
            holding.digits = VERIFIER.verifySetup(context, item.message, hints, member.commitment, turn.bits);
            forced.holding = Checkpoints.hash(holding);
            term.ephemeral = member.key;
        } else if (round == Round.Input) {
            term = _takeInput(forced, context, jointKey, item, hints);
        } else if (round == Round.Pair) {
            term = VERIFIER.verifyPair(context, item.message, hints, jointKey, item.holding.lo, previous);
        } else if (round == Round.Blind) {
            term = VERIFIER.verifyBlind(context, item.message, hints, previous);
        } else {
            term.ephemeral = VERIFIER.verifyReveal(context, item.message, hints, member.key, previous.ephemeral);
        }
        // The first post overwrites an earlier round's sum, which costs less than clearing it.
        if (!turn.isFirst) term = term.add(_sumOf(working, round));
        working.sums[uint8(round) % 2] = term;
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

    function _takeHi(Turn calldata turn, Member calldata member, Post calldata item) private {
        Working storage working = _workings[turn.id];
        if (_opened(turn, item.holding.hi, item.message, 65)) working.tied = working.tied.including(turn.seat);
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

    function _sumOf(Working storage working, Round round) private view returns (Ciphertext storage) {
        return working.sums[uint8(round) % 2];
    }

    function _requireBoard() private view {
        require(msg.sender == BOARD, NotBoard());
    }
}
