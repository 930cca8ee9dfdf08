"""The RMS error of the bandwidth against SNR, for one steady emission."""

import numpy as np
from matplotlib.figure import Figure

from standins.random_scenes import ANALOG, DIGITAL, KINDS, clear_scene

from .tables import print_table

SNRS_DB = (10, 15, 20, 30, 40)
SEEDS_PER_POINT = 10
# On-off keying is separate, because its peak is the carrier, about 15 dB above the sidebands.
GROUPS = {
    "Digital": [kind for kind in DIGITAL if kind != "keyed"],
    "On-off keyed": ["keyed"],
    "Analog, MaxHold": list(ANALOG),
}


def observed(kind, seed, snr_db):
    scene = clear_scene(kind, seed, snr_db)
    return scene, scene.observe().result


def rms_errors_pct(trials, kinds, figure_of):
    """Return the RMS error at each SNR. A missing bandwidth counts as an error of 100%."""
    errors = {snr_db: [] for snr_db in SNRS_DB}
    for scene, result in trials:
        if scene.kind in kinds:
            errors[scene.snr_db].append((figure_of(result) or 0) / scene.true_hz - 1)
    return {snr_db: 100 * np.sqrt(np.mean(np.square(each))) for snr_db, each in errors.items()}


def report(pool, first_seed, plot_path):
    """Print the table, draw the plot, and return the targets."""
    jobs = [
        (kind, first_seed + 100 * snr_db + index, snr_db)
        for kind in KINDS
        for snr_db in SNRS_DB
        for index in range(SEEDS_PER_POINT)
    ]
    # With one kind to a chunk, each process reuses its cached true widths.
    trials = pool.starmap(observed, jobs, chunksize=len(jobs) // len(KINDS))

    def corrected(kinds):
        return rms_errors_pct(trials, kinds, lambda result: result.bandwidth.hz)

    rows = [[kind, *(f"{pct:.1f}%" for pct in corrected([kind]).values())] for kind in KINDS]
    rows += [
        [name, *(f"{pct:.1f}%" for pct in corrected(kinds).values())]
        for name, kinds in GROUPS.items()
    ]
    print_table(["RMS error", *(f"{snr_db} dB" for snr_db in SNRS_DB)], rows)

    figure = Figure(figsize=(10, 3.8), dpi=110, layout="constrained")
    for axes, (name, kinds) in zip(figure.subplots(1, 3, sharey=True), GROUPS.items(), strict=True):
        plain = rms_errors_pct(trials, kinds, lambda result: result.obw_hz)
        axes.plot(SNRS_DB, plain.values(), "s--", color="#c62828", label="Plain β% method (obw_hz)")
        axes.plot(SNRS_DB, corrected(kinds).values(), "o-", color="#1f3b57", label="bandwidth.hz")
        axes.set(title=name, xlabel="Peak to floor (dB)", yscale="log", ylim=(0.05, 200))
        axes.set_yticks([0.1, 1, 10, 100], ["0.1%", "1%", "10%", "100%"])
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel("RMS error of the 99% bandwidth")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(plot_path)

    digital, keyed, analog = map(corrected, GROUPS.values())
    return {
        "digital within 2% at 15 dB and 5% at 10 dB": digital[15] <= 2 and digital[10] <= 5,
        "on-off keyed likewise": keyed[15] <= 2 and keyed[10] <= 5,
        "analog within 5% at 30 dB": analog[30] <= 5,
    }
