// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";

/// A lot for development chains. Anyone can mint it.
contract DevNft is ERC721("Devnet Print", "PRINT") {
    uint256 private _minted;

    /// Gives each holder one token. They are numbered from 0.
    function give(address[] calldata holders) external {
        uint256 first = _minted;
        _minted = first + holders.length;
        for (uint256 i = 0; i < holders.length; ++i) {
            _update(holders[i], first + i, address(0));
        }
    }
}
