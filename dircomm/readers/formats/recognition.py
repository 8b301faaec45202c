"""Which format a file has."""

import re
from pathlib import PurePath

from dircomm.errors import InputError
from dircomm.readers.files.decoding import marked_encoding
from dircomm.readers.files.decompression import Member

_BINARY = {
    "parquet": rb"PAR1[\x00-\x1f]",
    "arrow": rb"ARROW1\0\0|\xff\xff\xff\xff",
    "xlsx": rb"PK\x03\x04",
}
_COMMENTS = r"\s*(?:[#%][^\r\n]*[\r\n]\s*)*+"
_TEXT = {
    "mtx": r"(?i)\s*%+\s*MatrixMarket",
    "pajek": rf"(?is){_COMMENTS}(\*.*?[\r\n][ \t]*)?\*(vertices|nodes|network|arcs|edges)\b",
    "gexf": r"(?is)\s*(<\?xml.*?>\s*|<!--.*?-->\s*)*+<(\w+:|!DOCTYPE\s+)?gexf",
    "ntriples": rf"{_COMMENTS}(<[^<>\s]+>|_:\S+)[ \t]*<[^<>\s]+>[^\r\n]+\.[ \t]*(#|[\r\n]|$)",
    "adjlist": r"(?i)#[^\r\n]*[\r\n]+# GMT \w{3} \w{3} [ \d]\d ",
    "graphml": r"(?i)\s*<(\?xml|!--|!DOCTYPE\s+graphml|(\w+:)?graphml)",
    "gml": rf'(?i){_COMMENTS}((creator|version|comment)\s+("[^"]*"|\S+)\s+){{0,3}}graph\s*\[',
    # A document has more than a flat record on its first line, and no record on its second.
    "json": r'\s*(?![^\r\n]*[}\]][ \t]*[\r\n]+\s*[{\["\d])'
    r'(\[\s*[{\[\]]|[{\[][ \t]*[\r\n]|\{\s*"[^\r\n]*(?i:"(nodes|links|edges|graph)"\s*:\s*[{\[])'
    r'|\{\s*"[^"]*"\s*:\s*[{\[]|\{\s*"[^\r\n]*,[ \t]*[\r\n])',
    "jsonl": r'\s*(\{\s*["}]|\[\s*[{\[]|\[\s*["\d][^\r\n\],]*,[^\r\n\]]*\]\s*?([\r\n]|$))',
}
_ENDINGS = {".parquet": "parquet", ".xlsx": "xlsx", ".gml": "gml", ".graphml": "graphml"}
_ENDINGS |= {".jsonl": "jsonl", ".ndjson": "jsonl", ".gexf": "gexf", ".sif": "sif"}
_ENDINGS |= {".adjlist": "adjlist", ".lgl": "lgl", ".nt": "ntriples", ".nq": "ntriples"}
_ENDINGS |= {".json": "json"}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as plain .xlsx or as CSV",
    rb"(?s).{257}ustar": "a tar archive. Unpack it and give the file that holds the arcs",
    rb"%PDF-": "a PDF document. Give a list of arcs, such as a CSV file",
    rb"(?i)\s*<(!doctype html|html)": "a web page. If it came from a download, fetch the raw file",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the real file with git lfs pull",
    rb"\s*(strict\s+)?(di)?graph\b[^\r\n{]*\{": "a Graphviz file. Convert it to GraphML or CSV",
    rb"(?i)\s*(@prefix\s+\S*:|@base)\s*<": "RDF in Turtle. Convert it to N-Triples",
    rb"LEDA\.GRAPH": "a LEDA graph. Convert it to GraphML or CSV",
}


def ending_of(name: str) -> str:
    """The ending of a file's name before it was packed, unless that is a date or a number."""
    bare = re.sub(r"(?i)\.(gz|bz2|xz|zst|zip)$", "", name)
    ending = PurePath(bare).suffix.lower()
    return ending if re.fullmatch(r"\.[a-z]{1,8}", ending) else ""


def recognise(member: Member) -> str:
    """The content decides; failing that, the name."""
    for form, magic in _BINARY.items():
        if re.match(magic, member.head):
            return form
    for magic, description in _FOREIGN.items():
        if re.match(magic, member.head):
            raise InputError(f"{member.name} is {description}.")
    named = _ENDINGS.get(ending_of(member.name), "text")
    text = member.head.decode(marked_encoding(member.head) or "latin-1", "replace")
    for form, pattern in _TEXT.items():
        if re.match(pattern, text.removeprefix("\ufeff"), re.ASCII):
            return named if (form, named) == ("json", "jsonl") else form
    return named
