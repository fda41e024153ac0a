"""Joins rrdgraph's images one above another, since one graph has room for only one scale."""

import re
import struct
import zlib
from collections.abc import Iterator, Sequence

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def stack_images(images: Sequence[bytes]) -> bytes:
    """Take images from `draw` that have one format. Narrower ones are padded on the right."""
    return _stack_png(images) if images[0].startswith(_PNG_SIGNATURE) else _stack_svg(images)


def _stack_png(images: Sequence[bytes]) -> bytes:
    decoded = [_coded_rows(image) for image in images]
    header, widest = max(decoded, key=lambda pair: len(pair[1][0]))
    size, lines = len(widest[0]), []
    for _, rows in decoded:
        # A row's first byte is 0 unless it is coded as differences from its neighbours. The top
        # row and the right edge are white, so the first is spelled out and the other carried on.
        lines.append(b"\0".ljust(size, b"\xff"))
        lines += [row.ljust(size, b"\0" if row[0] else b"\xff") for row in rows[1:]]
    parts = {
        b"IHDR": header[:4] + len(lines).to_bytes(4) + header[8:],
        b"IDAT": zlib.compress(b"".join(lines)),
        b"IEND": b"",
    }
    return _PNG_SIGNATURE + b"".join(
        len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
        for kind, body in parts.items()
    )


def _coded_rows(image: bytes) -> tuple[bytes, list[bytes]]:
    """The header and the rows."""
    chunks = list(_chunks(image))
    header = chunks[0][1]
    rows = zlib.decompress(b"".join(body for kind, body in chunks if kind == b"IDAT"))
    size = len(rows) // int.from_bytes(header[4:8])
    return header, [rows[at : at + size] for at in range(0, len(rows), size)]


def _chunks(image: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = len(_PNG_SIGNATURE)
    while at < len(image):
        size, kind = struct.unpack_from(">I4s", image, at)
        yield kind, image[at + 8 : at + 8 + size]
        at += size + 12


def _stack_svg(images: Sequence[bytes]) -> bytes:
    groups, top, widest = [], 0.0, 0.0
    for number, image in enumerate(images):
        _, tag, body = re.split(r"(<svg[^>]*>)", image.decode(), maxsplit=1)
        width, height = re.findall(r'viewBox="0 0 (\S+) (\S+)"', tag)[0]
        # Every image numbers its glyphs and clip paths from the start.
        body = re.sub(r'(\bid="|href="#|url\(#)', rf"\1panel{number}-", body)
        body = f'<rect width="100%" height="{height}" fill="white"/>{body}'
        groups.append(f'<g transform="translate(0 {top:g})">{body.replace("</svg>", "</g>")}')
        top, widest = top + float(height), max(widest, float(width))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{widest:g}" height="{top:g}" viewBox="0 0 {widest:g} {top:g}">\n'
        f"{''.join(groups)}</svg>\n"
    ).encode()
