"""Finds the parts of an .xlsx or .xlsb file by following its relationships, since their names may be anything."""

import posixpath
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

from dtaflow.readers.limits import check_size

USUAL_WORKBOOKS = ("xl/workbook.xml", "xl/workbook.bin")


class Package:
    """A zip archive of Office parts. A part is named in lower case, with no leading slash."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.entries = {_part_name(entry.filename): entry for entry in archive.infolist()}
        documents = [part for kind, part in self._links_from("").values() if kind == "officeDocument"]
        self.main = next((part for part in (*documents, *USUAL_WORKBOOKS) if part in self.entries), "")
        self.links = self._links_from(self.main)
        """By its id, the kind and the name of each part that the main part refers to."""

    def is_workbook(self) -> bool:
        """Return whether the package is a workbook, and not another kind of document."""
        return self.main in USUAL_WORKBOOKS or "worksheet" in dict(self.links.values())

    def part(self, kind: str) -> str | None:
        """Return the name of the workbook's part of this kind, such as "styles", or None if it has none."""
        usual = posixpath.join(posixpath.dirname(self.main), kind.lower() + posixpath.splitext(self.main)[1])
        return next((part for part in (dict(self.links.values()).get(kind), usual) if part in self.entries), None)

    def read(self, part: str) -> bytes:
        """Return a part's bytes."""
        check_size("bytes once unpacked", self.entries[part].file_size)
        return self.archive.read(self.entries[part])

    def _links_from(self, part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = ElementTree.fromstring(self.read(listing)) if listing in self.entries else ()
        return {
            link.get("Id", ""): (link.get("Type", "").rpartition("/")[2], _part_name(link.get("Target", ""), folder))
            for link in links
        }


def _part_name(target: str, folder: str = "") -> str:
    return posixpath.normpath(posixpath.join("/", folder, unquote(target).replace("\\", "/"))).lstrip("/").lower()
