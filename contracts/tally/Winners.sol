// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {NobodyTied, TooFewTied} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";

/// @notice Who wins, from the seats' openings: in a settlement and in forced rounds alike.
library Winners {
    using Seats for uint128;

    /// @notice The seats above the price and, for the units that they leave, a draw among those that bid it.
    /// @param above The seats whose `lo` is 1. They must not outnumber the units.
    /// @param atLeast The seats whose `hi` is 1: they bid the price or more.
    /// @return The winners' seats, one for each unit, in order.
    function find(uint128 above, uint128 atLeast, bytes32[] memory seeds, uint256 units)
        internal
        pure
        returns (uint8[] memory)
    {
        uint256 left = units - above.count();
        if (left == 0) return above.list();
        uint128 tied = atLeast & ~above;
        require(tied != 0, NobodyTied());
        require(tied.count() >= left, TooFewTied(left));
        return (above | tied.drawSeveral(seeds, left)).list();
    }
}
