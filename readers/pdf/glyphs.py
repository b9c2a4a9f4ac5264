"""Turns a page's characters into letters, even where its fonts hold glyph ids at a constant offset from them."""

import pypdfium2 as pdfium
import pypdfium2.raw as raw

UNKNOWN = "\ufffd"
# pdfium gives 2 or U+FFFE for a hyphen that ends a line.
HYPHENS = dict.fromkeys((0x02, 0xAD, 0x2010, 0x2011, 0xFFFE), "-")
# Pieces of captions. Each spans much of the alphabet, so a font that skips its unused letters does not match them.
CAPTIONS = ("eferred", "ssets", "Total", "Ordinary", "Capital", "dmitted", "urplus", "tatutory", "iabilit", "Taxes")
FEWEST_CAPTIONS = 3


def find_offset(printed: str) -> int:
    """Return the number that, added to each glyph id, makes the page spell its captions. Return 0 if none does."""

    def captions_spelled(offset: int) -> int:
        return sum("".join(chr(ord(letter) - offset) for letter in caption) in printed for caption in CAPTIONS)

    best = max((offset for offset in range(-128, ord("A")) if offset), key=captions_spelled)
    return best if captions_spelled(best) >= FEWEST_CAPTIONS else 0


def letters_of(text: pdfium.PdfTextPage, offset: int) -> str:
    """Return one letter for each of the page's characters. `offset` is added to those that map to no letter."""

    def letter(index: int) -> str:
        code = raw.FPDFText_GetUnicode(text.raw, index)
        if offset and raw.FPDFText_HasUnicodeMapError(text.raw, index):
            # Fonts keep the order of ASCII only. Their dashes and ligatures can be anywhere.
            return chr(code + offset) if ord(" ") <= code + offset <= ord("~") else UNKNOWN
        return HYPHENS.get(code) or (chr(code) if 0 < code < 0xD800 else UNKNOWN)

    return "".join(map(letter, range(text.count_chars())))
