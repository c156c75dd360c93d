// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Board} from "../Board.sol";
import {IEscrow, Rules} from "../interfaces/IEscrow.sol";
import {Curve, Point} from "../lib/Curve.sol";
import {Ciphertext, ElGamal} from "../lib/ElGamal.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {Seats} from "../lib/Seats.sol";
import {Sigma} from "../lib/Sigma.sol";
import {Certificate, Checkpoint, Checkpoints, Holding, SeatHashes} from "./Checkpoints.sol";
import {TallySettlement} from "./TallySettlement.sol";
import {TallyVerifier} from "./TallyVerifier.sol";

// Deadlines go by block time. A proposer can shift it by seconds, which a timeout must dwarf anyway.
// slither-disable-start timestamp

/// @title The board of the tally protocol
/// @notice Bidders play off chain and settle in one transaction. When a round stalls, a seat forces
/// the next step: it is played here, the contract verifies every message, and whoever does not post
/// in time is ejected. So blame never rests on anyone's word.
contract TallyBoard is TallySettlement {
    using Checkpoints for Checkpoint;
    using Checkpoints for bytes32;
    using Curve for Point;
    using ElGamal for Ciphertext;
    using Seats for uint128;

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

    struct ForcedStep {
        Round round;
        uint40 deadline;
        uint128 posted;
        uint128 tied;
        bytes32 origin; // the digest of the checkpoint that was forced
        bytes32 transcripts; // the hash of all running hashes when this round began
        Checkpoint checkpoint; // grows into the step's result
        Ciphertext[2] sums; // of this round and the one before, by turns
    }

    struct ForcedSeat {
        bytes32 holding; // from round 1 on, what it becomes if the digit is 0: its `lo` is the input
        bytes32 holdingIfOne;
        bytes32 transcript;
        bytes32 seed;
        address bidder;
    }

    /// @notice A seat's message, with the preimages of the hashes that the contract keeps of the seat.
    struct Post {
        Holding holding;
        Point digit; // round 1 only: the digit commitment to play
        bytes32 laterDigits; // round 1 only: the rest of their chain
        bytes message;
    }

    bytes32 private constant TALLY_TAG = "vickrey/1/tally";

    /// @notice After so many timeouts anyone can force a step, so that nothing is locked for good.
    uint256 public constant TIMEOUTS_UNTIL_ANYONE_FORCES = 10;
    /// @notice Checks the proofs.
    // slither-disable-next-line naming-convention (immutables are in capitals, as `forge lint` wants)
    TallyVerifier public immutable VERIFIER = new TallyVerifier();

    mapping(uint256 id => ForcedStep) private _steps;
    mapping(uint256 id => mapping(uint256 seat => ForcedSeat)) private _seats;

    event StepForced(uint256 indexed id, Checkpoint checkpoint, SeatHashes[] seats);
    event RoundOpened(uint256 indexed id, Round round, uint40 deadline);
    event Posted(uint256 indexed id, uint8 seat, Post post);
    event StepCompleted(uint256 indexed id, Checkpoint checkpoint);

    error StepInProgress();
    error NoStepInProgress();
    error WrongEpoch(uint32 current);

    constructor(IEscrow escrow) Board(escrow, 128) {}

    /// @notice Moves the step after a checkpoint of the current epoch onto the chain. A seat can once a
    /// timeout has passed since bidding closed or the last forced step ended.
    function force(uint256 id, Certificate calldata from) external {
        Rules memory rules = ESCROW.rulesInPlay(id);
        ForcedStep storage step = _steps[id];
        Play storage play = plays[id];
        require(step.round == Round.None, StepInProgress());
        require(from.checkpoint.epoch == play.epoch, WrongEpoch(play.epoch));
        // slither-disable-next-line unused-return (which seat does not matter)
        (bool seated,) = ESCROW.seatOf(id, msg.sender);
        uint256 wait = rules.timeout * (seated ? 1 : TIMEOUTS_UNTIL_ANYONE_FORCES);
        _requireReached(Math.max(rules.closesAt, play.idleSince) + wait);

        step.origin = _accept(id, from, rules.active);
        step.checkpoint = from.checkpoint;
        step.tied = 0;
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            ForcedSeat storage forced = _seats[id][seat];
            (forced.holding, forced.transcript) = (from.seats[seat].holding, from.seats[seat].transcript);
        }
        emit StepForced(id, from.checkpoint, from.seats);
        uint8 number = from.checkpoint.step;
        _openRound(id, rules, number == 0 ? Round.Setup : number <= rules.bits ? Round.Input : Round.OpenLo);
    }

    /// @notice Posts the caller's message for the current round of the forced step. The last post closes
    /// the round. The post that shows who won settles the auction.
    function post(uint256 id, Member calldata member, Post calldata item, Point[] calldata hints) external {
        Rules memory rules = ESCROW.rulesInPlay(id);
        ForcedStep storage step = _stepInProgress(id);
        uint8 seat = _callersSeat(id);
        _requireBefore(step.deadline);
        require(!step.posted.has(seat), AlreadyPosted(seat));
        require(Checkpoints.hash(item.holding) == _seats[id][seat].holding, WrongPreimage());
        require(Entry.hash(member) == item.holding.member, WrongPreimage());
        step.posted = step.posted.including(seat);
        emit Posted(id, seat, item);

        if (step.round < Round.OpenLo) {
            _takeProved(id, seat, rules.bits, member, item, hints);
        } else if (step.round == Round.OpenHi) {
            _takeHi(id, seat, member, item);
        } else if (_opened(step, seat, item.holding.lo, item.message, 33)) {
            _award(id, step.checkpoint, msg.sender);
            return;
        }
        if (step.posted == rules.active) _closeRound(id, rules);
    }

    /// @notice Ejects the seats that missed the round's deadline. The rest start a new attempt.
    function eject(uint256 id) external {
        Rules memory rules = ESCROW.rulesInPlay(id);
        ForcedStep storage step = _stepInProgress(id);
        _requireReached(step.deadline);
        Play storage play = _endStep(id);
        ++play.attempt;
        play.held = 0;
        ESCROW.eject(id, rules.active & ~step.posted);
    }

    /// @notice The latest forced step, for a client to check its logs against.
    /// @return origin The digest of the checkpoint that it began from.
    /// @return round Its current round, or `None` once it has ended.
    /// @return posted The seats that posted in its latest round.
    function lastForced(uint256 id) external view returns (bytes32 origin, Round round, uint128 posted) {
        ForcedStep storage step = _steps[id];
        return (step.origin, step.round, step.posted);
    }

    function _takeProved(
        uint256 id,
        uint8 seat,
        uint8 bits,
        Member calldata member,
        Post calldata item,
        Point[] calldata hints
    ) private {
        ForcedStep storage step = _steps[id];
        ForcedSeat storage forced = _seats[id][seat];
        Round round = step.round;
        Ciphertext storage previous = _sumOf(step, uint8(round) - 1);
        bytes32 context = sha256(abi.encodePacked(TALLY_TAG, step.origin, uint8(1), round, step.transcripts, seat));
        // slither-disable-next-line uninitialized-local (a round that adds one point leaves the other the identity)
        Ciphertext memory term;
        if (round == Round.Setup) {
            Holding memory holding = item.holding;
            holding.digits = VERIFIER.verifySetup(context, item.message, hints, member.commitment, bits);
            forced.holding = Checkpoints.hash(holding);
            term.ephemeral = member.key;
        } else if (round == Round.Input) {
            term = _takeInput(forced, context, step.checkpoint.jointKey, item, hints);
        } else if (round == Round.Pair) {
            term =
                VERIFIER.verifyPair(context, item.message, hints, step.checkpoint.jointKey, item.holding.lo, previous);
        } else if (round == Round.Blind) {
            term = VERIFIER.verifyBlind(context, item.message, hints, previous);
        } else {
            term.ephemeral = VERIFIER.verifyReveal(context, item.message, hints, member.key, previous.ephemeral);
        }
        // The first post overwrites an earlier round's sum, which costs less than clearing it.
        if (step.posted != uint128(0).including(seat)) term = term.add(_sumOf(step, uint8(round)));
        step.sums[uint8(round) % 2] = term;
        forced.transcript = forced.transcript.fold(Checkpoints.frame(step.checkpoint.epoch, item.message));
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

    function _takeHi(uint256 id, uint8 seat, Member calldata member, Post calldata item) private {
        ForcedStep storage step = _steps[id];
        if (_opened(step, seat, item.holding.hi, item.message, 65)) step.tied = step.tied.including(seat);
        bytes32 seed = bytes32(item.message[33:]);
        require(Entry.hasSeed(member, seed), WrongSeed(seat));
        (_seats[id][seat].seed, _seats[id][seat].bidder) = (seed, msg.sender);
    }

    function _closeRound(uint256 id, Rules memory rules) private {
        ForcedStep storage step = _steps[id];
        Checkpoint storage checkpoint = step.checkpoint;
        Round round = step.round;
        Ciphertext storage sum = _sumOf(step, uint8(round));
        if (round == Round.Setup) {
            checkpoint.jointKey = sum.ephemeral;
            _completeStep(id, rules, false);
        } else if (round == Round.Reveal) {
            Point memory decrypted = Curve.subtract(_sumOf(step, uint8(Round.Blind)).masked, sum.ephemeral);
            checkpoint.tallies = checkpoint.tallies.fold(decrypted.encode());
            checkpoint.price = 2 * checkpoint.price + (decrypted.isIdentity() ? 0 : 1);
            _completeStep(id, rules, !decrypted.isIdentity());
        } else if (round == Round.OpenHi) {
            bytes32[] memory seeds = new bytes32[](rules.seats);
            for (uint256 seat; seat < rules.seats; ++seat) {
                if (rules.active.has(seat)) seeds[seat] = _seats[id][seat].seed;
            }
            _award(id, checkpoint, _seats[id][_draw(step.tied, seeds)].bidder);
        } else {
            if (round < Round.Blind) checkpoint.tallies = checkpoint.tallies.fold(ElGamal.encode(sum));
            _openRound(id, rules, Round(uint8(round) + 1));
        }
    }

    function _openRound(uint256 id, Rules memory rules, Round round) private {
        bytes32[] memory transcripts = new bytes32[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (rules.active.has(seat)) transcripts[seat] = _seats[id][seat].transcript;
        }
        ForcedStep storage step = _steps[id];
        (step.round, step.deadline, step.posted) = (round, _now() + rules.timeout, 0);
        step.transcripts = sha256(abi.encodePacked(transcripts));
        emit RoundOpened(id, round, step.deadline);
    }

    function _completeStep(uint256 id, Rules memory rules, bool one) private {
        SeatHashes[] memory seats = new SeatHashes[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            ForcedSeat storage forced = _seats[id][seat];
            seats[seat] =
                SeatHashes({holding: one ? forced.holdingIfOne : forced.holding, transcript: forced.transcript});
        }
        Play storage play = _endStep(id);
        Checkpoint memory result = _steps[id].checkpoint;
        (result.epoch, result.step, result.seats) = (play.epoch, result.step + 1, Checkpoints.hash(seats));
        play.held = result.digest(id);
        emit StepCompleted(id, result);
    }

    function _endStep(uint256 id) private returns (Play storage play) {
        _steps[id].round = Round.None;
        play = plays[id];
        ++play.epoch;
        play.idleSince = _now();
    }

    /// @dev An opening begins with its bit (1 byte) and randomness (32).
    function _opened(
        ForcedStep storage step,
        uint8 seat,
        Ciphertext memory ciphertext,
        bytes calldata message,
        uint256 length
    ) private view returns (bool bit) {
        require(message.length == length, Sigma.WrongLength(length, message.length));
        bit = message[0] == 0x01;
        bool opens = ciphertext.opensTo(step.checkpoint.jointKey, bit, uint256(bytes32(message[1:33])));
        require(opens && (bit || message[0] == 0x00), WrongOpening(seat));
    }

    function _sumOf(ForcedStep storage step, uint8 round) private view returns (Ciphertext storage) {
        return step.sums[round % 2];
    }

    function _stepInProgress(uint256 id) private view returns (ForcedStep storage step) {
        step = _steps[id];
        require(step.round != Round.None, NoStepInProgress());
    }
}
// slither-disable-end timestamp
