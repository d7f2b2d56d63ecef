"""Gathers readings one by one, and hands them over as columns."""

import struct
from collections.abc import Mapping

import numpy as np

from raid_stream._readings import Layout, Readings

#: Asset, layout, time, arrival and origin.
ROW = struct.Struct("=5q")


class Columns:
    def __init__(self) -> None:
        self.assets: dict[str, int] = {}
        self.layouts: dict[Layout, int] = {}
        self.rows = bytearray()
        self.values = bytearray()

    def add(
        self, asset: str, time: int, arrival: int, origin: int, values: Mapping[str, float]
    ) -> None:
        layout = tuple(sorted(values))
        asset_code = self.assets.setdefault(asset, len(self.assets))
        layout_code = self.layouts.setdefault(layout, len(self.layouts))
        self.rows += ROW.pack(asset_code, layout_code, time, arrival, origin)
        self.values += struct.pack(f"={len(layout)}d", *[values[name] for name in layout])

    def readings(self) -> Readings:
        table = np.frombuffer(self.rows, np.int64).reshape(-1, 5).T.copy()
        return Readings(
            assets=list(self.assets),
            layouts=list(self.layouts),
            asset=table[0],
            layout=table[1],
            time=table[2],
            arrival=table[3],
            origin=table[4],
            values=np.frombuffer(self.values, np.float64),
        )
