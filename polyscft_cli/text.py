"""Bytes to text, for configurations, tables and mesh files alike."""

from polyscft_cli.errors import InputError

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def decode_text(raw: bytes) -> str:
    import chardet

    encoding = chardet.detect(raw, include_encodings=ENCODINGS, max_bytes=len(raw) + 1)["encoding"]
    if encoding is None:
        raise InputError("is not a text file", "Save it as plain text in UTF-8.")
    return raw.decode(encoding, "replace")
