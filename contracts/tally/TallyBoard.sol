// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {RLP} from "@openzeppelin/contracts/utils/RLP.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Board} from "../Board.sol";
import {IEscrow, Rules} from "../interfaces/IEscrow.sol";
import {Point} from "../lib/Curve.sol";
import {Member} from "../lib/Entry.sol";
import {Seats} from "../lib/Seats.sol";
import {Certificate, Checkpoint, Checkpoints, SeatHashes} from "./Checkpoints.sol";
import {Rounds} from "./Rounds.sol";
import {Signature, Signatures} from "./Signatures.sol";
import {TallyEvidence} from "./TallyEvidence.sol";
import {Post, TallyReferee, Turn} from "./TallyReferee.sol";
import {TallyVerifier} from "./TallyVerifier.sol";

/// @title The board of the tally protocol
/// @notice Bidders play off chain and settle in one transaction. When a step stalls, a seat forces
/// it: it is played here, the contract verifies every message, and whoever does not post in time is
/// ejected. So blame never rests on anyone's word.
/// @dev Within an attempt, each step that is forced or put in another's place is later than the one before,
/// and there are `bits + 2` steps. So an attempt ends, whatever the seats sign.
contract TallyBoard is TallyEvidence {
    using Checkpoints for Checkpoint;
    using RLP for RLP.Encoder;
    using Rounds for uint8;
    using Seats for uint128;
    using Signatures for Signature;

    struct ForcedStep {
        uint8 round;
        uint8 number;
        uint8 units;
        uint40 deadline;
        uint128 posted;
        bytes32 origin; // the digest of the checkpoint that was forced
        bytes32 transcripts; // the hash of all running hashes when this round began
    }

    bytes32 private constant TALLY_TAG = "vickrey/1/tally";

    /// @notice After so many timeouts anyone can force a step, so that nothing is locked for good.
    uint256 public constant TIMEOUTS_UNTIL_ANYONE_FORCES = 10;
    /// @notice Checks the proofs.
    TallyVerifier public immutable VERIFIER;
    /// @notice Does the arithmetic of a forced step.
    TallyReferee public immutable REFEREE;

    mapping(uint256 id => ForcedStep) private _steps;

    event StepForced(uint256 indexed id, Checkpoint checkpoint, SeatHashes[] seats);
    event StepDropped(uint256 indexed id, bytes32 origin, uint128 posted);
    event RoundOpened(uint256 indexed id, uint8 round, uint40 deadline);
    event Posted(uint256 indexed id, uint8 seat, Post post);
    event StepCompleted(uint256 indexed id, Checkpoint checkpoint);

    error StepInProgress();
    error NoStepInProgress();
    error WrongEpoch(uint32 current);
    error StepOutOfRange(uint8 earliest, uint8 latest);
    error NotReplaceable();
    error NoResultHeld();

    /// @dev With the verifier too, this transaction would be too large for some chains. So the escrow deploys that,
    /// as its first contract, whose address follows from the escrow's.
    constructor(IEscrow escrow) Board(escrow, 128) {
        bytes memory creation = RLP.encoder().push(address(escrow)).push(uint256(1)).encode();
        VERIFIER = TallyVerifier(address(uint160(uint256(keccak256(creation)))));
        REFEREE = new TallyReferee(VERIFIER);
    }

    /// @notice Moves the step after a checkpoint of the current epoch onto the chain. A seat can once a
    /// timeout has passed since bidding closed or the last forced step ended.
    /// @param from It must not be of an earlier step than the checkpoint that the board holds.
    function force(uint256 id, Certificate calldata from) external {
        // slither-disable-next-line unused-return (which seat does not matter)
        (bool seated,) = ESCROW.seatOf(id, msg.sender);
        _force(id, ESCROW.rulesInPlay(id), from, seated ? 1 : TIMEOUTS_UNTIL_ANYONE_FORCES);
    }

    /// @notice Forces a step as `seat`, from any sender.
    /// @param signature By the seat's session key, on `Signatures.forceDigest`.
    function forceSigned(uint256 id, Certificate calldata from, uint8 seat, Signature calldata signature) external {
        Rules memory rules = ESCROW.rulesInPlay(id);
        require(rules.active.has(seat), NotARemainingSeat(seat));
        bytes32 signed = Signatures.forceDigest(id, seat, Checkpoints.digest(from.checkpoint, id));
        // `_force` goes on to check the members against the roster.
        require(signature.isBy(from.members[seat].signer, signed), WrongSignature(seat));
        _force(id, rules, from, 1);
    }

    /// @notice Puts a later step of the same epoch in place of the forced one, with a new deadline. Anyone can,
    /// while that is in its first round. The posts so far are dropped, and none of them was a reveal.
    function replace(uint256 id, Certificate calldata from) external {
        Rules memory rules = ESCROW.rulesInPlay(id);
        ForcedStep storage step = _stepInProgress(id);
        require(step.round == Rounds.SETUP || step.round == Rounds.INPUT, NotReplaceable());
        _requireBefore(step.deadline);
        emit StepDropped(id, step.origin, step.posted);
        _begin(id, rules, from, step.number + 1);
    }

    /// @notice Posts the caller's message for the current round of the forced step. The last post closes
    /// the round. The post that shows who won settles the auction.
    function post(uint256 id, Member calldata member, Post calldata item, Point[] calldata hints) external {
        (Rules memory rules, Turn memory turn) = _turnOf(id, msg.sender);
        _post(rules, turn, member, item, hints);
    }

    /// @notice Posts the message of `member.bidder`, from any sender.
    /// @dev Each argument that the signature leaves out is tied to a hash or to the message, or is not used.
    /// So a copy of this call does what the call would have done, or reverts.
    /// @param signature By the member's session key, on `Signatures.postDigest`.
    function postSigned(
        uint256 id,
        Member calldata member,
        Post calldata item,
        Point[] calldata hints,
        Signature calldata signature
    ) external {
        (Rules memory rules, Turn memory turn) = _turnOf(id, member.bidder);
        bytes32 signed = Signatures.postDigest(id, turn.seat, turn.context, item.message);
        // The referee goes on to check the member against the seat's holding.
        require(signature.isBy(member.signer, signed), WrongSignature(turn.seat));
        _post(rules, turn, member, item, hints);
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
    /// @return round Its current round, or 0 once it has ended.
    /// @return posted The seats that posted in its latest round.
    function lastForced(uint256 id) external view returns (bytes32 origin, uint8 round, uint128 posted) {
        ForcedStep storage step = _steps[id];
        return (step.origin, step.round, step.posted);
    }

    /// @notice The result of the last forced step, while it is the checkpoint to force next. With it, anyone
    /// can call `force` and need not replay posts, which colluding seats can make nonsense of.
    function heldCheckpoint(uint256 id)
        external
        view
        returns (Checkpoint memory checkpoint, SeatHashes[] memory seats)
    {
        require(plays[id].held != 0 && _steps[id].round == Rounds.NONE, NoResultHeld());
        (checkpoint, seats) = REFEREE.resultOf(id, ESCROW.rulesInPlay(id));
    }

    function _force(uint256 id, Rules memory rules, Certificate calldata from, uint256 timeoutsToWait) private {
        ForcedStep storage step = _steps[id];
        Play storage play = plays[id];
        require(step.round == Rounds.NONE, StepInProgress());
        _requireReached(Math.max(rules.closesAt, play.idleSince) + timeoutsToWait * rules.timeout);
        _begin(id, rules, from, play.held == 0 ? 0 : step.number + 1);
    }

    function _begin(uint256 id, Rules memory rules, Certificate calldata from, uint8 earliest) private {
        (uint8 number, uint8 latest) = (from.checkpoint.step, rules.bits + 1);
        Play storage play = plays[id];
        require(from.checkpoint.epoch == play.epoch, WrongEpoch(play.epoch));
        ForcedStep storage step = _steps[id];
        (step.origin, step.number) = (_accept(id, from, rules.active), number);
        require(number >= earliest && number <= latest, StepOutOfRange(earliest, latest));
        step.units = ESCROW.unitsOf(id);
        emit StepForced(id, from.checkpoint, from.seats);
        _openRound(id, rules, number == 0 ? Rounds.SETUP : number < latest ? Rounds.INPUT : Rounds.OPEN_LO);
        step.transcripts = REFEREE.begin(id, rules, from.checkpoint, from.seats);
    }

    function _post(
        Rules memory rules,
        Turn memory turn,
        Member calldata member,
        Post calldata item,
        Point[] calldata hints
    ) private {
        uint256 id = turn.id;
        uint128 posted = _steps[id].posted.including(turn.seat);
        _steps[id].posted = posted;
        emit Posted(id, turn.seat, item);
        if (REFEREE.take(turn, member, item, hints)) _awardForced(id, rules, turn.units);
        else if (posted == rules.active) _closeRound(id, rules, turn.units, turn.round);
    }

    function _closeRound(uint256 id, Rules memory rules, uint8 units, uint8 round) private {
        if (round == Rounds.SETUP || round == Rounds.REVEAL) {
            Play storage play = _endStep(id);
            // slither-disable-next-line reentrancy-events (the referee calls nothing that could call back)
            Checkpoint memory result = REFEREE.closeStep(id, rules, units);
            play.held = result.digest(id);
            emit StepCompleted(id, result);
        } else if (round == Rounds.OPEN_HI) {
            _awardForced(id, rules, units);
        } else {
            _openRound(id, rules, round.next(units));
            _steps[id].transcripts = REFEREE.closeRound(id, rules, units, round);
        }
    }

    function _awardForced(uint256 id, Rules memory rules, uint8 units) private {
        Checkpoint memory last = REFEREE.lastCheckpoint(id);
        address[] memory winners = REFEREE.winnersOf(id, rules, units);
        if (units == 1) _award(id, last, winners[0]);
        else _awardSeveral(id, last, winners);
    }

    function _openRound(uint256 id, Rules memory rules, uint8 round) private {
        ForcedStep storage step = _steps[id];
        (step.round, step.deadline, step.posted) = (round, _now() + rules.timeout, 0);
        emit RoundOpened(id, round, step.deadline);
    }

    function _endStep(uint256 id) private returns (Play storage play) {
        _steps[id].round = Rounds.NONE;
        play = plays[id];
        ++play.epoch;
        play.idleSince = _now();
    }

    /// @dev Requires that a post is due from the bidder's seat now.
    function _turnOf(uint256 id, address bidder) private view returns (Rules memory rules, Turn memory turn) {
        bool seated;
        uint8 seat;
        (rules, seated, seat) = ESCROW.rulesAndSeat(id, bidder);
        ForcedStep storage step = _stepInProgress(id);
        require(seated, NotSeated(bidder));
        _requireBefore(step.deadline);
        require(!step.posted.has(seat), AlreadyPosted(seat));
        turn = Turn({
            id: id,
            bits: rules.bits,
            units: step.units,
            round: step.round,
            seat: seat,
            bidder: bidder,
            isFirst: step.posted == 0,
            context: sha256(abi.encodePacked(TALLY_TAG, step.origin, uint8(1), step.round, step.transcripts, seat))
        });
    }

    function _stepInProgress(uint256 id) private view returns (ForcedStep storage step) {
        step = _steps[id];
        require(step.round != Rounds.NONE, NoStepInProgress());
    }
}
