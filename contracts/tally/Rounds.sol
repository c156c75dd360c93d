// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @notice The rounds, by their numbers on the wire.
/// @dev A digit has a pair round for each unit. The first is 3, and pair round i from 2 on is 6 + i. So the numbers
/// are not in the order of play, which for three units is 2, 3, 8, 9, 4, 5.
library Rounds {
    uint8 internal constant NONE = 0;
    uint8 internal constant SETUP = 1;
    uint8 internal constant INPUT = 2;
    uint8 internal constant PAIR = 3;
    uint8 internal constant BLIND = 4;
    uint8 internal constant REVEAL = 5;
    uint8 internal constant OPEN_LO = 6;
    uint8 internal constant OPEN_HI = 7;
    uint8 private constant PAIR_OFFSET = 6;

    /// @notice Which of a digit's pair rounds this is, from 1, or 0 if it is of another kind.
    function pairNumber(uint8 round) internal pure returns (uint8) {
        if (round > OPEN_HI) return round - PAIR_OFFSET;
        return round == PAIR ? 1 : 0;
    }

    /// @notice The round after one that is not the last of its step.
    function next(uint8 round, uint8 units) internal pure returns (uint8) {
        uint8 pair = pairNumber(round);
        if (pair == 0) return round + 1;
        return pair < units ? PAIR_OFFSET + pair + 1 : BLIND;
    }

    /// @notice How many rounds come before this one in the setup or in a digit.
    function position(uint8 round, uint8 units) internal pure returns (uint8) {
        if (round == BLIND) return units + 1;
        return round == REVEAL ? units + 2 : pairNumber(round);
    }
}
