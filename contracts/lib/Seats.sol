// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @notice Sets of seats, as bitmaps in which seat i is bit i.
library Seats {
    bytes32 private constant TIE_TAG = "vickrey/1/tie";

    /// @notice The seats below `size`, which is at most 128.
    function first(uint8 size) internal pure returns (uint128) {
        return type(uint128).max >> (128 - size);
    }

    function has(uint128 seats, uint256 seat) internal pure returns (bool) {
        return (seats >> seat) & 1 == 1;
    }

    function including(uint128 seats, uint8 seat) internal pure returns (uint128) {
        // forge-lint: disable-next-line(incorrect-shift) the 1 is what is meant to move
        return seats | (uint128(1) << seat);
    }

    function count(uint128 seats) internal pure returns (uint256 total) {
        for (; seats != 0; seats &= seats - 1) {
            ++total;
        }
    }

    /// @notice What is left once the lowest `dropped` seats are taken away.
    function withoutLowest(uint128 seats, uint256 dropped) internal pure returns (uint128) {
        for (; dropped != 0 && seats != 0; --dropped) {
            seats &= seats - 1;
        }
        return seats;
    }

    /// @notice The first of `seats`, which is not empty.
    function lowest(uint128 seats) internal pure returns (uint8 seat) {
        while (!has(seats, seat)) ++seat;
    }

    /// @notice The seats' numbers, in order.
    function list(uint128 seats) internal pure returns (uint8[] memory numbers) {
        numbers = new uint8[](count(seats));
        uint256 found = 0;
        for (uint8 seat; found < numbers.length; ++seat) {
            if (has(seats, seat)) numbers[found++] = seat;
        }
    }

    /// @notice Breaks a tie: one of `seats`, which is not empty, as the hash of their seeds decides.
    function draw(uint128 seats, bytes32[] memory seeds) internal pure returns (uint8) {
        return lowest(drawSeveral(seats, seeds, 1));
    }

    /// @notice Draws `units` of `seats`, which has at least so many, without replacement.
    /// @dev The other seeds are wiped, or a seat that is not tied could change the draw by leaving.
    function drawSeveral(uint128 seats, bytes32[] memory seeds, uint256 units) internal pure returns (uint128 drawn) {
        for (uint256 other; other < seeds.length; ++other) {
            if (!has(seats, other)) seeds[other] = 0;
        }
        bytes32 running = sha256(abi.encodePacked(TIE_TAG, seeds));
        for (; units != 0; --units) {
            uint128 left = seats & ~drawn;
            // slither-disable-next-line weak-prng (the seeds were committed to with the bids)
            drawn = including(drawn, lowest(withoutLowest(left, uint256(running) % count(left))));
            running = sha256(abi.encodePacked(TIE_TAG, running));
        }
    }
}
