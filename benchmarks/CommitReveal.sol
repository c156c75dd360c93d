// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @notice The baseline for gas: a plain commit-reveal Vickrey auction, which publishes every bid.
/// Like the escrow, it serves many auctions, takes equal bonds, and has payments pulled.
contract CommitReveal {
    struct Auction {
        address seller;
        uint40 closesAt;
        uint40 revealBy;
        bool paidOut;
        uint128 bond;
        uint128 price;
        address winner;
        uint96 highest;
    }

    bytes32 private constant REVEALED = bytes32(uint256(1));

    uint256 public count;
    mapping(uint256 id => Auction) public auctions;
    mapping(uint256 id => mapping(address bidder => bytes32)) private _commitments;

    event Created(uint256 indexed id, string title);
    event Committed(uint256 indexed id, address indexed bidder);
    event Revealed(uint256 indexed id, address indexed bidder, uint256 amount);
    event Withdrawn(uint256 indexed id, address indexed account, uint256 amount);

    error Refused();

    function create(string calldata title, uint128 reserve, uint128 bond, uint40 closesAt, uint40 revealBy) external {
        require(block.timestamp < closesAt && closesAt < revealBy, Refused());
        auctions[++count] = Auction(msg.sender, closesAt, revealBy, false, bond, reserve, address(0), 0);
        emit Created(count, title);
    }

    function commit(uint256 id, bytes32 commitment) external payable {
        Auction storage auction = auctions[id];
        require(block.timestamp < auction.closesAt && msg.value == auction.bond, Refused());
        require(_commitments[id][msg.sender] == 0 && commitment > REVEALED, Refused());
        _commitments[id][msg.sender] = commitment;
        emit Committed(id, msg.sender);
    }

    function reveal(uint256 id, uint96 amount, bytes32 salt) external {
        Auction storage auction = auctions[id];
        require(block.timestamp >= auction.closesAt && block.timestamp < auction.revealBy, Refused());
        require(_commitments[id][msg.sender] == keccak256(abi.encode(msg.sender, amount, salt)), Refused());
        require(amount <= auction.bond, Refused());
        _commitments[id][msg.sender] = REVEALED;
        if (amount >= auction.price) {
            uint96 second = amount;
            if (amount > auction.highest) {
                (second, auction.highest, auction.winner) = (auction.highest, amount, msg.sender);
            }
            if (second > auction.price) auction.price = second;
        }
        emit Revealed(id, msg.sender, amount);
    }

    function withdraw(uint256 id) external {
        Auction storage auction = auctions[id];
        require(block.timestamp >= auction.revealBy, Refused());
        uint256 amount;
        if (msg.sender == auction.seller && !auction.paidOut && auction.winner != address(0)) {
            auction.paidOut = true;
            amount = auction.price;
        } else {
            require(_commitments[id][msg.sender] == REVEALED, Refused());
            delete _commitments[id][msg.sender];
            amount = auction.bond - (msg.sender == auction.winner ? auction.price : 0);
        }
        emit Withdrawn(id, msg.sender, amount);
        Address.sendValue(payable(msg.sender), amount);
    }
}
