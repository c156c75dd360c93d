// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Board} from "../Board.sol";
import {Rules} from "../interfaces/IEscrow.sol";
import {Point} from "../lib/Curve.sol";
import {Ciphertext, ElGamal} from "../lib/ElGamal.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {WrongOpening, WrongPreimage, WrongSeed} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";
import {Sigma} from "../lib/Sigma.sol";
import {Certificate, Checkpoint, Checkpoints, Holding, SeatHashes} from "./Checkpoints.sol";
import {Winners} from "./Winners.sol";

/// @notice The part of the tally board that an auction needs when nothing stalls: bids, and settlement
/// in one transaction.
abstract contract TallySettlement is Board {
    using Checkpoints for Checkpoint;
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

    /// @notice A winner's opening of `lo` to 1.
    struct WinOpening {
        uint8 seat;
        Holding holding;
        uint256 randomness;
    }

    /// @notice A seat's openings of `lo`, `hi` and its seed, in a draw for some of several units.
    struct DrawOpening {
        Holding holding;
        bool lo;
        uint256 loRandomness;
        bool hi;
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
    event DrawOpened(
        uint256 indexed id, uint8 seat, bool lo, uint256 loRandomness, bool hi, uint256 hiRandomness, bytes32 seed
    );

    error WrongAttempt(uint32 current);
    error NotTheHeldCheckpoint();
    error NotTheLastCheckpoint(uint8 step);
    error NoUnitToDraw();

    /// @notice Settles a single unit with the opening of the winner's `lo` to 1. Anyone can, at any time in the attempt.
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
        _openWin(id, last, seat, holding, randomness);
        _award(id, last.checkpoint, last.members[seat].bidder);
    }

    /// @notice Settles a tie for a single unit. Anyone can, at any time in the attempt.
    /// @param openings One for every seat. Those of ejected seats are ignored.
    function settleTie(uint256 id, Certificate calldata last, bytes calldata tallies, TieOpening[] calldata openings)
        external
    {
        Rules memory rules = _acceptLast(id, last, tallies);
        require(openings.length == rules.seats, WrongPreimage());
        bytes32[] memory seeds = new bytes32[](rules.seats);
        uint128 tied = 0;
        for (uint8 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            TieOpening calldata opening = openings[seat];
            _requireHeld(last, seat, opening.holding);
            _requireOpening(last, seat, opening.holding.lo, false, opening.loRandomness);
            _requireOpening(last, seat, opening.holding.hi, opening.tied, opening.hiRandomness);
            _requireSeed(last, seat, opening.seed);
            seeds[seat] = opening.seed;
            if (opening.tied) tied = tied.including(seat);
            emit TieOpened(id, seat, opening.loRandomness, opening.tied, opening.hiRandomness, opening.seed);
        }
        _award(id, last.checkpoint, last.members[Winners.find(0, tied, seeds, 1)[0]].bidder);
    }

    /// @notice Settles several units that were all won above the price. Anyone can, at any time in the attempt.
    /// @param openings One for each unit, in seat order. The escrow sees to both.
    function settleSeveral(
        uint256 id,
        Certificate calldata last,
        bytes calldata tallies,
        WinOpening[] calldata openings
    ) external {
        _acceptLast(id, last, tallies);
        address[] memory winners = new address[](openings.length);
        for (uint256 i; i < openings.length; ++i) {
            WinOpening calldata opening = openings[i];
            _openWin(id, last, opening.seat, opening.holding, opening.randomness);
            winners[i] = last.members[opening.seat].bidder;
        }
        _awardSeveral(id, last.checkpoint, winners);
    }

    /// @notice Settles several units of which some are drawn. Anyone can, at any time in the attempt.
    /// @param openings One for every seat. Those of ejected seats are ignored.
    function settleDraw(uint256 id, Certificate calldata last, bytes calldata tallies, DrawOpening[] calldata openings)
        external
    {
        Rules memory rules = _acceptLast(id, last, tallies);
        require(openings.length == rules.seats, WrongPreimage());
        bytes32[] memory seeds = new bytes32[](rules.seats);
        (uint128 above, uint128 atLeast) = (0, 0);
        for (uint8 seat; seat < rules.seats; ++seat) {
            if (!rules.active.has(seat)) continue;
            DrawOpening calldata opening = openings[seat];
            _openForDraw(id, last, seat, opening);
            seeds[seat] = opening.seed;
            if (opening.lo) above = above.including(seat);
            if (opening.hi) atLeast = atLeast.including(seat);
        }
        uint8 units = ESCROW.unitsOf(id);
        require(above.count() < units, NoUnitToDraw());
        uint8[] memory seats = Winners.find(above, atLeast, seeds, units);
        address[] memory winners = new address[](seats.length);
        for (uint256 i; i < seats.length; ++i) {
            winners[i] = last.members[seats[i]].bidder;
        }
        _awardSeveral(id, last.checkpoint, winners);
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

    function _awardSeveral(uint256 id, Checkpoint memory last, address[] memory winners) internal {
        plays[id].settled = last.seats;
        ESCROW.awardSeveral(id, winners, last.price);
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

    function _openWin(uint256 id, Certificate calldata last, uint8 seat, Holding calldata holding, uint256 randomness)
        private
    {
        _requireHeld(last, seat, holding);
        _requireOpening(last, seat, holding.lo, true, randomness);
        emit WinOpened(id, seat, randomness);
    }

    function _openForDraw(uint256 id, Certificate calldata last, uint8 seat, DrawOpening calldata opening) private {
        _requireHeld(last, seat, opening.holding);
        _requireOpening(last, seat, opening.holding.lo, opening.lo, opening.loRandomness);
        _requireOpening(last, seat, opening.holding.hi, opening.hi, opening.hiRandomness);
        _requireSeed(last, seat, opening.seed);
        emit DrawOpened(id, seat, opening.lo, opening.loRandomness, opening.hi, opening.hiRandomness, opening.seed);
    }

    function _requireHeld(Certificate calldata last, uint8 seat, Holding calldata holding) private pure {
        require(seat < last.seats.length && Checkpoints.hash(holding) == last.seats[seat].holding, WrongPreimage());
    }

    function _requireOpening(
        Certificate calldata last,
        uint8 seat,
        Ciphertext calldata ciphertext,
        bool bit,
        uint256 randomness
    ) private view {
        require(ElGamal.opensTo(ciphertext, last.checkpoint.jointKey, bit, randomness), WrongOpening(seat));
    }

    function _requireSeed(Certificate calldata last, uint8 seat, bytes32 seed) private pure {
        require(Entry.hasSeed(last.members[seat], seed), WrongSeed(seat));
    }
}
