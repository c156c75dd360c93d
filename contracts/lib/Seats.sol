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

    /// @notice Breaks a tie: one of `seats`, which is not empty, as the hash of their seeds decides.
    /// @dev The other seeds are wiped, or a seat that is not tied could change the draw by leaving.
    function draw(uint128 seats, bytes32[] memory seeds) internal pure returns (uint8 seat) {
        for (uint256 other; other < seeds.length; ++other) {
            if (!has(seats, other)) seeds[other] = 0;
        }
        // slither-disable-next-line weak-prng (the seeds were committed to with the bids)
        uint256 skip = uint256(sha256(abi.encodePacked(TIE_TAG, seeds))) % count(seats);
        for (; skip != 0; --skip) {
            seats &= seats - 1;
        }
        while (!has(seats, seat)) ++seat;
    }
}
