"""The MultiMCW, lag, MultiMMC and LZ78Y predictors (§6.3.7 to §6.3.10).

Each takes the symbols and the size of their alphabet, and gives its record, or None where there
are too few symbols. A count and its symbol are kept as one number, with the symbol in the low byte,
so that the greatest such number is the commonest symbol, and of equals the highest.
"""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.entropy.bounds import Symbols
from streammon.stats.entropy.scoreboard import PIECE, Record, Scoreboard, packed
from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import unsigned_range

WINDOWS = 63, 255, 1023, 4095
LAGS = 128
ORDERS = 16
"""The longest context of MultiMMC and of LZ78Y."""
MMC_PAIRS = 100_000
LZ78Y_CONTEXTS = 65_536
_ONE_IN_WINDOW = 1 << 40


def multi_mcw(symbols: Symbols, alphabet: int) -> Record | None:
    if len(symbols) <= WINDOWS[-1]:
        return None
    hits = np.zeros((len(WINDOWS), len(symbols)), np.bool_)
    for row, window in zip(hits, WINDOWS, strict=True):
        _guess_commonest(symbols, window, np.zeros(alphabet, np.int64), row)
    board = Scoreboard(len(WINDOWS))
    for start in range(0, len(symbols), PIECE):
        right = np.array([packed(row[start : start + PIECE]) for row in hits])
        board.update(right, ~right)
    return board.record(len(symbols) - WINDOWS[0])


def lag(symbols: Symbols, alphabet: int) -> Record | None:
    if len(symbols) < 3:
        return None
    board = Scoreboard(LAGS)
    padded = np.pad(symbols, (LAGS, 0))
    for start in range(0, len(symbols), PIECE):
        piece = symbols[start : start + PIECE]
        right = np.empty((LAGS, PIECE // 64), np.uint64)
        for distance in range(1, LAGS + 1):
            same = piece == padded[LAGS + start - distance :][: len(piece)]
            same[: max(0, distance - start)] = False
            right[distance - 1] = packed(same)
        board.update(right, ~right)
    return board.record(len(symbols) - 1)


def multi_mmc(symbols: Symbols, alphabet: int) -> Record | None:
    if len(symbols) < 4:
        return None
    contexts = symbols.astype(np.uint32) + 1
    consulted = np.zeros(len(symbols), np.uint8)
    hits = np.zeros(len(symbols), np.bool_)
    pairs = np.zeros((MMC_PAIRS + 1) * alphabet, np.uint32)
    starts = range(0, len(symbols), PIECE)
    right = np.empty((len(starts), ORDERS, PIECE // 64), np.uint64)
    for order in range(ORDERS):
        counts, best, slots = np.zeros((3, MMC_PAIRS + 1), np.int64)
        hits[:] = False
        _guess_by_order(
            symbols, alphabet, order, contexts, consulted, hits, pairs, counts, best, slots
        )
        pairs[slots] = 0
        right[:, order] = [packed(hits[start : start + PIECE]) for start in starts]
    board = Scoreboard(ORDERS)
    for start, rows in zip(starts, right, strict=True):
        piece = consulted[start : start + PIECE]
        guessed = np.array([packed(piece > order) for order in range(ORDERS)])
        board.update(rows, guessed & ~rows)
    return board.record(len(symbols) - 2)


def lz78y(symbols: Symbols, alphabet: int) -> Record | None:
    predictions = len(symbols) - ORDERS - 1
    if predictions < 2:
        return None
    nodes = LZ78Y_CONTEXTS + ORDERS**2
    tree = np.zeros((nodes * alphabet, 2), np.uint32)
    best, contexts = np.zeros(nodes, np.int64), np.zeros(ORDERS + 2, np.uint32)
    return Record(predictions, *_guess_by_dictionary(symbols, alphabet, tree, best, contexts))


@compiled
def _guess_commonest(
    symbols: Symbols, window: int, standing: NDArray[np.int64], hits: NDArray[np.bool_]
) -> None:
    """Guess the commonest symbol of the window, and of equals the latest.

    A symbol's `standing` holds its count, then its latest place, then the symbol itself.
    """
    if len(standing) == 2:  # The windows are odd, so two symbols never tie.
        ones = 0
        for at in unsigned_range(0, window):
            ones += symbols[at]
        for at in unsigned_range(window, len(symbols)):
            hits[at] = (2 * ones > window) == symbols[at]
            ones += symbols[at]
            ones -= symbols[at - np.uint64(window)]
        return
    best = 0
    for at in range(len(symbols)):
        symbol = symbols[at]
        if at >= window:
            hits[at] = best & 0xFF == symbol
            leaving = symbols[at - window]
            standing[leaving] -= _ONE_IN_WINDOW
            if leaving == best & 0xFF:
                best = 0
                for each in range(len(standing)):
                    best = max(best, standing[each])
        standing[symbol] = (standing[symbol] & -_ONE_IN_WINDOW) + _ONE_IN_WINDOW | at << 8 | symbol
        best = max(best, standing[symbol])


@compiled
def _guess_by_order(
    symbols: Symbols,
    alphabet: int,
    order: int,
    contexts: NDArray[np.uint32],
    consulted: NDArray[np.uint8],
    hits: NDArray[np.bool_],
    pairs: NDArray[np.uint32],
    counts: NDArray[np.int64],
    best: NDArray[np.int64],
    slots: NDArray[np.int64],
) -> None:
    """Run the Markov model whose contexts have `order` + 1 symbols.

    `contexts` numbers the context that ends at each place, with 0 for one that is not held. A pair
    of context and next symbol is a context of the next order, so its number is left there.
    `consulted` counts the orders that knew their context. `slots` says where `pairs` was written.
    """
    held = 0
    context = contexts[min(order, len(symbols) - 1)]
    for at in unsigned_range(order + 1, len(symbols)):
        symbol, following, pair = symbols[at], contexts[at], np.uint32(0)
        if context:
            slot = np.uint64(context * alphabet + symbol)
            known = best[context] > 0 and consulted[at] == order
            if known:
                consulted[at] += 1
                hits[at] = best[context] & 0xFF == symbol
            pair = pairs[slot]
            if not pair and held < MMC_PAIRS:
                held += 1
                pair = pairs[slot] = np.uint32(held)
                slots[held] = slot
            if pair and (known or held < MMC_PAIRS or not counts[pair]):
                counts[pair] += 1
                best[context] = max(best[context], counts[pair] << 8 | symbol)
        contexts[at], context = pair, following


@compiled
def _guess_by_dictionary(
    symbols: Symbols,
    alphabet: int,
    tree: NDArray[np.uint32],
    best: NDArray[np.int64],
    contexts: NDArray[np.uint32],
) -> tuple[int, int]:
    """Run LZ78Y, and return its right guesses and their longest run.

    For each context and next symbol, `tree` holds a count and the number of the longer context.
    `contexts` holds the present one of each length: 1 is the empty context, and 0 one not held.
    """
    contexts[0] = nodes = 1
    held = right = run = longest = 0
    for at in range(len(symbols)):
        symbol = symbols[at]
        surest = 0
        if at >= ORDERS:
            for shortening in range(ORDERS):
                context = contexts[np.uint64(ORDERS - shortening)]
                standing = best[context]
                if not standing:
                    if not context or held == LZ78Y_CONTEXTS:
                        continue
                    held += 1
                # Of equal counts, the longest context's wins.
                count, guess = standing >> 8, standing & 0xFF
                surest = max(surest, count << 16 | (ORDERS - shortening) << 8 | guess)
                slot = np.uint64(context * alphabet + symbol)
                tree[slot, 0] += 1
                best[context] = max(standing, np.int64(tree[slot, 0]) << 8 | symbol)
        hit = (surest >> 16 > 0) & (surest & 0xFF == symbol)
        right, run = right + hit, (run + 1) * hit  # A branch here could not be predicted.
        longest = max(longest, run)
        for shortening in range(ORDERS):
            length = np.uint64(ORDERS - 1 - shortening)
            slot = np.uint64(contexts[length] * alphabet + symbol)
            if held < LZ78Y_CONTEXTS and contexts[length] and not tree[slot, 1]:
                nodes += 1
                tree[slot, 1] = nodes
            contexts[length + np.uint64(1)] = tree[slot, 1]
    return right, longest
