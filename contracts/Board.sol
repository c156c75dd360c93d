// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IBoard, IEscrow} from "./interfaces/IEscrow.sol";
import {Point} from "./lib/Curve.sol";

/// @notice What the two boards share: their escrow, its seats, and the two sides of a deadline.
abstract contract Board is IBoard {
    /// @inheritdoc IBoard
    IEscrow public immutable ESCROW;
    /// @notice The most bidders that an auction on this board can have.
    uint8 public immutable MAX_SEATS;
    /// @notice The block in which a client finds, and checks, the transaction that deployed this.
    uint256 public immutable DEPLOYED_IN_BLOCK = block.number;

    error NotEscrow();
    error NoSeatLeft(uint8 seats);
    error NotSeated(address account);
    error AlreadyPosted(uint8 seat);
    error TooLate(uint256 deadline);
    error TooEarly(uint256 allowedFrom);

    constructor(IEscrow escrow, uint8 maxSeats) {
        ESCROW = escrow;
        MAX_SEATS = maxSeats;
    }

    /// @inheritdoc IBoard
    function enter(uint256 id, uint8 seat, address bidder, bytes calldata entry, Point[] calldata hints) external {
        require(msg.sender == address(ESCROW), NotEscrow());
        require(seat < MAX_SEATS, NoSeatLeft(MAX_SEATS));
        _enter(id, bidder, entry, hints);
    }

    function _enter(uint256 id, address bidder, bytes calldata entry, Point[] calldata hints) internal virtual;

    function _seatOf(uint256 id, address bidder) internal view returns (uint8) {
        (bool active, uint8 seat) = ESCROW.seatOf(id, bidder);
        require(active, NotSeated(bidder));
        return seat;
    }

    function _requireBefore(uint256 deadline) internal view {
        require(block.timestamp < deadline, TooLate(deadline));
    }

    function _requireReached(uint256 moment) internal view {
        require(block.timestamp >= moment, TooEarly(moment));
    }

    function _now() internal view returns (uint40) {
        // forge-lint: disable-next-line(unsafe-typecast) 40 bits last until the year 36812
        return uint40(block.timestamp);
    }
}
