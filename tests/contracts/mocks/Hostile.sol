// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Collectible, Editions, PlainToken} from "./Tokens.sol";

/// When something moves, refuses it or makes a call, and keeps what came of that call.
abstract contract Hook {
    bool private _rejects;
    address private _target;
    bytes private _data;
    uint256 public calls;
    bytes4 public lastError;

    function arm(bool rejects, address target, bytes calldata data) external {
        (_rejects, _target, _data) = (rejects, target, data);
    }

    function _react() internal {
        require(!_rejects, "rejected");
        if (_target == address(0)) return;
        (bool succeeded, bytes memory result) = _target.call(_data);
        ++calls;
        // forge-lint: disable-next-line(unsafe-typecast) the selector is all that is wanted
        lastError = succeeded ? bytes4(0) : bytes4(result);
    }
}

/// The code that a hostile wallet delegates to (EIP-7702).
contract HookedRecipient is Hook {
    receive() external payable {
        _react();
    }

    function onERC721Received(address, address, uint256, bytes calldata) external returns (bytes4) {
        _react();
        return this.onERC721Received.selector;
    }

    function onERC1155Received(address, address, uint256, uint256, bytes calldata) external returns (bytes4) {
        _react();
        return this.onERC1155Received.selector;
    }
}

contract HookedToken is PlainToken, Hook {
    function _update(address from, address to, uint256 amount) internal override {
        super._update(from, to, amount);
        if (from != address(0)) _react();
    }
}

contract HookedLot is Collectible, Hook {
    function _update(address to, uint256 id, address auth) internal override returns (address from) {
        from = super._update(to, id, auth);
        if (from != address(0)) _react();
    }
}

contract HookedEditions is Editions, Hook {
    function _update(address from, address to, uint256[] memory ids, uint256[] memory amounts) internal override {
        super._update(from, to, ids, amounts);
        if (from != address(0)) _react();
    }
}

/// Delivers one token fewer than it is told to, and tells the recipient that all came.
contract ShortEditions is Editions {
    function _update(address from, address to, uint256[] memory ids, uint256[] memory amounts) internal override {
        uint256[] memory moved = new uint256[](1);
        moved[0] = from == address(0) ? amounts[0] : amounts[0] - 1;
        super._update(from, to, ids, moved);
    }
}

/// While it is paused it moves nothing, and says so only by returning false.
contract QuietToken is PlainToken {
    bool private _paused;

    function setPaused(bool paused) external {
        _paused = paused;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return !_paused && super.transfer(to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        return !_paused && super.transferFrom(from, to, amount);
    }
}

/// Takes any transfer, and moves nothing.
contract InertLot {
    mapping(uint256 id => address) public ownerOf;

    function mint(address to, uint256 id) external {
        ownerOf[id] = to;
    }

    function transferFrom(address, address, uint256) external {}
}
