"""How many rows a file has, as far as that can be told without reading it. 0 is "unknown"."""

from contextlib import suppress
from typing import IO

from dircomm.errors import InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.files.decompression import Member, unpack
from dircomm.readers.files.paths import FileInput, explaining_damage, size_in_bytes
from dircomm.readers.formats import named_format
from dircomm.readers.formats.recognition import recognise

_SAMPLES, _SAMPLE_BYTES = 16, 1 << 12
_PACKED_SAMPLE_BYTES = 1 << 20


def rows_in_file(file: FileInput, options: ReadOptions) -> int:
    """A fault is left for the reading, which says more about it."""
    with suppress(InputError), explaining_damage(file.name), file.open() as raw:
        size = size_in_bytes(raw)
        for member in unpack(file.name, raw):
            form = named_format(options.format) if options.format else recognise(member)
            if form == "parquet" and not member.packing:
                import pyarrow.parquet as pq

                return int(pq.read_metadata(raw).num_rows)
            if form not in ("text", "jsonl"):
                return 0
            return _packed_lines(member, raw, size) if member.packing else _lines(raw, size)
    return 0


def _lines(raw: IO[bytes], size: int) -> int:
    """From all over the file, as the first rows often have the shortest ids."""
    samples = []
    for start in range(0, size, max(size // _SAMPLES + 1, _SAMPLE_BYTES)):
        raw.seek(start)
        samples.append(raw.read(_SAMPLE_BYTES))
    return sum(map(_rows_in, samples)) * size // max(sum(map(len, samples)), 1)


def _packed_lines(member: Member, raw: IO[bytes], size: int) -> int:
    """Only the start can be seen, and that may pack better than the rest: so count half."""
    rows = _rows_in(member.stream.read(_PACKED_SAMPLE_BYTES))
    return max(rows, rows * size // max(2 * raw.tell(), 1))


def _rows_in(sample: bytes) -> int:
    """The lines that start in it and hold data. An open quote may hide any number of line ends."""
    lines = sample.splitlines()[1:]
    if b'"' in sample and any(line.count(b'"') % 2 for line in lines[:-1]):
        return 0
    return sum(line.lstrip(b" \t\0")[:1] not in b"#%" for line in lines)
