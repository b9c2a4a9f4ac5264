"""Gather the sections of a block's report, which its page, its workbook and `explain` share."""

from collections.abc import Callable
from dataclasses import replace

from dtaflow.reports.content.block import Block, listing
from dtaflow.reports.content.block_conclusions import conclusion
from dtaflow.reports.content.block_kinds import BLOCK, KINDS
from dtaflow.reports.content.findings_tables import findings_section
from dtaflow.reports.content.provenance import provenance
from dtaflow.reports.content.sections import Section
from dtaflow.schemas.table import Frames


class BlockReport:
    """Hold the report of the blocks that have one id, or the overview of all blocks if the id is None."""

    def __init__(self, extract: Frames, block_id: str | None) -> None:
        self.tables = extract
        self.kinds = [kind for kind in KINDS if extract[kind.input].height]
        self.blocks = [] if block_id is None else [Block(kind, extract) for kind in self.kinds]
        self.title = "Tax provisions by block" if block_id is None else block_id
        self.provenance = provenance(extract["run"].row(0, named=True))
        nouns = "; ".join(block.kind.noun for block in self.blocks)
        self.subtitle = f"{nouns}. {BLOCK}" if nouns else BLOCK

    def title_of(self, block: Block, title: str) -> str:
        """Return the title, prefixed with the kind of block if several inputs use this id."""
        return f"{block.kind.noun}: {title}" if len(self.blocks) > 1 else title

    def _of_each(self, sections_of: Callable[[Block], list[Section]]) -> list[Section]:
        return [
            replace(section, title=self.title_of(block, section.title))
            for block in self.blocks
            for section in sections_of(block)
        ]

    def conclusions(self) -> list[Section]:
        """Return each block's conclusion."""
        return self._of_each(lambda block: [conclusion(block)])

    def figures(self) -> list[Section]:
        """Return each block's results that are not by year."""
        return self._of_each(Block.figures)

    def yearly(self) -> list[Section]:
        """Return each block's year-by-year results."""
        return self._of_each(Block.yearly)

    def inputs(self) -> list[Section]:
        """Return each block's inputs as given."""
        return self._of_each(Block.inputs)

    def rules(self) -> list[Section]:
        """Return each block's method and rules."""
        return self._of_each(lambda block: [block.rules()])

    def overview(self, most: int) -> list[Section]:
        """Return a list of up to `most` blocks of each kind, or nothing if the report is of one id."""
        if self.blocks:
            return []
        lead = (
            "This warehouse has blocks and no company's statement, so there is no industry study. For one block's "
            "charts, yearly tables and inputs, run: dtaflow report --block ID --out FILE.html"
        )
        return [Section("Overview", [], [], lead=[lead]), *(listing(kind, self.tables, most) for kind in self.kinds)]

    def findings(self, most: int) -> Section:
        """Return the findings, with up to `most` causes for each code."""
        section = findings_section(self.tables["findings"], most)
        return section if section.rows else replace(section, note="There are none.")
