// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Assets} from "./escrow/Assets.sol";
import {LotReceiver} from "./escrow/LotReceiver.sol";
import {Payouts} from "./escrow/Payouts.sol";
import {Auction, Extras, IBoard, IEscrow, Listing, LotKind, Protocol, Rules, Terms} from "./interfaces/IEscrow.sol";
import {Status} from "./interfaces/IOutcome.sol";
import {Point} from "./lib/Curve.sol";
import {NotBoard} from "./lib/Errors.sol";
import {Offer} from "./lib/Offer.sol";
import {Seats} from "./lib/Seats.sol";
import {TallyVerifier} from "./tally/TallyVerifier.sol";

/// @title The escrow of Vickrey Chain
/// @notice Holds the terms, bonds and lots of any number of sealed-bid, second-price auctions. The
/// board of an auction's protocol says who won. There is no owner, fee or upgrade. Each payment is a
/// call of its own, so one that fails holds up no other.
/// @dev Assumed of an ERC-20 or ERC-1155 token: the escrow's balance changes only by transfers, and a
/// transfer out takes just its amount. Assumed of an ERC-721 token: it moves only when its owner moves
/// it. A token that breaks this harms the auctions that use it, and no others.
contract Escrow is Payouts, LotReceiver {
    using Offer for Terms;
    using Seats for uint128;

    /// @notice The version of these contracts' calls and events.
    uint256 public constant VERSION = 2;
    /// @notice The board of the tally protocol.
    IBoard public immutable TALLY_BOARD;
    /// @notice The board of the ring protocol.
    IBoard public immutable RING_BOARD;
    /// @notice The block in which a client finds, and checks, the transaction that deployed this.
    uint256 public immutable DEPLOYED_IN_BLOCK = block.number;

    /// @notice How many auctions there are. They are numbered from 1.
    uint256 public auctionCount;
    /// @notice `keccak256(abi.encode(seller, terms, extras, keccak256(abi.encode(listing))))`. A bidder
    /// should work it out from the offer that it agreed to, and not copy it from here.
    mapping(uint256 id => bytes32) public termsHash;

    event Created(uint256 indexed id, address indexed seller, Terms terms, Listing listing);
    event ExtrasSet(uint256 indexed id, Extras extras);
    event BidPlaced(uint256 indexed id, address indexed bidder, uint8 seat, bytes entry);
    event PayoutRequested(uint256 indexed id, address indexed bidder);
    event Ejected(uint256 indexed id, uint128 seats);
    event Awarded(uint256 indexed id, address indexed winner, uint256 price);
    event UnitsAwarded(uint256 indexed id, address[] winners, uint256 price);
    event Ended(uint256 indexed id, Status status);

    error ForeignBoard(address board);
    error WrongStatus(Status actual);
    error BiddingClosed(uint256 closedAt);
    error BiddingOpen(uint256 closesAt);
    error SellerCannotBid();
    error NotInvited(address account);
    error AlreadyBid(uint8 seat);
    error NotSeller();
    error HasBids();
    error WrongSeatCount(uint256 remaining);
    error NotARemainingBidder(address account);
    error NotWinner();
    error PaymentOverdue(uint256 payBy);
    error PaymentNotOverdue(uint256 payBy);
    error WrongTerms();
    error PriceOutOfRange(uint64 ticks);
    error SeveralUnits();
    error SingleUnit();
    error WrongWinnerCount(uint256 expected);
    error NotInSeatOrder(address account);

    /// @dev The boards come first, and are told the address at which this will be deployed. The tally board
    /// expects its verifier to be deployed from here. That has no state, and the escrow never calls it.
    constructor(IBoard tallyBoard, IBoard ringBoard) {
        require(address(tallyBoard.ESCROW()) == address(this), ForeignBoard(address(tallyBoard)));
        require(address(ringBoard.ESCROW()) == address(this), ForeignBoard(address(ringBoard)));
        TALLY_BOARD = tallyBoard;
        RING_BOARD = ringBoard;
        new TallyVerifier();
    }

    /// @notice Opens an auction. A lot must have been approved for the escrow, which takes it now.
    /// @return id The auction's number.
    function create(Terms calldata terms, Listing calldata listing) external nonReentrant returns (uint256 id) {
        Extras memory none = Extras({penalty: 0, units: 0, lotKind: LotKind.Erc721, shortProof: false, lotAmount: 0});
        id = _open(terms, none, listing);
        Assets.collectLot(terms, none, 1);
    }

    /// @notice Opens an auction as `create` does, with extra terms. The escrow takes every unit of a lot now.
    /// @return id The auction's number.
    function createWithExtras(Terms calldata terms, Extras calldata extras, Listing calldata listing)
        external
        nonReentrant
        returns (uint256 id)
    {
        id = _open(terms, extras, listing);
        _extras[id] = extras;
        emit ExtrasSet(id, extras);
        Assets.collectLot(terms, extras, unitsOf(id));
    }

    /// @notice Calls the auction off. Only the seller can, and only before the first bid.
    function cancel(uint256 id) external nonReentrant {
        Auction storage auction = _auctionIn(id, Status.Open);
        require(msg.sender == auction.seller, NotSeller());
        require(auction.seats == 0, HasBids());
        _end(id, Status.Cancelled);
    }

    /// @notice Places a sealed bid, with the bond as value or as an approved token. It is refused where there
    /// are several units, since a caller that names no terms may not know of them.
    /// @param entry The bid's commitment, keys and proof: see `Entry`.
    /// @param hints The products that the board needs to check the proof.
    function bid(uint256 id, bytes calldata entry, Point[] calldata hints) external payable nonReentrant {
        _requireSingleUnit(id);
        _bid(id, false, entry, hints);
    }

    /// @notice Places a bid as `bid` does, but only on the terms that the bidder agreed to. So a
    /// reorganisation that gives the number to another auction cannot take the bid with it.
    /// @param agreedTerms What `termsHash` must be.
    /// @param payout Lets anyone have the bid's money and lot sent to the caller: see `payOut` and `deliverLot`.
    function bidOnTerms(uint256 id, bytes32 agreedTerms, bool payout, bytes calldata entry, Point[] calldata hints)
        external
        payable
        nonReentrant
    {
        require(agreedTerms == termsHash[id], WrongTerms());
        _bid(id, payout, entry, hints);
    }

    /// @notice Ends an auction that has closed with one bidder left, who wins at the reserve, or none.
    /// @param last That bidder. It is ignored when there is none. With several units, see `concludeSeveral`.
    function conclude(uint256 id, address last) external nonReentrant {
        uint256 remaining = _active(_closedAuction(id)).count();
        require(remaining < 2, WrongSeatCount(remaining));
        if (remaining == 0) _end(id, Status.Unsold);
        else _award(id, last, 0);
    }

    /// @notice Ends an auction of several units that has closed with no more bidders left than units. They all
    /// win at the reserve, and the units that are left over are the seller's.
    /// @param bidders All of them, in seat order.
    function concludeSeveral(uint256 id, address[] calldata bidders) external nonReentrant {
        uint256 remaining = _active(_closedAuction(id)).count();
        require(remaining != 0 && remaining <= unitsOf(id), WrongSeatCount(remaining));
        _awardSeveral(id, bidders, 0);
    }

    /// @notice Pays what the winner's bond does not cover of the price.
    function pay(uint256 id) external payable nonReentrant {
        Auction storage auction = _auctionIn(id, Status.AwaitingPayment);
        require(msg.sender == auction.winner, NotWinner());
        require(block.timestamp < auction.payBy, PaymentOverdue(auction.payBy));
        _end(id, Status.Settled);
        Assets.collectMoney(auction.terms.currency, auction.price - auction.terms.bond);
    }

    /// @notice Gives the seller the lot and the bond of a winner who did not pay in time.
    function declareDefault(uint256 id) external nonReentrant {
        Auction storage auction = _auctionIn(id, Status.AwaitingPayment);
        require(block.timestamp >= auction.payBy, PaymentNotOverdue(auction.payBy));
        _end(id, Status.Defaulted);
    }

    /// @inheritdoc IEscrow
    function eject(uint256 id, uint128 seats) external nonReentrant {
        _auctionOfCallingBoard(id).ejected |= seats;
        emit Ejected(id, seats);
    }

    /// @inheritdoc IEscrow
    function award(uint256 id, address winner, uint64 ticks) external nonReentrant {
        _auctionOfCallingBoard(id);
        _award(id, winner, ticks);
    }

    /// @inheritdoc IEscrow
    function awardSeveral(uint256 id, address[] calldata winners, uint64 ticks) external nonReentrant {
        _auctionOfCallingBoard(id);
        _awardSeveral(id, winners, ticks);
    }

    /// @inheritdoc IEscrow
    function annul(uint256 id) external nonReentrant {
        _auctionOfCallingBoard(id);
        _end(id, Status.Void);
    }

    /// @inheritdoc IEscrow
    function rulesInPlay(uint256 id) external view returns (Rules memory) {
        Auction storage auction = _auctionOfCallingBoard(id);
        uint128 active = _active(auction);
        if (active.withoutLowest(unitsOf(id)) == 0) revert WrongSeatCount(active.count());
        return _rulesOf(auction);
    }

    /// @inheritdoc IEscrow
    function rulesAndSeat(uint256 id, address account)
        external
        view
        returns (Rules memory rules, bool active, uint8 seat)
    {
        rules = _rulesOf(_auctionOfCallingBoard(id));
        (active, seat) = seatOf(id, account);
    }

    function _open(Terms calldata terms, Extras memory extras, Listing calldata listing) private returns (uint256 id) {
        Offer.validate(terms, extras, listing);
        id = ++auctionCount;
        Auction storage auction = _auctions[id];
        auction.terms = terms;
        auction.seller = msg.sender;
        auction.status = Status.Open;
        auction.invitedOnly = listing.invited.length != 0;
        auction.createdInBlock = SafeCast.toUint56(block.number);
        auction.listingHash = keccak256(abi.encode(listing));
        termsHash[id] = keccak256(abi.encode(msg.sender, terms, extras, auction.listingHash));
        for (uint256 i; i < listing.invited.length; ++i) {
            _parties[id][listing.invited[i]].invited = true;
        }
        emit Created(id, msg.sender, terms, listing);
    }

    function _bid(uint256 id, bool payout, bytes calldata entry, Point[] calldata hints) private {
        Auction storage auction = _auctionIn(id, Status.Open);
        Party storage party = _parties[id][msg.sender];
        require(block.timestamp < auction.terms.closesAt, BiddingClosed(auction.terms.closesAt));
        require(msg.sender != auction.seller, SellerCannotBid());
        require(party.invited || !auction.invitedOnly, NotInvited(msg.sender));
        require(!party.seated, AlreadyBid(party.seat));

        uint8 seat = auction.seats++;
        (party.seated, party.seat, party.asksForPayout) = (true, seat, payout);
        emit BidPlaced(id, msg.sender, seat, entry);
        if (payout) emit PayoutRequested(id, msg.sender);

        _boardOf(auction).enter(id, seat, msg.sender, entry, hints);
        Assets.collectMoney(auction.terms.currency, auction.terms.bond);
    }

    function _award(uint256 id, address winner, uint64 ticks) private {
        _requireSingleUnit(id);
        (bool active,) = seatOf(id, winner);
        require(active, NotARemainingBidder(winner));
        Auction storage auction = _auctions[id];
        uint128 price = _fixPrice(auction, ticks);
        auction.winner = winner;
        emit Awarded(id, winner, price);

        if (auction.terms.lowestWins || price <= auction.terms.bond) {
            _end(id, Status.Settled);
        } else {
            auction.status = Status.AwaitingPayment;
            auction.payBy = SafeCast.toUint40(block.timestamp + auction.terms.payWithin);
        }
    }

    /// @dev Seats that all collude can sign any result, so solvency rests on this alone: the winners are distinct and
    /// no more than the units, each still has its bond here, and `Offer` saw to it that a bond covers any price.
    function _awardSeveral(uint256 id, address[] calldata winners, uint64 ticks) private {
        Auction storage auction = _auctions[id];
        uint256 units = unitsOf(id);
        require(units > 1, SingleUnit());
        uint256 sold = Math.min(units, _active(auction).count());
        require(winners.length == sold, WrongWinnerCount(sold));
        uint256 nextSeat = 0;
        for (uint256 i; i < sold; ++i) {
            (bool active, uint8 seat) = seatOf(id, winners[i]);
            require(active, NotARemainingBidder(winners[i]));
            require(seat >= nextSeat, NotInSeatOrder(winners[i]));
            nextSeat = seat + 1;
            _parties[id][winners[i]].wonUnit = true;
        }
        _unitsAwarded[id] = sold;
        emit UnitsAwarded(id, winners, _fixPrice(auction, ticks));
        _end(id, Status.Settled);
    }

    function _fixPrice(Auction storage auction, uint64 ticks) private returns (uint128 price) {
        // Seats that all collude can sign any price.
        require(ticks >> auction.terms.bits == 0, PriceOutOfRange(ticks));
        auction.price = price = auction.terms.priceAt(ticks);
    }

    function _end(uint256 id, Status status) private {
        _auctions[id].status = status;
        emit Ended(id, status);
    }

    function _auctionIn(uint256 id, Status expected) private view returns (Auction storage auction) {
        auction = _auctions[id];
        require(auction.status == expected, WrongStatus(auction.status));
    }

    function _closedAuction(uint256 id) private view returns (Auction storage auction) {
        auction = _auctionIn(id, Status.Open);
        require(block.timestamp >= auction.terms.closesAt, BiddingOpen(auction.terms.closesAt));
    }

    function _auctionOfCallingBoard(uint256 id) private view returns (Auction storage auction) {
        auction = _closedAuction(id);
        require(msg.sender == address(_boardOf(auction)), NotBoard());
    }

    function _rulesOf(Auction storage auction) private view returns (Rules memory) {
        Terms storage terms = auction.terms;
        return Rules({
            bits: terms.bits,
            seats: auction.seats,
            active: _active(auction),
            closesAt: terms.closesAt,
            timeout: terms.timeout
        });
    }

    function _boardOf(Auction storage auction) private view returns (IBoard) {
        return auction.terms.protocol == Protocol.Tally ? TALLY_BOARD : RING_BOARD;
    }

    function _requireSingleUnit(uint256 id) private view {
        require(unitsOf(id) == 1, SeveralUnits());
    }
}
