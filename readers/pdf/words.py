"""Groups a PDF page's characters into words and rows, as a person would read them."""

import ctypes
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pypdfium2 as pdfium
import pypdfium2.raw as raw

# These distances are fractions of the height of the text.
WORD_GAP, OVERLAP, SAME_LINE = 0.2, 0.3, 0.4
LEADERS = re.compile(r"[.·]{2,}|[…_]+|(?<!\S)\.(?!\d+(?![\d,]))")
# pdfium gives 2 or U+FFFE for a hyphen that ends a line.
HYPHENS = dict.fromkeys((0x02, 0xAD, 0x2010, 0x2011, 0xFFFE), "-")


@dataclass(slots=True)
class Word:
    """A word and its position, measured as if the page were upright. `base` is its baseline, and grows downward."""

    text: str
    left: float
    right: float
    base: float
    height: float


def rows_of(text: pdfium.PdfTextPage) -> list[list[Word]]:
    """Return the page's rows of words, from top to bottom."""
    rows: list[list[Word]] = []
    for word in sorted(_words(text), key=lambda word: word.base):
        if rows and word.base - rows[-1][0].base <= SAME_LINE * max(word.height, rows[-1][0].height):
            rows[-1].append(word)
        else:
            rows.append([word])
    return [_join_fragments(row) for row in rows]


def _words(text: pdfium.PdfTextPage) -> Iterator[Word]:
    """Yield the words in the order drawn, which keeps a figure whole when dots or a caption are printed over it."""
    handle = text.raw
    codes = (raw.FPDFText_GetUnicode(handle, index) for index in range(text.count_chars()))
    letters = "".join(HYPHENS.get(code) or (chr(code) if 0 < code < 0xD800 else "\ufffd") for code in codes)
    runs = list(re.finditer(r"\S+", LEADERS.sub(lambda leader: " " * len(leader[0]), letters)))
    turns = [round(raw.FPDFText_GetCharAngle(handle, run.start()) / (math.pi / 2), 1) % 4 for run in runs]
    # The most common direction is the page's. Text in other directions is a watermark or a page number in the margin.
    turn = next((turn for turn, _ in Counter(turns).most_common() if turn.is_integer()), 0)
    box, x, y = raw.FS_RECTF(), ctypes.c_double(), ctypes.c_double()
    for run, own_turn in zip(runs, turns, strict=True):
        # Italic text has a small angle of its own, so allow for that.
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
    """Return one letter with its position on the upright page. `turn` counts quarter turns clockwise."""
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


def _join_fragments(row: list[Word]) -> list[Word]:
    """Return the row from left to right, joining words drawn in pieces and dropping copies drawn to look bold."""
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
