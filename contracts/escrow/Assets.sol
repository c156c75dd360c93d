// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC1155} from "@openzeppelin/contracts/token/ERC1155/IERC1155.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Extras, LotKind, Terms} from "../interfaces/IEscrow.sol";

/// @notice Moves money and lots into the escrow, only ever from its caller, and out of it.
/// @dev What comes in is measured, while the escrow cannot be re-entered. So an auction is credited with just what
/// arrived for it, even if its token is also the currency or the lot of others.
library Assets {
    using SafeERC20 for IERC20;

    error WrongValue(uint256 expected, uint256 actual);
    error InexactTransfer(uint256 expected, uint256 actual);
    error LotNotReceived();

    // slither-disable-next-line msg-value-in-nonpayable (`bid`, `bidOnTerms` and `pay` call it, and are payable)
    function collectMoney(address currency, uint256 amount) internal {
        uint256 value = currency == address(0) ? amount : 0;
        require(msg.value == value, WrongValue(value, msg.value));
        if (currency != address(0)) _collectErc20(IERC20(currency), amount);
    }

    function collectLot(Terms calldata terms, Extras memory extras, uint256 units) internal {
        if (terms.lotToken == address(0)) return;
        if (extras.lotKind == LotKind.Erc721) _collectErc721(IERC721(terms.lotToken), terms.lotId);
        else if (extras.lotKind == LotKind.Erc1155) _collectErc1155(IERC1155(terms.lotToken), terms.lotId, units);
        else _collectErc20(IERC20(terms.lotToken), units * extras.lotAmount);
    }

    function sendMoney(address currency, address to, uint256 amount) internal {
        if (currency == address(0)) Address.sendValue(payable(to), amount);
        else IERC20(currency).safeTransfer(to, amount);
    }

    function sendLot(Terms storage terms, Extras storage extras, address to, uint256 units) internal {
        if (extras.lotKind == LotKind.Erc721) {
            IERC721(terms.lotToken).safeTransferFrom(address(this), to, terms.lotId);
        } else if (extras.lotKind == LotKind.Erc1155) {
            IERC1155(terms.lotToken).safeTransferFrom(address(this), to, terms.lotId, units, "");
        } else {
            IERC20(terms.lotToken).safeTransfer(to, units * extras.lotAmount);
        }
    }

    function _collectErc20(IERC20 token, uint256 amount) private {
        uint256 held = token.balanceOf(address(this));
        token.safeTransferFrom(msg.sender, address(this), amount);
        uint256 received = token.balanceOf(address(this)) - held;
        // slither-disable-next-line incorrect-equality (a token that delivers any other sum is refused)
        require(received == amount, InexactTransfer(amount, received));
    }

    function _collectErc721(IERC721 token, uint256 tokenId) private {
        require(token.ownerOf(tokenId) == msg.sender, LotNotReceived());
        token.transferFrom(msg.sender, address(this), tokenId);
        require(token.ownerOf(tokenId) == address(this), LotNotReceived());
    }

    function _collectErc1155(IERC1155 token, uint256 tokenId, uint256 amount) private {
        uint256 held = token.balanceOf(address(this), tokenId);
        token.safeTransferFrom(msg.sender, address(this), tokenId, amount, "");
        require(token.balanceOf(address(this), tokenId) == held + amount, LotNotReceived());
    }
}
