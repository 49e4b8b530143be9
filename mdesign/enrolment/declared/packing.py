"""One small number for each history, as text for the ledger. Stored studies depend on these forms."""

import base64
import zlib
from collections.abc import Sequence

import numpy as np


def _planes(groups: int) -> int:
    return (groups - 1).bit_length()


def packed_groups(labels: np.ndarray, groups: int) -> str:
    """Return base64 of the labels' lowest bits, then their next bits, and so on. It is quick to read back."""
    planes = [np.packbits(labels >> plane & 1) for plane in range(_planes(groups))]
    return base64.b64encode(np.concatenate(planes).tobytes()).decode()


def unpacked_groups(texts: Sequence[str], groups: int, histories: int) -> np.ndarray:
    """Return the labels that `packed_groups` made into these texts, (arrivals, histories)."""
    data = np.frombuffer(b"".join(map(base64.b64decode, texts)), dtype=np.uint8)
    planes = data.reshape(len(texts), _planes(groups), -(-histories // 8))
    labels = np.unpackbits(planes[:, 0], axis=1, count=histories)
    for plane in range(1, _planes(groups)):
        labels |= np.unpackbits(planes[:, plane], axis=1, count=histories) << plane
    return labels


def packed_leans(leans: np.ndarray) -> str:
    """Return base64 of a zlib stream with a byte for each history. It is plain to an auditor."""
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # random bytes have no longer matches worth a search
    return base64.b64encode(packer.compress(leans.tobytes()) + packer.flush()).decode()


def unpacked_leans(text: str) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype=np.uint8)
