// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Auction, Extras, IEscrow} from "../interfaces/IEscrow.sol";
import {IOutcome, Status} from "../interfaces/IOutcome.sol";
import {Seats} from "../lib/Seats.sol";

/// @notice What the escrow stores of each auction, and what that makes it owe to whom. Nothing here changes it.
abstract contract Ledger is IEscrow {
    using Seats for uint128;

    struct Party {
        bool invited;
        bool seated;
        uint8 seat;
        bool asksForPayout;
        bool wonUnit; // one of several; a single unit's winner is in `Auction`
        bool tookUnits; // likewise
    }

    mapping(uint256 id => Auction) internal _auctions;
    mapping(uint256 id => Extras) internal _extras;
    mapping(uint256 id => mapping(address account => Party)) internal _parties;
    mapping(uint256 id => uint256) internal _unitsAwarded; // only where there are several

    /// @inheritdoc IOutcome
    function outcome(uint256 id)
        external
        view
        returns (Status status, address winner, uint256 price, address currency)
    {
        Auction storage auction = _auctions[id];
        return (auction.status, auction.winner, auction.price, auction.terms.currency);
    }

    /// @notice An auction's terms, but for its extras, and where it stands.
    function getAuction(uint256 id) external view returns (Auction memory) {
        return _auctions[id];
    }

    /// @notice An auction's extra terms. They are all zero if `create` opened it.
    function extrasOf(uint256 id) external view returns (Extras memory) {
        return _extras[id];
    }

    /// @notice Whether the bid of `account` asked to be paid out. That stays so after it has been.
    function asksForPayout(uint256 id, address account) external view returns (bool) {
        return _parties[id][account].asksForPayout;
    }

    /// @inheritdoc IEscrow
    function unitsOf(uint256 id) public view returns (uint8) {
        uint8 units = _extras[id].units;
        return units == 0 ? 1 : units;
    }

    /// @inheritdoc IEscrow
    function remainingSeats(uint256 id) external view returns (uint128) {
        return _active(_auctions[id]);
    }

    /// @inheritdoc IOutcome
    function hasWon(uint256 id, address account) public view returns (bool) {
        return _parties[id][account].wonUnit || (account != address(0) && account == _auctions[id].winner);
    }

    /// @inheritdoc IEscrow
    function seatOf(uint256 id, address account) public view returns (bool active, uint8 seat) {
        Party storage party = _parties[id][account];
        return (party.seated && !_auctions[id].ejected.has(party.seat), party.seat);
    }

    /// @notice What `account` can withdraw now. It is paid once, and does not depend on who went first.
    function owed(uint256 id, address account) public view returns (uint256) {
        Auction storage auction = _auctions[id];
        Party storage party = _parties[id][account];
        uint256 bond = auction.terms.bond;
        if (party.seated && auction.ejected.has(party.seat)) {
            // Nothing that happens later changes this sum, so it need not wait for the result.
            uint256 penalty = _extras[id].penalty;
            return penalty == 0 ? 0 : bond - penalty;
        }
        Status status = auction.status;
        if (status == Status.Open) return 0;

        uint256 fromEachWinner = 0;
        if (status == Status.Settled && !auction.terms.lowestWins) fromEachWinner = auction.price;
        if (status == Status.Defaulted) fromEachWinner = bond;
        if (account == auction.seller) {
            uint256 winners = auction.winner == address(0) ? _unitsAwarded[id] : 1;
            return auction.sellerPaid ? 0 : winners * fromEachWinner;
        }

        if (!party.seated) return 0;
        if (!hasWon(id, account)) return bond + _share(id);
        if (status == Status.AwaitingPayment) return 0;
        return (fromEachWinner < bond ? bond - fromEachWinner : 0) + _share(id);
    }

    /// @notice Who can claim the lot of a single unit now, or zero. With several units it is zero: ask `unitsDueTo`.
    function lotDueTo(uint256 id) public view returns (address) {
        Auction storage auction = _auctions[id];
        if (!_releasesLot(auction) || auction.lotClaimed || unitsOf(id) > 1) return address(0);
        return auction.status == Status.Settled ? auction.winner : auction.seller;
    }

    /// @notice How many units of the lot `account` can claim now: a winner its own, and the seller those unsold.
    function unitsDueTo(uint256 id, address account) public view returns (uint256) {
        uint256 units = unitsOf(id);
        if (units == 1) return account != address(0) && account == lotDueTo(id) ? 1 : 0;
        Auction storage auction = _auctions[id];
        Party storage party = _parties[id][account];
        if (!_releasesLot(auction) || party.tookUnits) return 0;
        if (account == auction.seller) return units - _unitsAwarded[id];
        return party.wonUnit ? 1 : 0;
    }

    function _active(Auction storage auction) internal view returns (uint128) {
        return Seats.first(auction.seats) & ~auction.ejected;
    }

    /// @dev What a remaining seat gets of the ejected seats' bonds: half is shared, unless there is a penalty.
    /// The rest, with any remainder, stays here for good.
    function _share(uint256 id) private view returns (uint256) {
        Auction storage auction = _auctions[id];
        if (auction.ejected == 0 || _extras[id].penalty != 0) return 0;
        return auction.ejected.count() * auction.terms.bond / (2 * _active(auction).count());
    }

    function _releasesLot(Auction storage auction) private view returns (bool) {
        bool undecided = auction.status == Status.Open || auction.status == Status.AwaitingPayment;
        return !undecided && auction.terms.lotToken != address(0);
    }
}
