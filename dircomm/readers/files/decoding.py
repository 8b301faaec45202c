"""Bytes in any encoding, as chunks of whole UTF-8 lines."""

import codecs
import logging
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import IO

import numpy as np

from dircomm.errors import InputError
from dircomm.readers.table import MAX_LINE_BYTES, quote

log = logging.getLogger("dircomm")

CHUNK_BYTES = 1 << 19

_MARKS = {  # UTF-32's mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has its accented letters alone or in pairs, and no use for these bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81-\x84\x86-\x89\x8d\x8f\x90\x9d]")
_INSIDE_WORD = re.compile(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


class Text:
    """A stream as valid UTF-8, in `chunks` that each end with a line end."""

    def __init__(self, name: str, stream: IO[bytes], encoding: str | None) -> None:
        self._decoder = _Decoder(name, encoding)
        self.chunks = self._decoder.chunks(stream)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, without its end, after its number."""
        return enumerate((line.decode() for chunk in self.chunks for line in chunk.splitlines()), 1)

    def open_line(self) -> int:
        """After reading, the number of the last line if it lacks a line end, or else 0."""
        return self._decoder.open_line


def whole_text(name: str, stream: IO[bytes], encoding: str | None, limit: int) -> str:
    """A document of up to `limit` bytes, all of which may be on one line."""
    decoder, content = _Decoder(name, encoding), bytearray()
    for block in decoder.transcoded(_read_ahead(stream)):
        content += block
        if len(content) > limit:
            raise InputError(
                f"{name} is above the limit of {limit >> 20:,} MiB for its format. "
                "Save it with one arc a line."
            )
    return decoder.checked(bytes(content)).decode()


def xml_blocks(name: str, stream: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    """Yield XML as UTF-8, whatever encoding it declares. All of it may be on one line."""
    blocks = _read_ahead(stream)
    first = next(blocks, b"")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", first)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    return _Decoder(name, encoding).transcoded(chain([first], blocks))


class _Decoder:
    def __init__(self, name: str, encoding: str | None) -> None:
        self._name = name
        self._encoding = encoding and _known(encoding)
        self._lines = self.open_line = 0
        self._seen_utf8 = self._seen_western = False

    def chunks(self, stream: IO[bytes]) -> Iterator[bytes]:
        rest = b""
        for block in self.transcoded(_read_ahead(stream)):
            # A CR at the very end may be half of a CRLF.
            if cut := block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1:
                yield self.checked(rest + memoryview(block)[:cut])
                rest = b""
            rest += block[cut:]
            if len(rest) > MAX_LINE_BYTES:
                problem = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
                raise self._error(b"", f"{problem}. Check that this is a list of arcs.")
        if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS tools
            yield self.checked(rest + b"\n")
            self.open_line = 0 if rest.endswith(b"\r") else self._lines

    def transcoded(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        block = next(blocks, b"")
        self._encoding = marked_encoding(block) or self._encoding
        decoder = None
        if self._encoding not in (None, "utf-8"):
            decoder = codecs.getincrementaldecoder(str(self._encoding))()
        while block:
            following = next(blocks, b"")
            try:
                yield decoder.decode(block, not following).encode() if decoder else block
            except UnicodeError as error:
                before = block[: getattr(error, "start", 0)]
                raise self._wrong_encoding(before) from None
            block = following

    def checked(self, chunk: bytes) -> bytes:
        if (zero := chunk.find(0)) >= 0:
            problem = "there is a zero byte, so this is not plain text"
            raise self._error(chunk[:zero], f"{problem}. Remove it, or use --format or --encoding.")
        if not chunk.isascii():
            # Files that were joined end to end have byte-order marks in the middle too.
            chunk = self._as_utf8(chunk).removeprefix(codecs.BOM_UTF8)
            chunk = chunk.replace(b"\n" + codecs.BOM_UTF8, b"\n")
        self._lines += _count_lines(chunk)
        return chunk

    def _as_utf8(self, chunk: bytes) -> bytes:
        try:
            chunk.decode()
        except UnicodeDecodeError as error:
            if self._encoding or self._seen_utf8 or not _is_western(chunk):
                raise self._wrong_encoding(chunk[: error.start]) from None
            if not self._seen_western:
                example = chunk[max(0, error.start - 12) : error.start + 12].decode("cp1252")
                log.warning(
                    f"{self._name} is not UTF-8 and was read as Windows-1252, which gives "
                    f"{quote(example)}. If that looks wrong, name the code page with --encoding."
                )
            self._seen_western = True
            return chunk.decode("cp1252").encode()
        if self._seen_western:
            raise self._error(b"", "UTF-8 follows text in a code page. Save it all as UTF-8.")
        self._seen_utf8 = True
        return chunk

    def _wrong_encoding(self, before: bytes) -> InputError:
        return self._error(
            before,
            f"the text is not valid {(self._encoding or 'utf-8').upper()}. Name its encoding with "
            "--encoding, such as cp1252, cp1251, gbk or cp932, or save the file as UTF-8.",
        )

    def _error(self, before: bytes, message: str) -> InputError:
        return InputError(f"{self._name}, line {self._lines + _count_lines(before) + 1}: {message}")


def _known(encoding: str) -> str:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"The encoding {encoding} is unknown. Try --encoding=cp1252.") from None


def _count_lines(text: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)  # ten times as fast as bytes.count
    feeds = codes == ord("\n")
    if b"\r" not in text:
        return int(np.count_nonzero(feeds))
    returns = codes == ord("\r")
    return int(np.count_nonzero(feeds | returns) - np.count_nonzero(returns[:-1] & feeds[1:]))


def _is_western(chunk: bytes) -> bool:
    has_utf8 = not chunk.decode(errors="ignore").isascii()
    return not has_utf8 and not _NOT_WESTERN.search(chunk) and bool(_INSIDE_WORD.search(chunk))


def _read_ahead(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield blocks while a thread fetches and unpacks the next one."""
    pool = ThreadPoolExecutor(1, "dircomm-read")
    try:
        pending = pool.submit(stream.read, CHUNK_BYTES)
        while block := pending.result():
            pending = pool.submit(stream.read, CHUNK_BYTES)
            yield block
    finally:
        pool.shutdown(wait=False)  # an abandoned generator may be collected in that very thread
