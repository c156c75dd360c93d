// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Board} from "../Board.sol";
import {Rules} from "../interfaces/IEscrow.sol";
import {Curve, Point} from "../lib/Curve.sol";
import {Ciphertext, ElGamal} from "../lib/ElGamal.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {NobodyTied, WrongOpening, WrongPreimage, WrongSeed} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";
import {Sigma} from "../lib/Sigma.sol";
import {Certificate, Checkpoint, Checkpoints, Holding, SeatHashes} from "./Checkpoints.sol";

/// @notice The half of the tally board that an auction needs when nothing stalls: bids, settlement in
/// one transaction, and the record.
abstract contract TallySettlement is Board {
    using Checkpoints for Checkpoint;
    using ElGamal for Ciphertext;
    using Seats for uint128;
    using Sigma for Sigma.Check;

    struct Play {
        bytes32 roster; // the running hash of the members
        bytes32 held; // the digest of the last forced step's result; zero if this attempt has none
        bytes32 settled; // the `seats` of the checkpoint that was settled
        uint32 attempt;
        uint32 epoch;
        uint40 idleSince; // when the last forced step ended
        uint128 recorded;
    }

    /// @notice A seat's opening of `lo` to 0, and of `hi` and its seed.
    struct TieOpening {
        Holding holding;
        uint256 loRandomness;
        bool tied;
        uint256 hiRandomness;
        bytes32 seed;
    }

    /// @notice Where each auction's play stands.
    mapping(uint256 id => Play) public plays;

    event Settled(uint256 indexed id, Checkpoint checkpoint, SeatHashes[] seats, bytes tallies);
    event WinOpened(uint256 indexed id, uint8 seat, uint256 randomness);
    event TieOpened(
        uint256 indexed id, uint8 seat, uint256 loRandomness, bool tied, uint256 hiRandomness, bytes32 seed
    );
    event RecordPublished(uint256 indexed id, uint8 seat, bytes record);

    error WrongAttempt(uint32 current);
    error NotTheHeldCheckpoint();
    error NotTheLastCheckpoint(uint8 step);
    error NotSettled();
    error AlreadyRecorded(uint8 seat);
    error WrongRecord(uint8 seat);

    /// @notice Settles with the opening of the winner's `lo` to 1. Anyone can, at any time in the attempt.
    /// @param tallies Each digit's B, P and D.
    function settle(
        uint256 id,
        Certificate calldata last,
        bytes calldata tallies,
        uint8 seat,
        Holding calldata holding,
        uint256 randomness
    ) external {
        _acceptLast(id, last, tallies);
        require(seat < last.seats.length && Checkpoints.hash(holding) == last.seats[seat].holding, WrongPreimage());
        require(ElGamal.opensTo(holding.lo, last.checkpoint.jointKey, true, randomness), WrongOpening(seat));
        emit WinOpened(id, seat, randomness);
        _award(id, last.checkpoint, last.members[seat].bidder);
    }

    /// @notice Settles a tie for first place. Anyone can, at any time in the attempt.
    /// @param openings One for every seat. Those of ejected seats are ignored.
    function settleTie(uint256 id, Certificate calldata last, bytes calldata tallies, TieOpening[] calldata openings)
        external
    {
        Rules memory rules = _acceptLast(id, last, tallies);
        require(openings.length == rules.seats, WrongPreimage());
        Point memory key = last.checkpoint.jointKey;
        bytes32[] memory seeds = new bytes32[](rules.seats);
        uint128 tied = 0;
        for (uint8 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            TieOpening memory opening = openings[seat];
            require(Checkpoints.hash(opening.holding) == last.seats[seat].holding, WrongPreimage());
            require(opening.holding.lo.opensTo(key, false, opening.loRandomness), WrongOpening(seat));
            require(opening.holding.hi.opensTo(key, opening.tied, opening.hiRandomness), WrongOpening(seat));
            require(Entry.hasSeed(last.members[seat], opening.seed), WrongSeed(seat));
            seeds[seat] = opening.seed;
            if (opening.tied) tied = tied.including(seat);
            emit TieOpened(id, seat, opening.loRandomness, opening.tied, opening.hiRandomness, opening.seed);
        }
        require(tied != 0, NobodyTied());
        _award(id, last.checkpoint, last.members[tied.draw(seeds)].bidder);
    }

    /// @notice Publishes a seat's messages after settlement, so that the chain suffices for an audit.
    /// Anyone can, and no money waits on it.
    /// @param seats Those of the checkpoint that was settled.
    function publishRecord(uint256 id, SeatHashes[] calldata seats, uint8 seat, bytes calldata record) external {
        Play storage play = plays[id];
        require(play.settled != 0, NotSettled());
        require(Checkpoints.hash(seats) == play.settled, WrongPreimage());
        require(!play.recorded.has(seat), AlreadyRecorded(seat));
        require(
            seat < seats.length && record.length != 0 && Checkpoints.transcriptOf(record) == seats[seat].transcript,
            WrongRecord(seat)
        );
        play.recorded = play.recorded.including(seat);
        emit RecordPublished(id, seat, record);
    }

    /// @dev The proof of knowledge stops a seat from choosing a key that cancels the others'.
    function _enter(uint256 id, address bidder, bytes calldata entry, Point[] calldata hints) internal override {
        (Member memory member, Sigma.Check memory check) = Entry.read(id, bidder, entry, 1, hints);
        check.logarithm(member.key, 0);
        check.finish();
        plays[id].roster = Checkpoints.extendRoster(plays[id].roster, member);
    }

    /// @dev Requires a checkpoint of this attempt that every remaining seat signed or the contract holds.
    function _accept(uint256 id, Certificate calldata certificate, uint128 active)
        internal
        view
        returns (bytes32 digest)
    {
        Play storage play = plays[id];
        Checkpoint memory checkpoint = certificate.checkpoint;
        require(checkpoint.attempt == play.attempt, WrongAttempt(play.attempt));
        require(Checkpoints.rosterOf(certificate.members) == play.roster, WrongPreimage());
        require(
            certificate.seats.length == certificate.members.length
                && Checkpoints.hash(certificate.seats) == checkpoint.seats,
            WrongPreimage()
        );
        digest = checkpoint.digest(id);
        if (certificate.signatures.length == certificate.members.length) {
            Checkpoints.requireSignatures(certificate, digest, active);
        } else {
            bytes32 held = play.held;
            if (held == 0) held = Checkpoints.first(play.attempt, play.epoch, certificate.members, active).digest(id);
            require(digest == held, NotTheHeldCheckpoint());
        }
    }

    function _award(uint256 id, Checkpoint memory last, address winner) internal {
        plays[id].settled = last.seats;
        ESCROW.award(id, winner, last.price);
    }

    function _acceptLast(uint256 id, Certificate calldata last, bytes calldata tallies)
        private
        returns (Rules memory rules)
    {
        rules = ESCROW.rulesInPlay(id);
        _accept(id, last, rules.active);
        require(last.checkpoint.step == rules.bits + 1, NotTheLastCheckpoint(last.checkpoint.step));
        require(Checkpoints.talliesOf(tallies) == last.checkpoint.tallies, WrongPreimage());
        emit Settled(id, last.checkpoint, last.seats, tallies);
    }
}
