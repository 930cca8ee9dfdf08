"""One synthetic trace, written in the export layout of each make."""

import numpy as np

FREQUENCIES_HZ = np.linspace(433e6, 435e6, 41)
LEVELS = np.round(-90 + 60 * np.exp(-(((np.arange(41) - 24) / 4) ** 2)) + np.arange(41) % 3, 2)


def rows(template, order=1):
    """Return one line for each point, formatted with the template."""
    points = [*enumerate(zip(FREQUENCIES_HZ, LEVELS, strict=True))][::order]
    return "".join(
        template.format(
            i=i, hz=f"{hz:.0f}", khz=hz / 1e3, mhz=f"{hz / 1e6:.6f}", db=db, low=round(db - 7, 2)
        )
        + "\n"
        for i, (hz, db) in points
    )


def hop(first, stop, repeats_last, gain=0):
    """Return a row of rtl_power or hackrf_sweep for the points from `first` up to `stop`."""
    levels = [*LEVELS[first:stop], *LEVELS[stop - 1 : stop].repeat(repeats_last)]
    edges = f"{433_000_000 + 50_000 * first}, {433_000_000 + 50_000 * stop}"
    listed = ", ".join(f"{level + gain:.2f}" for level in levels)
    return f"2024-05-06, 07:08:09.5, {edges}, 50000.00, 20, {listed}\n"


def _joined(values):
    return ",".join(f"{value:g}" for value in values)


# Each export's text, and the expected unit, RBW, detector and trace mode.
EXPORTS = {
    "R&S DAT": (
        "sep=;\nType;FSV;\nDate;03.Feb 18;\nStart;0.000000;Hz\nStop;435000000;Hz\nRBW;30000;Hz\n"
        "Sweep Count;20;\nTrace 1:;;\nTrace Mode;BLANK;\nTrace 2:;;\nTrace Mode;MAX HOLD;\n"
        "Detector;AUTOPEAK;\nx-Unit;Hz;\ny-Unit;dBµV;\nValues;41;\n"
        + rows("{hz};{db};{low}").replace(".", ","),
        ("dBuV", 30e3, "auto_peak", "max_hold"),
    ),
    "R&S FPH": (
        "\ufeffName,Sweep,,,\nSpan,2000000,Hz,,\nRBW,30,kHz,,\nTrace Mode,Clear / Write,,,\n"
        "Trace Detector,Auto Peak,,,\n\nFrequency [Hz],Maximum [dBm],Minimum [dBm],,\n"
        + rows("{hz},{db},{low},,"),
        ("dBm", 30e3, "auto_peak", "clear_write"),
    ),
    "FieldFox": (
        "! FILETYPE CSV\n! VERSION 1.0,1\n! TIMESTAMP Monday, 12 March 2018 10:00:00\n"
        "! MODEL N9912A\n! DATA Freq,SA Max Hold,SA Clear-Write\n! FREQ UNIT Hz\n! DATA UNIT dBm\n"
        f"BEGIN\n{rows('{hz},{db},{low}')}END\n",
        ("dBm", None, None, "max_hold"),
    ),
    "Rigol": (
        "Trace1,,,,,Trace2\nFreq,Unit,Amp,Unit,,Freq,Unit,Amp,Unit\n"
        + rows("  {hz},Hz,{db}, dBm, ,{hz},Hz,{low}, dBm,"),
        ("dBm", None, None, None),
    ),
    "Anritsu": (
        "<ANRITSU>\n# Begin TRACE A Setup\nCENTER_FREQ=434.0\nSPAN=2.0\nRBW_TYPE=1\nRBW=0.030000\n"
        f"DETECTION=0\n# Begin TRACE A Data\n{rows('P_{i}={db} , {mhz} MHz')}\n# Data Done\n"
        f"# Begin TRACE B Data\n{rows('P_{i}={low} , {mhz} MHz')}\n# Data Done\n",
        ("dBm", 30e3, None, None),
    ),
    "Anritsu CSV": (
        "# Begin TRACE A Data\n" + rows("P_{i}, {db} , {mhz} , MHz"),
        ("dBm", None, None, None),
    ),
    "Keysight X": (
        "AllTrace\nA.25.08,N9020A\n526 CR3 ,01\nNumber of Points,41\nRBW Filter BW,3dB\nRBW,30000\n"
        "Trace Type,Clearwrite,Average\nDetector,Normal,Sample\nX Axis Units,Hz\n"
        "Y Axis Units,dBm\nDATA\n" + rows("{hz},-893.01,{db}"),
        ("dBm", 30e3, "sample", "average"),
    ),
    "Tektronix": (
        "Spectrum,10/20/2023 3:33:28 PM\nResolution Bandwidth,30000,Hz\nFunction,MaxHold,\n"
        "Detection,+Peak,\n[Traces]\nTrace 1,,dBm,-1,-1\nNumberPoints,41\nXStart,433000000,Hz\n"
        "XStop,435000000,Hz\n" + rows("{db},{hz}"),
        ("dBm", 30e3, "peak", "max_hold"),
    ),
    "RF Explorer": (rows("{mhz}\t{db}"), ("dBm", None, None, None)),
    "RF Explorer, cumulative": (
        f"RF Explorer CSV data file\nSweep,Date,Time,Milliseconds,{_joined(FREQUENCIES_HZ / 1e6)}\n"
        f"0,2013-07-23,17:42:34,.282,{_joined(LEVELS - 3)}\n"
        f"1,2013-07-23,17:42:34,.470,{_joined(LEVELS)}\n",
        ("dBm", None, None, None),
    ),
    "tinySA": (rows("{hz}, {db}"), ("dBm", None, None, None)),
    "Aim-TTi": ("MHz,dBm\n" + rows("{mhz},{db}"), ("dBm", None, None, None)),
    "hackrf_sweep": (
        (hop(0, 10, 0) + hop(20, 30, 0) + hop(10, 20, 0) + hop(30, 41, 0)) * 2,
        ("dB", None, None, None),
    ),
    "unknown: spaces, comments, kHz": (
        "# RBW: 30 kHz\n# Detector: RMS\nFrequency (kHz) Level (dBm)\n" + rows("{khz}   {db}"),
        ("dBm", 30e3, "rms", None),
    ),
    "unknown: numbered, quoted, falling": (
        '"No.","Freq/MHz","Amplitude/dBuV"\n' + rows('"{i}","{mhz}","{db}"', -1),
        ("dBuV", None, None, None),
    ),
    "unknown: markers after the rows": (
        f"Stop Frequency=435 MHz\nf,level\n{rows('{khz},{db}')}Peak list\n1,434200,-30\n"
        "2,433100,-88\n3,434900,-88.5\n",
        (None, None, None, None),
    ),
    "unknown: time stamps, sweep after sweep": (
        "Time,Frequency,Power (dBm)\n" + rows("12:00:01,{hz},{low}") + rows("12:00:02,{hz},{db}"),
        ("dBm", None, None, None),
    ),
    "unknown: decimal commas between commas": (
        rows("{mhz},{db}").replace(".", ","),
        ("dBm", None, None, None),
    ),
}

RANGE = "Start Frequency,433000000\nStop Frequency,435000000\n"
_OFFSETS_KHZ = (FREQUENCIES_HZ - 434e6) / 1e3
# Layouts that do not give each level its frequency.
IMPLIED = {
    "a level on each line": RANGE + rows("{db}"),
    "center and span": "Center: 434 MHz\nSpan: 2 MHz\nPoints: 41\nLevel (dBm)\n" + rows("{db}"),
    "decimal commas": "Start;433,0;MHz\nStop;435,0;MHz\n" + rows("{db}").replace(".", ","),
    "numbered points": RANGE + "Point,Level\n" + rows("{i},{db}"),
    "two traces": RANGE + "Min,Max\n" + rows("{low},{db}") + "END\n",
    "one row": f"{RANGE}{_joined(LEVELS)}\n",
    "a row for each sweep": f"{RANGE}10:00:00,{_joined(LEVELS - 3)}\n10:00:01,{_joined(LEVELS)}\n",
    "each row's range": f"10:00:00,433000000,435000000,{_joined(LEVELS)}\n" * 2,
    "offsets as headings": f"Center,434,MHz\nkHz\n,{_joined(_OFFSETS_KHZ)}\n"
    f"2024-03-25T10:00:00:000Z,{_joined(LEVELS)}\n",
    "offsets in a column": "Center Frequency,434e6\nOffset (kHz),Level (dBm)\n"
    + "".join(f"{khz},{db}\n" for khz, db in zip(_OFFSETS_KHZ, LEVELS, strict=True)),
}
