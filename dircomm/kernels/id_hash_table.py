"""A hash table that numbers node ids, integers and texts alike, in order of first sight."""

from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Mask, Nodes, Offsets
from dircomm.kernels.jit import at, bit_length, copy, greater, inline, kernel, prefetch

_AHEAD = 16


class Ids(NamedTuple):
    """A list of ids. An integer's key is its value; a text's key is its hash."""

    keys: Offsets
    is_text: Mask
    offsets: Offsets
    """Where each id lies in `text`. Read only for the ids that are texts."""
    text: Array


@kernel
def find_keys(offsets: Offsets, text: Array, keys: Offsets, is_text: Mask) -> None:
    """Read each text as an integer if it is written the one way that an int64 prints."""
    for k in range(len(keys)):
        start, stop = offsets[k], offsets[k + 1]
        negative = stop - start > 1 and text[start] == 45
        first = start + negative
        canonical = 0 < stop - first <= 19 and (text[first] != 48 or stop - start == 1)
        value = np.uint64(0)
        if canonical:
            for p in range(first, stop):
                digit = np.uint8(text[at(p)] - 48)
                canonical &= digit < 10
                value = value * np.uint64(10) + np.uint64(digit)
        if canonical and value <= np.uint64(2**63 - 1) + np.uint64(negative):
            keys[k] = -np.int64(value) if negative else np.int64(value)
            is_text[k] = False
        else:
            value = np.uint64(14695981039346656037)  # FNV-1a
            for p in range(start, stop):
                value = (value ^ np.uint64(text[at(p)])) * np.uint64(1099511628211)
            keys[k] = np.int64(value)
            is_text[k] = True


@inline
def _home(key: int, bits: int) -> int:
    """A key's first slot. The low bits are mixed one to one, so ids from 0 up never collide."""
    mask, half = (1 << bits) - 1, bits >> 1
    high = (np.uint64(key) >> bits) * 0x9E3779B97F4A7C15
    high = (high ^ high >> 32) * 0xD6E8FEB86659FD93 >> 32
    mixed = (key + np.int64(high)) * 0x9E3779B1 & mask
    mixed = (mixed ^ mixed >> half) * 0x85EBCA6B & mask
    return at(mixed ^ mixed >> half)


@inline
def _same_text(these: Ids, a: int, those: Ids, b: int) -> bool:
    p, q = these.offsets[a], those.offsets[b]
    length = these.offsets[a + 1] - p
    if length != those.offsets[b + 1] - q:
        return False
    difference = 0
    for k in range(length):
        difference |= these.text[at(p + k)] ^ those.text[at(q + k)]
    return difference == 0


@kernel
def number_ids(
    table: Nodes, known: Ids, count: int, has_texts: bool, ids: Ids, add: bool, numbers: Nodes
) -> int:
    """Look `ids` up among the first `count` of `known`, and return the new count.

    An unknown id is appended if `add` is set, and gets -1 otherwise. The caller makes the room,
    and says whether `known` has any texts.
    """
    size, total, bits = len(table), len(numbers), bit_length(len(table)) - 1
    homes = numbers  # each is replaced once it has been used
    for k in range(total):
        homes[k] = _home(ids.keys[k], bits)
    for k in range(total):
        # Each step of a look-up misses the cache, so each is asked for some ids ahead.
        if k + 3 * _AHEAD < total:
            prefetch(table, np.uint32(homes[k + 3 * _AHEAD]))
            likely = table[np.uint32(homes[k + 2 * _AHEAD])]
            prefetch(known.keys, likely)
            if has_texts:
                prefetch(known.is_text, likely)
                prefetch(known.offsets, likely)
                likely = table[np.uint32(homes[k + _AHEAD])]
                prefetch(known.text, known.offsets[at(greater(likely, 0))])
        key, is_text, slot = ids.keys[k], ids.is_text[k], at(np.uint32(homes[k]))
        number = table[slot]
        while number >= 0:
            if known.keys[at(number)] == key:
                if is_text:
                    if known.is_text[at(number)] and _same_text(known, number, ids, k):
                        break
                elif not (has_texts and known.is_text[at(number)]):
                    break
            slot = at((np.int64(slot) + 1) & (size - 1))
            number = table[slot]
        if number < 0 and add:
            number = table[slot] = count
            known.keys[count], length = key, 0
            if is_text:
                length = ids.offsets[k + 1] - ids.offsets[k]
                copy(ids.text, ids.offsets[k], known.text, known.offsets[count], length)
                known.is_text[count] = has_texts = True
            if has_texts:  # until then the offsets stay zeros, which take no memory
                known.offsets[count + 1] = known.offsets[count] + length
            count += 1
        numbers[k] = number
    return count


@kernel
def fill_table(table: Nodes, keys: Offsets) -> None:
    """Enter distinct ids into an empty table."""
    bits = bit_length(len(table)) - 1
    for number in range(len(keys)):
        if number + _AHEAD < len(keys):
            prefetch(table, _home(keys[number + _AHEAD], bits))
        slot = _home(keys[number], bits)
        while table[slot] >= 0:
            slot = at((np.int64(slot) + 1) & (len(table) - 1))
        table[slot] = number
