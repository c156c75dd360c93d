// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// A currency for development chains, with six decimals like USDC. Anyone can mint it.
contract DevToken is ERC20("Devnet Dollar", "DUSD") {
    /// Gives each holder a million.
    function give(address[] calldata holders) external {
        for (uint256 i = 0; i < holders.length; ++i) {
            _mint(holders[i], 1_000_000 * 10 ** decimals());
        }
    }

    function decimals() public pure override returns (uint8) {
        return 6;
    }
}
