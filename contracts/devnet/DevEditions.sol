// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";

/// A lot of several units for development chains. Anyone can mint it.
contract DevEditions is ERC1155("") {
    /// Gives each holder a hundred of token 1.
    function give(address[] calldata holders) external {
        (uint256[] memory ids, uint256[] memory amounts) = (new uint256[](1), new uint256[](1));
        (ids[0], amounts[0]) = (1, 100);
        for (uint256 i = 0; i < holders.length; ++i) {
            _update(address(0), holders[i], ids, amounts);
        }
    }
}
