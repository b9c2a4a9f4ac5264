"""Groups a PDF page's characters into words and rows, as a person would read them."""

import ctypes
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import pypdfium2 as pdfium
import pypdfium2.raw as raw

# These distances are fractions of the height of the text.
WORD_GAP, OVERLAP, SAME_LINE = 0.2, 0.3, 0.4
LEADERS = re.compile(r"[.·]{2,}|[…_]+|(?<!\S)\.(?!\d+(?![\d,]))")
WIDEST_STRAY, STEEPEST_DRIFT = math.radians(5), 0.1
"""The angle by which a word may differ from its page's, and the steepest slope at which words count as one line."""


@dataclass(slots=True)
class Word:
    """A word and its position from the middle of the upright page. `base` is its baseline, and grows downward."""

    text: str
    left: float
    right: float
    base: float
    height: float


def rows_of(words: list[Word]) -> list[list[Word]]:
    """Return the page's rows of words, from top to bottom."""
    rows: list[list[Word]] = []
    for word in sorted(words, key=lambda word: word.base):
        if rows and word.base - rows[-1][0].base <= SAME_LINE * max(word.height, rows[-1][0].height):
            rows[-1].append(word)
        else:
            rows.append([word])
    return [_join_fragments(row) for row in rows]


def words_of(text: pdfium.PdfTextPage, letters: str, middle: complex) -> list[Word]:
    """Return the page's words, placed as if the page were upright and level. `letters` has one for each character."""
    words = list(_words(text, letters, middle))
    # The hidden text of a tilted scan has upright words on sloping lines. Neighboring words show the slope.
    steps = [(after.left - word.left, after.base - word.base, word.height) for word, after in pairwise(words)]
    slopes = [down / along for along, down, height in steps if abs(down) < min(height, STEEPEST_DRIFT * along)]
    slope = median(slopes or [0])
    return [replace(word, base=word.base - slope * word.left) for word in words]


def _words(text: pdfium.PdfTextPage, letters: str, middle: complex) -> Iterator[Word]:
    """Yield the words in the order drawn, which keeps a figure whole when dots or a caption are printed over it."""
    handle = text.raw
    runs = list(re.finditer(r"\S+", LEADERS.sub(lambda leader: " " * len(leader[0]), letters)))
    angles = [_angle(text, run.start()) for run in runs]
    # The most common direction is the page's. Text in other directions is a watermark or a page number in the margin.
    angle = next((angle for angle, _ in Counter(angles).most_common(1)), 0)
    turn = complex(math.cos(angle), -math.sin(angle))
    box, x, y = raw.FS_RECTF(), ctypes.c_double(), ctypes.c_double()
    for run, own_angle in zip(runs, angles, strict=True):
        if abs(math.remainder(own_angle - angle, math.tau)) > WIDEST_STRAY:
            continue
        word = None
        for index in range(*run.span()):
            raw.FPDFText_GetLooseCharBox(handle, index, box)
            raw.FPDFText_GetCharOrigin(handle, index, x, y)
            letter = _upright(letters[index], box, complex(x.value, y.value), middle, turn)
            if word and _continues(word, letter):
                word.text, word.right = word.text + letter.text, letter.right
                continue
            if word:
                yield word
            word = letter
        if word:
            yield word


def _angle(text: pdfium.PdfTextPage, index: int) -> float:
    """Return the direction of a character's baseline, in radians. The slant of italics does not change it."""
    matrix = raw.FS_MATRIX()
    raw.FPDFText_GetMatrix(text.raw, index, matrix)
    return round(math.atan2(matrix.b, matrix.a), 4)


def _upright(letter: str, box: raw.FS_RECTF, origin: complex, middle: complex, turn: complex) -> Word:
    """Return one letter with its position on the upright page. Multiplying a point by `turn` sets it upright."""
    start = (origin - middle) * turn
    center = (complex(box.left + box.right, box.top + box.bottom) / 2 - middle) * turn
    width = 2 * (center.real - start.real)
    # The box is drawn around the tilted letter, so it is larger than the letter by this factor.
    spread = abs(turn.real) + abs(turn.imag)
    height = (box.right - box.left + box.top - box.bottom) / spread - width
    return Word(letter, start.real, start.real + width, -start.imag, height)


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
            words[-1] = replace(last, text=last.text + word.text, right=word.right)
        else:
            words.append(word)
    return words
