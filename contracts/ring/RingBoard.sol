// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Board} from "../Board.sol";
import {IEscrow, Rules} from "../interfaces/IEscrow.sol";
import {Curve, Point} from "../lib/Curve.sol";
import {Entry, Member} from "../lib/Entry.sol";
import {WrongOpening, WrongSeed} from "../lib/Errors.sol";
import {Seats} from "../lib/Seats.sol";
import {Sigma} from "../lib/Sigma.sol";

/// @title The board of the ring protocol (Klinger, Lyu and Zhang, arXiv:2304.14626)
/// @notice Keeps what the rings publish, derives each price digit, and checks the price-setter's opening
/// and the winner's proof. It cannot tell who stalled a ring, so a stalled auction is void.
/// @dev Each post names the seat it is for: with two bidders, the first also plays a third seat that
/// bids 0. A `proof` is emitted for bidders and auditors to check; one who finds it false stops.
contract RingBoard is Board {
    using Curve for Point;
    using Seats for uint128;
    using Sigma for Sigma.Check;

    enum Phase {
        Codes,
        Commitments,
        Sums,
        Check,
        Verification,
        Claims
    }

    struct Play {
        Phase phase;
        uint8 digit; // from 0, while the phase is Sums or Check
        uint40 deadline; // zero until the first phase closes
        uint64 price;
        uint128 posted;
        uint128 matches; // the seats whose commitment Algorithm 7 matched to the price
        uint128 opened;
        uint128 claimed;
    }

    /// @notice The sums of one digit's pieces: B, P and D in the paper.
    struct Digit {
        Point inputs;
        Point cubed;
        Point check;
    }

    /// @notice What a seat published, as compressed points and hashes.
    struct Posts {
        bytes commitment; // of the ring that starts at the next seat, as is `verification`
        bytes verification;
        bytes32[] keyHashes;
        bytes32 seed;
    }

    bytes32 private constant RING_KEY_TAG = "vickrey/1/ring-key";
    uint8 private constant MIN_RING = 3;

    /// @notice Where each auction's play stands.
    mapping(uint256 id => Play) public plays;
    /// @notice The sums of each digit, numbered from 0.
    mapping(uint256 id => mapping(uint256 digit => Digit)) public digits;
    mapping(uint256 id => Member[]) private _members;
    mapping(uint256 id => mapping(uint256 seat => Posts)) private _posts;

    event CodesPosted(uint256 indexed id, uint8 seat, bytes codes);
    event CommitmentPosted(uint256 indexed id, uint8 seat, bytes commitment, bytes32[] keyHashes);
    event SumsPosted(uint256 indexed id, uint8 seat, bytes pieces, bytes proof);
    event CheckPosted(uint256 indexed id, uint8 seat, bytes piece, bytes proof);
    event DigitDecided(uint256 indexed id, uint8 digit, bool one);
    event VerificationPosted(uint256 indexed id, uint8 seat, bytes value);
    event PriceVerified(uint256 indexed id, uint64 price, uint128 matches);
    event PhaseOpened(uint256 indexed id, Phase phase, uint40 deadline);
    event PriceOpened(uint256 indexed id, uint8 seat, uint256 blinding, bytes32 seed);
    event WinClaimed(uint256 indexed id, uint8 seat, bytes pieces);
    event Conceded(uint256 indexed id, uint8 seat);

    error WrongPhase(Phase actual);
    error NotYourSeat(uint8 seat);
    error NoZeroDigit();
    error WrongKey(uint8 seat);

    constructor(IEscrow escrow) Board(escrow, 32) {}

    /// @notice Publishes a seat's `e` codes, their squares and their cubes in the exponent, with a proof.
    function postCodes(uint256 id, uint8 seat, bytes calldata codes) external {
        Rules memory rules = _takePost(id, seat, Phase.Codes);
        _requireLength(codes.length, (3 * Curve.POINT_SIZE + 32) * rules.bits + 32);
        emit CodesPosted(id, seat, codes);
        if (_allPosted(id, rules)) _openPhase(id, rules, Phase.Commitments);
    }

    /// @notice Publishes the end of a ring of Algorithm 2, and a hash of the seat's key pieces for each digit.
    function postCommitment(uint256 id, uint8 seat, bytes calldata commitment, bytes32[] calldata keyHashes) external {
        Rules memory rules = _takePost(id, seat, Phase.Commitments);
        _onePoint(commitment);
        _requireLength(keyHashes.length, rules.bits);
        _posts[id][seat].commitment = commitment;
        _posts[id][seat].keyHashes = keyHashes;
        emit CommitmentPosted(id, seat, commitment, keyHashes);
        if (_allPosted(id, rules)) _openPhase(id, rules, Phase.Sums);
    }

    /// @notice Publishes a piece of the digit's B and a piece of its P (Algorithm 4).
    function postSums(uint256 id, uint8 seat, bytes calldata pieces, bytes calldata proof) external {
        Rules memory rules = _takePost(id, seat, Phase.Sums);
        _requireLength(pieces.length, 2 * Curve.POINT_SIZE);
        Digit storage digit = digits[id][plays[id].digit];
        digit.inputs = Curve.decode(pieces, 0).add(digit.inputs);
        digit.cubed = Curve.decode(pieces, Curve.POINT_SIZE).add(digit.cubed);
        emit SumsPosted(id, seat, pieces, proof);
        if (_allPosted(id, rules)) _openPhase(id, rules, Phase.Check);
    }

    /// @notice Publishes a piece of the digit's D (Algorithm 5). The digit is 0 if D = (n - 2)·P.
    function postCheck(uint256 id, uint8 seat, bytes calldata piece, bytes calldata proof) external {
        Rules memory rules = _takePost(id, seat, Phase.Check);
        Play storage play = plays[id];
        Digit storage digit = digits[id][play.digit];
        digit.check = _onePoint(piece).add(digit.check);
        emit CheckPosted(id, seat, piece, proof);
        if (!_allPosted(id, rules)) return;

        bool one = !Curve.isProduct(digit.check, _ringSize(rules) - 2, digit.cubed);
        play.price = 2 * play.price + (one ? 1 : 0);
        emit DigitDecided(id, play.digit, one);
        _openPhase(id, rules, ++play.digit < rules.bits ? Phase.Sums : Phase.Verification);
    }

    /// @notice Publishes the end of a ring of Algorithm 7. A price that matches no bid voids the auction.
    function postVerification(uint256 id, uint8 seat, bytes calldata value) external {
        Rules memory rules = _takePost(id, seat, Phase.Verification);
        _onePoint(value);
        Play storage play = plays[id];
        _posts[id][seat].verification = value;
        uint8 owner = (seat + 1) % _ringSize(rules);
        if (owner < rules.seats && keccak256(value) == keccak256(_posts[id][seat].commitment)) {
            play.matches = play.matches.including(owner);
        }
        emit VerificationPosted(id, seat, value);
        if (!_allPosted(id, rules)) return;

        emit PriceVerified(id, play.price, play.matches);
        if (play.matches == 0) ESCROW.annul(id);
        else _openPhase(id, rules, Phase.Claims);
    }

    /// @notice Opens the caller's bid to the price, which confirms the price and enters any tie-break.
    /// @param blinded `blinding` times H, as a hint.
    function openPrice(uint256 id, uint256 blinding, Point calldata blinded, bytes32 seed) external {
        (Rules memory rules, uint8 seat) = _takeAnswer(id);
        Play storage play = plays[id];
        Member memory member = _members[id][seat];
        require(
            blinding < Curve.ORDER && Curve.isProduct(blinded, blinding, Curve.secondGenerator()), WrongOpening(seat)
        );
        require(member.commitment.subtract(blinded).isProduct(play.price, Curve.generator()), WrongOpening(seat));
        require(Entry.hasSeed(member, seed), WrongSeed(seat));

        play.opened = play.opened.including(seat);
        _posts[id][seat].seed = seed;
        emit PriceOpened(id, seat, blinding, seed);
        _decideIfAllAnswered(id, rules);
    }

    /// @notice Proves the caller's win: the pieces of its key at the price's last 0 digit add up to B there.
    function claimWin(uint256 id, bytes calldata pieces) external {
        (Rules memory rules, uint8 seat) = _takeAnswer(id);
        Play storage play = plays[id];
        _requireLength(pieces.length, Curve.POINT_SIZE * _ringSize(rules));
        uint256 digit = _lastZero(play.price, rules.bits);
        // The hash covers the seat, so that nobody can copy another's hashes and then its claim.
        bytes32 keyHash = sha256(abi.encodePacked(RING_KEY_TAG, seat, pieces));
        require(keyHash == _posts[id][seat].keyHashes[digit], WrongKey(seat));
        // slither-disable-next-line uninitialized-local (zeros are the identity)
        Point memory key;
        for (uint256 offset; offset < pieces.length; offset += Curve.POINT_SIZE) {
            key = key.add(Curve.decode(pieces, offset));
        }
        require(key.equals(digits[id][digit].inputs), WrongKey(seat));

        play.claimed = play.claimed.including(seat);
        emit WinClaimed(id, seat, pieces);
        _decideIfAllAnswered(id, rules);
    }

    /// @notice Says that the caller has neither a price to open nor a win to claim. Once every bidder has
    /// answered, the auction need not wait for the deadline.
    function concede(uint256 id) external {
        (Rules memory rules, uint8 seat) = _takeAnswer(id);
        emit Conceded(id, seat);
        _decideIfAllAnswered(id, rules);
    }

    /// @notice Ends an auction whose deadline has passed, on the answers that are in.
    function expire(uint256 id) external {
        Rules memory rules = ESCROW.rulesInPlay(id);
        _requireReached(_deadline(id, rules));
        _decide(id, rules);
    }

    /// @notice What `seat` has published, but for its codes and pieces.
    function postsOf(uint256 id, uint8 seat) external view returns (Posts memory) {
        return _posts[id][seat];
    }

    /// @dev The proof of knowledge stops a seat from copying a commitment and later its opening.
    function _enter(uint256 id, address bidder, bytes calldata entry, Point[] calldata hints) internal override {
        (Member memory member, Sigma.Check memory check) = Entry.read(id, bidder, entry, 2, hints);
        check.equation(member.commitment, 0, Curve.generator(), 1, Curve.secondGenerator());
        check.finish();
        _members[id].push(member);
    }

    function _takePost(uint256 id, uint8 seat, Phase phase) private returns (Rules memory rules) {
        rules = _inPhase(id, phase);
        uint8 caller = _seatOf(id, msg.sender);
        require(seat == caller || (caller == 0 && seat == 2 && rules.seats == 2), NotYourSeat(seat));
        Play storage play = plays[id];
        require(!play.posted.has(seat), AlreadyPosted(seat));
        play.posted = play.posted.including(seat);
    }

    function _openPhase(uint256 id, Rules memory rules, Phase phase) private {
        Play storage play = plays[id];
        (play.phase, play.deadline, play.posted) = (phase, _now() + rules.timeout, 0);
        emit PhaseOpened(id, phase, play.deadline);
    }

    function _takeAnswer(uint256 id) private returns (Rules memory rules, uint8 seat) {
        seat = _seatOf(id, msg.sender);
        rules = _takePost(id, seat, Phase.Claims);
    }

    function _decideIfAllAnswered(uint256 id, Rules memory rules) private {
        if (plays[id].posted == rules.active) _decide(id, rules);
    }

    /// @dev One claim and an opening are a win, and two or more openings with no claim are a tie. Anything
    /// else is void. The first claim must not win at once: colluders can work out the winner's key.
    function _decide(uint256 id, Rules memory rules) private {
        Play storage play = plays[id];
        uint256 claims = play.claimed.count();
        if (claims > 1 || play.opened.count() + claims < 2) return ESCROW.annul(id);

        bytes32[] memory seeds = new bytes32[](rules.seats);
        for (uint256 seat; seat < rules.seats; ++seat) {
            seeds[seat] = _posts[id][seat].seed;
        }
        uint8 winner = (claims == 1 ? play.claimed : play.opened).draw(seeds);
        ESCROW.award(id, _members[id][winner].bidder, play.price);
    }

    function _inPhase(uint256 id, Phase expected) private view returns (Rules memory rules) {
        rules = ESCROW.rulesInPlay(id);
        require(plays[id].phase == expected, WrongPhase(plays[id].phase));
        _requireBefore(_deadline(id, rules));
    }

    function _deadline(uint256 id, Rules memory rules) private view returns (uint40) {
        return plays[id].phase == Phase.Codes ? rules.closesAt + rules.timeout : plays[id].deadline;
    }

    function _allPosted(uint256 id, Rules memory rules) private view returns (bool) {
        return plays[id].posted == Seats.first(_ringSize(rules));
    }

    function _onePoint(bytes calldata data) private view returns (Point memory) {
        _requireLength(data.length, Curve.POINT_SIZE);
        return Curve.decode(data, 0);
    }

    function _ringSize(Rules memory rules) private pure returns (uint8) {
        return rules.seats < MIN_RING ? MIN_RING : rules.seats;
    }

    function _lastZero(uint64 price, uint256 bits) private pure returns (uint256) {
        for (; bits != 0 && price % 2 == 1; --bits) {
            price /= 2;
        }
        require(bits != 0, NoZeroDigit());
        return bits - 1;
    }

    function _requireLength(uint256 actual, uint256 expected) private pure {
        require(actual == expected, Sigma.WrongLength(expected, actual));
    }
}
