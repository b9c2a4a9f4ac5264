"""Reads the container of Office 97-2003 files, which is a small file system of named streams. See [MS-CFB]."""

import struct

LAST_SECTOR, SMALL_STREAM, SMALL_SECTOR, ENTRY_BYTES = 0xFFFFFFFA, 4096, 64, 128


def read_streams(data: bytes) -> dict[str, bytes]:
    """Return the top-level streams by lower-case name. The streams of embedded documents are left out."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory, _, _, small_table, _, more, more_count = struct.unpack_from("<7I", data, 48)
    body = data[size:]

    def sector(number: int) -> bytes:
        return body[number * size : (number + 1) * size]

    table_sectors = _numbers(data[76:512])
    for _ in range(min(more_count, len(body) // size)):
        *listed, more = _numbers(sector(more))
        table_sectors += listed
    table = _numbers(b"".join(sector(number) for number in dict.fromkeys(table_sectors) if number < LAST_SECTOR))
    entries = _chain(body, table, directory, size)
    small_body = _chain(body, table, struct.unpack_from("<I", entries, 116)[0], size)
    small = _numbers(_chain(body, table, small_table, size))
    found, waiting, seen = {}, [struct.unpack_from("<I", entries, 76)[0]], set()
    while waiting:
        if (index := waiting.pop()) < LAST_SECTOR and index not in seen:
            seen.add(index)
            name, length, kind, left, right, start, total = struct.unpack_from(
                "<64sHBxII40xII", entries, index * ENTRY_BYTES
            )
            waiting += [left, right]
            where = (small_body, small, start, SMALL_SECTOR) if total < SMALL_STREAM else (body, table, start, size)
            found[name[: length - 2].decode("utf-16-le").lower()] = _chain(*where)[:total] if kind == 2 else b""
    return found


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(body: bytes, table: list[int], at: int, size: int) -> bytes:
    """Return a stream's bytes, following its sectors through the allocation table from the sector `at`."""
    sectors: list[bytes] = []
    while at < LAST_SECTOR:
        if len(sectors) > len(table):
            raise ValueError("the sectors run in a circle")
        sectors.append(body[at * size : (at + 1) * size])
        at = table[at]
    return b"".join(sectors)
