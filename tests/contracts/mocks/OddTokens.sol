// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Collectible, Editions, PlainToken} from "./Tokens.sol";

/// Like NFTs from before ERC-721 was final: it has no `safeTransferFrom`.
contract EarlyNft {
    mapping(uint256 id => address) public ownerOf;
    mapping(uint256 id => address) private _approved;

    function mint(address to, uint256 id) external {
        ownerOf[id] = to;
    }

    function approve(address spender, uint256 id) external {
        require(ownerOf[id] == msg.sender);
        _approved[id] = spender;
    }

    function transferFrom(address from, address to, uint256 id) external {
        require(ownerOf[id] == from && (msg.sender == from || msg.sender == _approved[id]));
        (ownerOf[id], _approved[id]) = (to, address(0));
    }
}

/// It takes any call that it does not know.
contract EarlyNftWithFallback is EarlyNft {
    fallback() external {}
}

/// Like ERC-404: each whole ERC-20 unit is an NFT, and a transfer takes the sender's newest along.
contract HybridNft is Collectible {
    uint8 public constant decimals = 18;
    mapping(address => mapping(address => uint256)) public allowance;
    mapping(address => uint256) private _newest;

    function transfer(address to, uint256 amount) external returns (bool) {
        if (amount >= 1e18) _transfer(msg.sender, to, _newest[msg.sender]);
        return true;
    }

    function _update(address to, uint256 id, address auth) internal override returns (address) {
        _newest[to] = id;
        return super._update(to, id, auth);
    }
}

/// Like the NFT half of a DN404 pair, which names its ERC-20 half.
contract MirrorNft is Collectible {
    address public immutable baseERC20 = address(new PlainToken());
}

/// No contract can send it on.
contract OneWayEditions is Editions {
    function _update(address from, address to, uint256[] memory ids, uint256[] memory amounts) internal override {
        require(from.code.length == 0, "contracts cannot send");
        super._update(from, to, ids, amounts);
    }
}

/// No contract can send it on.
contract OneWayToken is PlainToken {
    function _update(address from, address to, uint256 amount) internal override {
        require(from.code.length == 0, "contracts cannot send");
        super._update(from, to, amount);
    }
}

/// Like stETH: a transfer arrives one wei short.
contract RoundingToken is PlainToken {
    function _update(address from, address to, uint256 amount) internal override {
        super._update(from, to, from == address(0) ? amount : amount - 1);
    }
}

contract WrappedEther is PlainToken {
    function symbol() public pure override returns (string memory) {
        return "WETH";
    }
}

contract PolLookalike is PlainToken {
    function symbol() public pure override returns (string memory) {
        return "POL";
    }
}
