"""The compressors of VTK's XML files. Each function unpacks a block, to hardly more than the `size` expected."""

import lzma
import zlib
from collections.abc import Callable
from typing import Any

from compomap.errors import InputError
from compomap.io.readers.grid import check_claim
from compomap.io.readers.via_vtk.process import require_vtk

Decompressor = Callable[[str, memoryview, int], bytes | bytearray]


def _streaming(make: Callable[[], Any]) -> Decompressor:
    def unpack(source: str, block: memoryview, size: int) -> bytes:
        try:
            return make().decompress(block, size + 1)
        except (zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{source} cannot be decompressed: {error}.") from None

    return unpack


def _lz4(source: str, block: memoryview, size: int) -> bytearray:
    """LZ4 checks its bounds, so this part of VTK may run in our own process."""
    require_vtk(source, "compressed by LZ4")
    check_claim(source, size, len(block))
    from vtkmodules.vtkIOCore import vtkLZ4DataCompressor

    compressor: Any = vtkLZ4DataCompressor()
    compressor.AddObserver("ErrorEvent", lambda *_: None)  # or it would print
    data = bytearray(size)
    return data[: compressor.Uncompress(block, len(block), data, size)]


DECOMPRESSORS: dict[str, Decompressor] = {
    "vtkZLibDataCompressor": _streaming(zlib.decompressobj),
    "vtkLZMADataCompressor": _streaming(lzma.LZMADecompressor),
    "vtkLZ4DataCompressor": _lz4,
}
