"""From the bytes of a file to UTF-8 text, or to the reason why it is not text."""

import codecs
import re

from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label
from offkilter.io.sheet import file_error, guess

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: How files of other formats begin.
_SIGNATURES = {
    "a zip archive or a workbook": rb"PK\x03\x04",
    "an Office file": rb"\xd0\xcf\x11\xe0",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "a Parquet file": rb"PAR1[\0-\x08\x15]",
    "an Arrow or Feather file": rb"ARROW1\0|FEA1\0",
    "an HDF5 or netCDF file": rb"\x89HDF|CDF[\x01\x02\x05]",
    "an SQLite database": rb"SQLite format 3\0",
    "a NumPy array": rb"\x93NUMPY",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an SPSS file": rb"\$FL[23]@",
    "a Stata file": rb"<stata_dta>",
    "a SAS file": rb"HEADER RECORD\*{7}",
    "an R file": rb"RD[AX]\d\n|X\n\0\0\0",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an archive": rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]",
}
_MARKUP = {
    "HTML or XML": r"<(\?xml|!doctype|html|table|meta|head)\b",
    "JSON": r'\[\s*[\[{]|\{\s*"[^"\n]*"\s*:',
    "rich text": r"\{\\rtf",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
#: Text may have one control character, and this share more. Random bytes have one in twelve.
_STRAY_CONTROLS = 0.002
#: Enough of a file's start to tell text from binary data.
_PROBE_BYTES = 4096
#: Signs that stand anywhere in Western text, and those that other code pages use for letters.
_COMMON_SIGNS = "€£°µ²³§±«»\u00d7\u00a0\u2018\u2019\u201c\u201d\u2013\u2014\u2026"
_RARE_SIGNS = re.compile("[®©™‰½¼¾·•¥¢÷¹†‡¶¬¿¡\u00b4\u00ad\u201e]")
#: The most accented letters and signs that a Western language puts in a row.
_LONGEST_RUN = 3


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text of a file without a byte-order mark, and a note if its code page had to be inferred."""
    declared = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = (encoding and standard_name(encoding)) or declared or _unmarked_utf16(data) or "utf-8"
    try:
        _check_text(data[:_PROBE_BYTES], codec, name)
        if codec == "utf-8" and data.isascii():
            return data, []
        return data.decode(codec).removeprefix("\ufeff").encode(), []
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    if encoding is None and codec == "utf-8" and (word := _western_word(data)):
        done = f"Read as Windows-1252, which gives {label(word)}."
        note = guess(done, "that is garbled, name the code page; for Central Europe", "encoding", "cp1250")
        return data.decode("cp1252").encode(), [note]
    line = data[:start].count(b"\n") + 1
    problem = f"Line {line} of {name} is not {codec.removesuffix('-sig').upper()} text"
    remedy = "Save the file as UTF-8, or name its encoding, as in " + argument("encoding", "cp1252")
    remedy += " (or cp1251, gbk, sjis)."
    raise file_error(name, f"{problem} (byte 0x{data[start]:02X}).", remedy, "encoding", line=line)


def standard_name(encoding: str) -> str:
    """The name of an encoding that other libraries know too, as iso8859-1 is for latin-1."""
    try:
        "".encode(encoding)
    except LookupError:
        problem = f"The encoding {label(encoding)} is unknown."
        raise InputError(problem, "Try cp1252 or utf-8.", argument="encoding") from None
    return codecs.lookup(encoding).name


def _check_text(start: bytes, codec: str, name: str) -> None:
    remedy, place = "Save it as CSV, or give it the ending of its format.", {"file": name}
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            raise InputError(f"{name} is not a text file: it looks like {kind}.", remedy, place=place)
    words = start.decode(codec, "replace")
    if len(_CONTROL.findall(words)) > 1 + _STRAY_CONTROLS * len(words) or "\0" * 3 in words.rstrip("\0"):
        raise InputError(f"{name} is not a text file: it holds binary data.", remedy, place=place)
    for kind, opening in _MARKUP.items():
        if re.match(opening, words.lstrip("\ufeff \r\n"), re.I):
            raise InputError(f"{name} holds {kind}, not a delimited table.", remedy, place=place)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for codec, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(head) / 4 and low.count(0) < len(head) / 20:
            return codec
    return None


def _western_word(data: bytes) -> str | None:
    """The first accented word, if all of them look like a West European language in Windows-1252."""
    if re.search("[^\x00-\x7f\ufffd]", data.decode("utf-8", "replace")):
        return None  # Part of the file is UTF-8.
    pattern = "(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\uffff]*"
    words = re.findall(pattern, data.decode("cp1252", "replace"))
    return str(words[0]) if all(map(_is_western, set(words))) else None


def _is_western(word: str) -> bool:
    has_latin = re.search("[A-Za-z]", word)
    runs = re.findall("[^\x00-\x7f]+", re.sub(f"[{_COMMON_SIGNS}]", " ", word))
    if re.search("[A-Za-z]([¹¼¾¥¿¡©®])[a-z]", word):
        return False  # Inside a word, these are Central European letters.
    return all(
        _RARE_SIGNS.sub("a", run).isalpha() and len(run) <= (_LONGEST_RUN if has_latin else 1) for run in runs
    )
