"""A header as the cards that it was written with.

astropy repairs or refuses cards that break the standard, and old files have many.
"""

from typing import Any

import numpy as np

from ..._runtime.messages import require

BLOCK, _CARD = 2880, 80
_WORD = 2**32 - 1
_PUNCTUATION = {*range(0x3A, 0x41), *range(0x5B, 0x61)}


class Cards:
    """The cards of a header, without its end."""

    def __init__(self, raw: bytes) -> None:
        self._cards = [raw[at : at + _CARD] for at in range(0, len(raw), _CARD)]
        del self._cards[self.keywords().index("END") :]

    def keywords(self) -> list[str]:
        """Return each card's keyword, in order."""
        return [card[:8].decode("latin1").strip() for card in self._cards]

    def set(self, keyword: str, value: Any, after: str | None = None) -> None:
        """Replace a card in its place, or add it after another or at the end."""
        card, keywords = _card(keyword, value), self.keywords()
        if keyword not in keywords or keyword == "HISTORY":
            self._cards.insert(
                keywords.index(after) + 1 if after else len(keywords), card
            )
        else:
            self._cards[keywords.index(keyword)] = card

    def remove(self, *keywords: str) -> None:
        """Remove the cards that have any of these keywords."""
        pairs = zip(self._cards, self.keywords(), strict=True)
        self._cards = [card for card, keyword in pairs if keyword not in keywords]

    def renew_checksums(self, body: bytes) -> None:
        """Make the checksums, if there are any, true of this header and data."""
        if {"DATASUM", "CHECKSUM"} & {*self.keywords()}:
            total = _sum(body)
            self.set("DATASUM", str(total))
            self.set("CHECKSUM", "0" * 16)
            self.set("CHECKSUM", _as_letters(_WORD - _sum(self.tobytes(), total)))

    def tobytes(self) -> bytes:
        """Return the header, ended and padded to whole blocks."""
        raw = b"".join(self._cards) + b"END"
        return raw + b" " * (-len(raw) % BLOCK)


def _card(keyword: str, value: Any) -> bytes:
    return require("astropy.io.fits", "fits").Card(keyword, value).image.encode()


def _sum(raw: bytes, start: int = 0) -> int:
    """Add 32-bit words in ones' complement, where a carry wraps around."""
    total = start + int(np.frombuffer(raw, ">u4").sum(dtype=np.uint64))
    return total and (total - 1) % _WORD + 1


def _as_letters(value: int) -> str:
    """Return 16 letters and digits that add ``value`` to the sum of 16 zeros."""
    columns = []
    for byte in value.to_bytes(4):
        codes = [ord("0") + byte // 4] * 4
        codes[0] += byte % 4
        for first in 0, 2:
            while _PUNCTUATION & {codes[first], codes[first + 1]}:
                codes[first] += 1
                codes[first + 1] -= 1
        columns.append(codes)
    text = "".join(chr(code) for row in zip(*columns, strict=True) for code in row)
    return text[-1] + text[:-1]  # A card's value starts one byte before a word does.
