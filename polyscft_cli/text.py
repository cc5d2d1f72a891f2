"""Bytes to text, for configurations, tables and mesh files alike."""

from polyscft_cli.errors import InputError

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_PRINTABLE = b"\t\n\r" + bytes(range(32, 127))


def decode_text(raw: bytes) -> str:
    if not raw.translate(None, _PRINTABLE):
        # chardet would say the same, after loading its models for a tenth of a second.
        return raw.decode()
    import chardet

    encoding = chardet.detect(raw, include_encodings=ENCODINGS, max_bytes=len(raw) + 1)["encoding"]
    if encoding is None:
        raise InputError("is not a text file", "Save it as plain text in UTF-8.")
    return raw.decode(encoding, "replace")
