"""A page's characters into words and rows, as a reader sees them."""

import ctypes
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pypdfium2 as pdfium
import pypdfium2.raw as raw

# As shares of the type's height.
WORD_GAP, OVERLAP, SAME_LINE = 0.2, 0.3, 0.4
LEADERS = re.compile(r"[.·]{2,}|[…_]+|(?<!\S)\.(?!\d+(?![\d,]))")
# pdfium gives 2 or U+FFFE for a hyphen that ends a line.
HYPHENS = dict.fromkeys((0x02, 0xAD, 0x2010, 0x2011, 0xFFFE), "-")


@dataclass(slots=True)
class Word:
    """Upright, whichever way the page is turned. `base` grows down the page."""

    text: str
    left: float
    right: float
    base: float
    height: float


def rows_of(text: pdfium.PdfTextPage) -> list[list[Word]]:
    """From the top of the page down."""
    rows: list[list[Word]] = []
    for word in sorted(_words(text), key=lambda word: word.base):
        if rows and word.base - rows[-1][0].base <= SAME_LINE * max(word.height, rows[-1][0].height):
            rows[-1].append(word)
        else:
            rows.append([word])
    return [_mended(row) for row in rows]


def _words(text: pdfium.PdfTextPage) -> Iterator[Word]:
    """In the order drawn, which keeps a figure whole where leaders or a long caption are printed over it."""
    handle = text.raw
    codes = (raw.FPDFText_GetUnicode(handle, index) for index in range(text.count_chars()))
    letters = "".join(HYPHENS.get(code) or (chr(code) if 0 < code < 0xD800 else "\ufffd") for code in codes)
    runs = list(re.finditer(r"\S+", LEADERS.sub(lambda leader: " " * len(leader[0]), letters)))
    turns = [round(raw.FPDFText_GetCharAngle(handle, run.start()) / (math.pi / 2), 1) % 4 for run in runs]
    # Margins' page numbers and watermarks run another way than the page does.
    turn = next((turn for turn, _ in Counter(turns).most_common() if turn.is_integer()), 0)
    box, x, y = raw.FS_RECTF(), ctypes.c_double(), ctypes.c_double()
    for run, own_turn in zip(runs, turns, strict=True):
        # Slanted type has an angle too.
        if 0.3 < (own_turn - turn) % 4 < 3.7:
            continue
        word = None
        for index in range(*run.span()):
            raw.FPDFText_GetLooseCharBox(handle, index, box)
            raw.FPDFText_GetCharOrigin(handle, index, x, y)
            letter = _upright(letters[index], box, x.value, y.value, turn)
            if word and _continues(word, letter):
                word.text, word.right = word.text + letter.text, letter.right
                continue
            if word:
                yield word
            word = letter
        if word:
            yield word


def _upright(letter: str, box: raw.FS_RECTF, x: float, y: float, turn: float) -> Word:
    """`turn` counts quarter turns clockwise."""
    if turn == 0:
        return Word(letter, box.left, box.right, -y, box.top - box.bottom)
    if turn == 1:
        return Word(letter, -box.top, -box.bottom, -x, box.right - box.left)
    if turn == 2:
        return Word(letter, -box.right, -box.left, y, box.top - box.bottom)
    return Word(letter, box.bottom, box.top, x, box.right - box.left)


def _continues(word: Word, after: Word, gap: float = WORD_GAP) -> bool:
    height = max(word.height, after.height)
    # The letters of a ligature share one box.
    is_ligature = after.text.isalpha() and after.right == word.right
    is_next = -OVERLAP * height <= after.left - word.right <= gap * height
    return abs(after.base - word.base) <= SAME_LINE * height and (is_next or is_ligature)


def _mended(row: list[Word]) -> list[Word]:
    """From left to right. Some software draws a word in pieces, or twice over to make it bold."""
    words: list[Word] = []
    for word in sorted(row, key=lambda word: word.left):
        last = words[-1] if words else None
        if last and last.text == word.text and word.left - last.left < 0.15 * word.height:
            continue
        if last and _continues(last, word, gap=0.06) and last.text[-1].isalpha() == word.text[0].isalpha():
            last.text, last.right = last.text + word.text, word.right
        else:
            words.append(word)
    return words
