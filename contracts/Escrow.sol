// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Auction, Extras, IBoard, IEscrow, Listing, Protocol, Rules, Terms} from "./interfaces/IEscrow.sol";
import {IOutcome, Status} from "./interfaces/IOutcome.sol";
import {Point} from "./lib/Curve.sol";
import {NotBoard} from "./lib/Errors.sol";
import {Offer} from "./lib/Offer.sol";
import {Seats} from "./lib/Seats.sol";

/// @title The escrow of Vickrey Chain
/// @notice Holds the terms, bonds and lots of any number of sealed-bid, second-price auctions. The
/// board of an auction's protocol says who won. There is no owner, fee or upgrade. Each payment is a
/// call of its own, so one that fails holds up no other.
/// @dev Assumed of a currency: the escrow's balance changes only by transfers, and a transfer out
/// takes just its amount. Assumed of a lot: it moves only when its owner moves it. A token that
/// breaks this harms the auctions that use it, and no others.
contract Escrow is IEscrow, ReentrancyGuardTransient {
    using Offer for Terms;
    using SafeERC20 for IERC20;
    using Seats for uint128;

    struct Party {
        bool invited;
        bool seated;
        uint8 seat;
        bool asksForPayout;
    }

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
    mapping(uint256 id => Auction) private _auctions;
    mapping(uint256 id => Extras) private _extras;
    mapping(uint256 id => mapping(address account => Party)) private _parties;

    event Created(uint256 indexed id, address indexed seller, Terms terms, Listing listing);
    event ExtrasSet(uint256 indexed id, Extras extras);
    event BidPlaced(uint256 indexed id, address indexed bidder, uint8 seat, bytes entry);
    event PayoutRequested(uint256 indexed id, address indexed bidder);
    event Ejected(uint256 indexed id, uint128 seats);
    event Awarded(uint256 indexed id, address indexed winner, uint256 price);
    event Ended(uint256 indexed id, Status status);
    event Withdrawn(uint256 indexed id, address indexed account, uint256 amount);
    event LotClaimed(uint256 indexed id, address indexed account);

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
    error WrongValue(uint256 expected, uint256 actual);
    error InexactTransfer(uint256 expected, uint256 actual);
    error LotNotReceived();
    error NothingOwed();
    error NoLotToClaim();
    error BadRecipient(address recipient);
    error WrongTerms();
    error NoPayoutRequested(address account);
    error PriceOutOfRange(uint64 ticks);

    /// @dev The boards come first, and are told the address at which this will be deployed.
    constructor(IBoard tallyBoard, IBoard ringBoard) {
        require(address(tallyBoard.ESCROW()) == address(this), ForeignBoard(address(tallyBoard)));
        require(address(ringBoard.ESCROW()) == address(this), ForeignBoard(address(ringBoard)));
        TALLY_BOARD = tallyBoard;
        RING_BOARD = ringBoard;
    }

    /// @notice Opens an auction. A lot must have been approved for the escrow, which takes it now.
    /// @return id The auction's number.
    function create(Terms calldata terms, Listing calldata listing) external nonReentrant returns (uint256 id) {
        id = _open(terms, Extras({penalty: 0}), listing);
        _collectLot(terms);
    }

    /// @notice Opens an auction as `create` does, with extra terms.
    /// @return id The auction's number.
    function createWithExtras(Terms calldata terms, Extras calldata extras, Listing calldata listing)
        external
        nonReentrant
        returns (uint256 id)
    {
        id = _open(terms, extras, listing);
        _extras[id] = extras;
        emit ExtrasSet(id, extras);
        _collectLot(terms);
    }

    /// @notice Calls the auction off. Only the seller can, and only before the first bid.
    function cancel(uint256 id) external nonReentrant {
        Auction storage auction = _auctionIn(id, Status.Open);
        require(msg.sender == auction.seller, NotSeller());
        require(auction.seats == 0, HasBids());
        _end(id, Status.Cancelled);
    }

    /// @notice Places a sealed bid, with the bond as value or as an approved token.
    /// @param entry The bid's commitment, keys and proof: see `Entry`.
    /// @param hints The products that the board needs to check the proof.
    function bid(uint256 id, bytes calldata entry, Point[] calldata hints) external payable nonReentrant {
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
    /// @param last That bidder. It is ignored when there is none.
    function conclude(uint256 id, address last) external nonReentrant {
        uint256 remaining = _active(_closedAuction(id)).count();
        require(remaining < 2, WrongSeatCount(remaining));
        if (remaining == 0) _end(id, Status.Unsold);
        else _award(id, last, 0);
    }

    /// @notice Pays what the winner's bond does not cover of the price.
    function pay(uint256 id) external payable nonReentrant {
        Auction storage auction = _auctionIn(id, Status.AwaitingPayment);
        require(msg.sender == auction.winner, NotWinner());
        require(block.timestamp < auction.payBy, PaymentOverdue(auction.payBy));
        _end(id, Status.Settled);
        _collect(auction.terms.currency, auction.price - auction.terms.bond);
    }

    /// @notice Gives the seller the lot and the bond of a winner who did not pay in time.
    function declareDefault(uint256 id) external nonReentrant {
        Auction storage auction = _auctionIn(id, Status.AwaitingPayment);
        require(block.timestamp >= auction.payBy, PaymentNotOverdue(auction.payBy));
        _end(id, Status.Defaulted);
    }

    /// @notice Sends all that the auction owes the caller to `to`.
    function withdraw(uint256 id, address to) external nonReentrant {
        _sendMoney(id, msg.sender, to);
    }

    /// @notice Sends the lot to `to`, if the caller is the one it is due to.
    function claimLot(uint256 id, address to) external nonReentrant {
        _sendLot(id, msg.sender, to);
    }

    /// @notice Sends `bidder` all that the auction owes it. Anyone can, if its bid asked to be paid out.
    function payOut(uint256 id, address bidder) external nonReentrant {
        _requirePayoutRequest(id, bidder);
        _sendMoney(id, bidder, bidder);
    }

    /// @notice Sends `bidder` the lot that it won. Anyone can, if its bid asked to be paid out.
    function deliverLot(uint256 id, address bidder) external nonReentrant {
        _requirePayoutRequest(id, bidder);
        _sendLot(id, bidder, bidder);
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
    function annul(uint256 id) external nonReentrant {
        _auctionOfCallingBoard(id);
        _end(id, Status.Void);
    }

    /// @inheritdoc IEscrow
    function rulesInPlay(uint256 id) external view returns (Rules memory) {
        Auction storage auction = _auctionOfCallingBoard(id);
        uint128 active = _active(auction);
        require(active != 0 && active & (active - 1) != 0, WrongSeatCount(active == 0 ? 0 : 1));
        Terms storage terms = auction.terms;
        return Rules({
            bits: terms.bits, seats: auction.seats, active: active, closesAt: terms.closesAt, timeout: terms.timeout
        });
    }

    /// @inheritdoc IOutcome
    function outcome(uint256 id)
        external
        view
        returns (Status status, address winner, uint256 price, address currency)
    {
        Auction storage auction = _auctions[id];
        return (auction.status, auction.winner, auction.price, auction.terms.currency);
    }

    /// @notice An auction's terms, but for its extras, and where it stands.
    function getAuction(uint256 id) external view returns (Auction memory) {
        return _auctions[id];
    }

    /// @notice An auction's extra terms. They are all zero if `create` opened it.
    function extrasOf(uint256 id) external view returns (Extras memory) {
        return _extras[id];
    }

    /// @notice Whether the bid of `account` asked to be paid out. That stays so after it has been.
    function asksForPayout(uint256 id, address account) external view returns (bool) {
        return _parties[id][account].asksForPayout;
    }

    /// @inheritdoc IEscrow
    function seatOf(uint256 id, address account) public view returns (bool active, uint8 seat) {
        Party storage party = _parties[id][account];
        return (party.seated && !_auctions[id].ejected.has(party.seat), party.seat);
    }

    /// @notice What `account` can withdraw now. It is paid once, and does not depend on who went first.
    function owed(uint256 id, address account) public view returns (uint256) {
        Auction storage auction = _auctions[id];
        Party storage party = _parties[id][account];
        uint256 bond = auction.terms.bond;
        if (party.seated && auction.ejected.has(party.seat)) {
            // Nothing that happens later changes this sum, so it need not wait for the result.
            uint256 penalty = _extras[id].penalty;
            return penalty == 0 ? 0 : bond - penalty;
        }
        Status status = auction.status;
        if (status == Status.Open) return 0;

        uint256 proceeds = 0;
        if (status == Status.Settled && !auction.terms.lowestWins) proceeds = auction.price;
        if (status == Status.Defaulted) proceeds = bond;
        if (account == auction.seller) return auction.sellerPaid ? 0 : proceeds;

        if (!party.seated) return 0;
        if (account != auction.winner) return bond + _share(id);
        if (status == Status.AwaitingPayment) return 0;
        return (proceeds < bond ? bond - proceeds : 0) + _share(id);
    }

    /// @notice Who can claim the lot now, or zero.
    function lotDueTo(uint256 id) public view returns (address) {
        Auction storage auction = _auctions[id];
        bool undecided = auction.status == Status.Open || auction.status == Status.AwaitingPayment;
        if (undecided || auction.lotClaimed || auction.terms.lotToken == address(0)) return address(0);
        return auction.status == Status.Settled ? auction.winner : auction.seller;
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
        _collect(auction.terms.currency, auction.terms.bond);
    }

    function _award(uint256 id, address winner, uint64 ticks) private {
        (bool active,) = seatOf(id, winner);
        require(active, NotARemainingBidder(winner));
        Auction storage auction = _auctions[id];
        // Seats that all collude can sign any price.
        require(ticks >> auction.terms.bits == 0, PriceOutOfRange(ticks));
        uint128 price = auction.terms.priceAt(ticks);
        (auction.winner, auction.price) = (winner, price);
        emit Awarded(id, winner, price);

        if (auction.terms.lowestWins || price <= auction.terms.bond) {
            _end(id, Status.Settled);
        } else {
            auction.status = Status.AwaitingPayment;
            auction.payBy = SafeCast.toUint40(block.timestamp + auction.terms.payWithin);
        }
    }

    function _end(uint256 id, Status status) private {
        _auctions[id].status = status;
        emit Ended(id, status);
    }

    function _sendMoney(uint256 id, address account, address to) private {
        uint256 amount = owed(id, account);
        require(amount != 0, NothingOwed());
        _requireRecipient(to);
        Auction storage auction = _auctions[id];
        if (account == auction.seller) {
            auction.sellerPaid = true;
        } else {
            // A bidder gives up its seat, which refunds some gas. Bidding is over, so it cannot return.
            // A request for a payout stays, since the lot may still be due.
            Party storage party = _parties[id][account];
            (party.invited, party.seated, party.seat) = (false, false, 0);
        }
        emit Withdrawn(id, account, amount);

        address currency = auction.terms.currency;
        if (currency == address(0)) Address.sendValue(payable(to), amount);
        else IERC20(currency).safeTransfer(to, amount);
    }

    function _sendLot(uint256 id, address account, address to) private {
        require(account == lotDueTo(id), NoLotToClaim());
        _requireRecipient(to);
        Auction storage auction = _auctions[id];
        auction.lotClaimed = true;
        emit LotClaimed(id, account);
        IERC721(auction.terms.lotToken).safeTransferFrom(address(this), to, auction.terms.lotId);
    }

    function _collectLot(Terms calldata terms) private {
        if (terms.lotToken == address(0)) return;
        IERC721 token = IERC721(terms.lotToken);
        require(token.ownerOf(terms.lotId) == msg.sender, LotNotReceived());
        token.transferFrom(msg.sender, address(this), terms.lotId);
        require(token.ownerOf(terms.lotId) == address(this), LotNotReceived());
    }

    function _collect(address currency, uint256 amount) private {
        uint256 value = currency == address(0) ? amount : 0;
        require(msg.value == value, WrongValue(value, msg.value));
        if (currency == address(0)) return;

        IERC20 token = IERC20(currency);
        uint256 held = token.balanceOf(address(this));
        token.safeTransferFrom(msg.sender, address(this), amount);
        uint256 received = token.balanceOf(address(this)) - held;
        // slither-disable-next-line incorrect-equality (a token that delivers any other sum is refused)
        require(received == amount, InexactTransfer(amount, received));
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

    function _boardOf(Auction storage auction) private view returns (IBoard) {
        return auction.terms.protocol == Protocol.Tally ? TALLY_BOARD : RING_BOARD;
    }

    function _active(Auction storage auction) private view returns (uint128) {
        return Seats.first(auction.seats) & ~auction.ejected;
    }

    /// @dev What a remaining seat gets of the ejected seats' bonds: half is shared, unless there is a penalty.
    /// The rest, with any remainder, stays here for good.
    function _share(uint256 id) private view returns (uint256) {
        Auction storage auction = _auctions[id];
        if (auction.ejected == 0 || _extras[id].penalty != 0) return 0;
        return auction.ejected.count() * auction.terms.bond / (2 * _active(auction).count());
    }

    function _requirePayoutRequest(uint256 id, address account) private view {
        require(_parties[id][account].asksForPayout, NoPayoutRequested(account));
    }

    function _requireRecipient(address to) private view {
        require(to != address(0) && to != address(this), BadRecipient(to));
    }
}
