"""The 99% bandwidths printed in the Recommendations, each with a matching transmitter."""

from dataclasses import dataclass

from . import scenes

SYMBOL_RATE = 10_000
RATE_HZ = 96_000


@dataclass
class Row:
    table: str
    label: str
    transmitter: dict
    emission_class: str
    printed_hz: float
    tolerance: float

    def measured(self, seed=1, seconds=5):
        transmitter = {**self.transmitter, "symbol_rate": SYMBOL_RATE, "offset_hz": 5_300}
        source = scenes.source(
            [transmitter], RATE_HZ, seed=seed, format="cs16", noise_dbfs_per_hz=-105
        )
        license = scenes.license(scenes.designator(self.printed_hz, self.emission_class), 5_300)
        return scenes.result_of(source, license, seconds)


# B0 = 2 K(α) / T
_K = [0.510, 0.537, 0.567, 0.600, 0.634, 0.669, 0.705, 0.742, 0.779, 0.816]
# B / bit rate
_GMSK = {0.5: 1.03, 0.3: 0.91, 0.25: 0.86, 0.15: 0.70}
_CPM = {(1, 6): 0.51, (1, 4): 0.63, (1, 3): 0.79, (1, 2): 1.05, (2, 3): 1.32, (3, 4): 1.44}

ROWS = [
    *(
        Row(
            "F.1191-3 Table 1",
            f"rolloff {tenths / 10}",
            {"modulation": "psk", "rolloff": tenths / 10},
            "G1D",
            2 * k * SYMBOL_RATE,
            0.015,
        )
        for tenths, k in enumerate(_K, 1)
    ),
    *(
        Row(
            "SM.328-11 Table 11",
            f"BT {bt}",
            {"modulation": "gmsk", "bt": bt},
            "F1D",
            width * SYMBOL_RATE,
            0.015,
        )
        for bt, width in _GMSK.items()
    ),
    *(
        Row(
            "SM.328-11 Table 10",
            f"h {top}/{bottom}",
            {
                "modulation": "fsk",
                "order": 4,
                "shaping": "raised_cosine",
                "deviation": 1.5 * top / bottom * SYMBOL_RATE,
            },
            "F1D",
            width * 2 * SYMBOL_RATE,
            0.03,
        )
        for (top, bottom), width in _CPM.items()
    ),
]
