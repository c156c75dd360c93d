// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC1155Receiver} from "@openzeppelin/contracts/token/ERC1155/IERC1155Receiver.sol";
import {IERC165} from "@openzeppelin/contracts/utils/introspection/IERC165.sol";

/// @notice Accepts the ERC-1155 tokens that the escrow takes for a new auction, and refuses all others, which nobody
/// could get out again. There is no ERC-721 hook, so a safe transfer of such a token is refused as well.
abstract contract LotReceiver is IERC1155Receiver {
    error UnsolicitedTokens();

    /// @notice Accepts a transfer only if the escrow made it, which it does to itself only in `createWithExtras`.
    /// @dev It changes nothing, so a token that lies about the operator gains nothing.
    function onERC1155Received(address operator, address, uint256, uint256, bytes calldata)
        external
        view
        returns (bytes4)
    {
        require(operator == address(this), UnsolicitedTokens());
        return IERC1155Receiver.onERC1155Received.selector;
    }

    /// @notice Refuses every batch.
    function onERC1155BatchReceived(address, address, uint256[] calldata, uint256[] calldata, bytes calldata)
        external
        pure
        returns (bytes4)
    {
        revert UnsolicitedTokens();
    }

    /// @inheritdoc IERC165
    function supportsInterface(bytes4 interfaceId) external pure returns (bool) {
        return interfaceId == type(IERC1155Receiver).interfaceId || interfaceId == type(IERC165).interfaceId;
    }
}
