"""Finds the impulses in a window of samples, and puts in their place what the stations predict.

An impulse is a short run of samples that the samples on both sides do not predict. It is found even
under a stronger station, and taking it out leaves no hole in that station's waveform. The method is
least-squares autoregressive interpolation, with the missing samples chosen one at a time.
"""

cimport cython
from libc.math cimport M_PI, atan2, fabs, remainder, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from core.spectrum._predictor cimport (
    LANES, ORDER, Row, at, bw_filter, fit, phasor, power_of, put, usual_power
)
from core.spectrum._values cimport CF32, decode, store

import numpy as np

from .aligned import aligned_zeros

cdef enum:
    LONGEST = 512  # Anything that stays unpredictable for more samples is a transmission.
    MOST_REPLACED = 256
    MOST_FITS = 3  # Impulses spoil the first fit, so it is repeated without those that it found.
    FEWEST_SAMPLES = 256
    PAUSE = 3  # This many good samples separate two impulses.

cdef enum Origin:
    NOISE, EITHER, LICENSEE

# Powers are multiples of the usual prediction error's, which is exponentially distributed.
cdef double OUTLIER = 20  # Noise reaches this in one sample of 500 million.
cdef double TAIL = 5  # Beside an outlier, samples are replaced down to this, as are 0.7% of noise.
cdef double RAISED = 3  # Noise is above this in too few samples to join into runs.
cdef double EXPOSURE = 16  # No edge or crest of a waveform is 12 dB above all that is around it.
cdef double OVERSHOOT = 3  # A receiver's filter makes a phase reversal overshoot by less.
cdef double JUMP_SHARE = 0.7  # A jump explains all of an edge, and at most half of an impulse.
cdef double GOLDEN = 0.6180339887
cdef double ROUNDING = 1e-9  # An error this far below the samples' power is rounding error.

cdef double MOST_LENGTH = 40  # Six rings are shorter than this, by `length_of`, unless they clip.
cdef double OFF_CENTER = 0.2  # Transmitters keep this close to center, in halves of their band.
cdef double WIDE = 0.3  # With this half width, a band's lawful pulses are as short as impulses.
cdef double IMPULSE_LENGTH = 4  # A pulse shorter than this covers much of the captured band.

ctypedef struct Found:
    double clusters, energy, squared_energy

ctypedef struct Counts:
    Found exposed, covered, uncertain, edges, repair_errors
    double replaced, noise_energy


cdef void add_cluster(Found *found, double energy, double weight) noexcept nogil:
    found.clusters += 1
    found.energy += weight * energy
    found.squared_energy += weight * energy * energy


cdef double length_of(Row row, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
    """Returns the number of equally strong samples that would spread their energy as evenly."""
    cdef double power, energy = 0, squares = 0
    cdef Py_ssize_t n
    for n in range(start, start + size):
        power = power_of(at(row, n))
        energy, squares = energy + power, squares + power * power
    return energy * energy / squares


@cython.final
cdef class ImpulseRemover:
    cdef int code, sample_bytes
    cdef double least_power, most_power
    cdef double[:, ::1] rows, bands
    cdef double[::1] taper
    cdef Row samples, repaired, scratch, errors, surprises, accepted
    cdef Py_ssize_t count, first, stop
    cdef double complex taps[ORDER + 1]
    cdef double complex overlaps[ORDER + 1]  # This is the autocorrelation of the taps.
    cdef double complex[:, ::1] basis
    cdef double complex removed[LONGEST]
    cdef double usual_sample, usual_error, usual_surprise, weight, repair_error
    cdef Counts found
    cdef double[::1] total_view
    cdef readonly object totals
    cdef public bint replaces_covered, replaces_edges

    def __init__(self, sample_format, Py_ssize_t most_samples, bands):
        self.code, self.sample_bytes = sample_format.kernel_code, sample_format.sample_bytes
        self.least_power = 1e-60 if self.code == CF32 else 0.5  # Integers scatter by a step.
        # A waveform this close to the rails is clipped, and its corners would pass for impulses.
        self.most_power = 1e60 if self.code == CF32 else sample_format.full_scale ** 2 / 2
        self.bands = np.array(bands, float).reshape(-1, 3)
        self.rows = aligned_zeros(np.float64, 12, most_samples + LANES)
        self.samples, self.repaired, self.scratch = self.row(0), self.row(1), self.row(2)
        self.errors, self.surprises, self.accepted = self.row(3), self.row(4), self.row(5)
        self.basis = np.empty((MOST_REPLACED, LONGEST), complex)
        self.taper = np.empty(0)
        self.total_view = self.totals = np.zeros(sizeof(Counts) // sizeof(double))

    cdef Row row(self, int index):
        return Row(&self.rows[2 * index, 0], &self.rows[2 * index + 1, 0])

    def repair(self, const uint8_t[::1] window, Py_ssize_t first_byte, Py_ssize_t stop_byte,
               double weight=1):
        self.weight = weight
        self.count = window.shape[0] // self.sample_bytes
        self.first, self.stop = first_byte // self.sample_bytes, stop_byte // self.sample_bytes
        if self.count + LANES > self.rows.shape[1] or not (
            0 <= first_byte <= stop_byte <= window.shape[0]
        ):
            raise ValueError("the window is too long, or the bytes to repair are outside it")
        if self.count < FEWEST_SAMPLES:
            return None
        if self.taper.shape[0] != self.count:
            self.taper = np.hanning(self.count)
        with nogil:
            decode(&window[0], self.count, self.code, self.samples)
            self.search()
        cdef Py_ssize_t i
        for i in range(self.total_view.shape[0]):
            self.total_view[i] += (<double *>&self.found)[i]
        if not self.found.replaced:
            return None
        cdef uint8_t[::1] copy = bytearray(window)
        self.encode(&copy[0])
        return bytes(copy[first_byte:stop_byte])

    cdef void encode(self, uint8_t *raw) noexcept nogil:
        """Stores the samples from which an impulse was taken, and leaves the others as they are."""
        cdef Py_ssize_t n
        cdef double complex value
        for n in range(self.first, self.stop):
            if power_of(at(self.accepted, n)):
                value = at(self.samples, n) - at(self.accepted, n)
                store(raw, 2 * n, self.code, value.real)
                store(raw, 2 * n + 1, self.code, value.imag)

    cdef void search(self) noexcept nogil:
        cdef double power = usual_power(self.samples, self.count), before = 0
        cdef Py_ssize_t n
        memset(&self.found, 0, sizeof(Counts))
        self.usual_sample = power
        if not 0 < power < self.most_power:
            return
        self.undo_repairs()
        for n in range(self.count):
            if power_of(at(self.samples, n)) > OUTLIER * power:
                put(self.repaired, n, 0)
        for _ in range(MOST_FITS):
            self.predict(max(ROUNDING * power, self.least_power))
            if not self.scan() or 0 < before < 1.25 * self.usual_error:
                return  # There is nothing to leave out of the fit, or that no longer improves it.
            before = self.usual_error

    cdef void undo_repairs(self) noexcept nogil:
        cdef size_t size = self.count * sizeof(double)
        memcpy(self.repaired.re, self.samples.re, size)
        memcpy(self.repaired.im, self.samples.im, size)
        memset(self.accepted.re, 0, size)
        memset(self.accepted.im, 0, size)

    cdef void predict(self, double least) noexcept nogil:
        """Fits the filter to `repaired`, and runs it over `samples` forward and then backward.

        The second run gives each sample's surprise: its distance from what both sides predict.
        """
        cdef double complex forward[ORDER + 1]
        cdef double complex backward[ORDER + 1]
        cdef Py_ssize_t n, k, count = self.count
        cdef Row errors = Row(self.errors.re + <int>ORDER, self.errors.im + <int>ORDER)
        cdef Row inner = Row(self.surprises.re + <int>ORDER, self.surprises.im + <int>ORDER)
        cdef Row repaired = self.repaired, tapered = self.scratch  # Locals let the loop vectorize.
        cdef const double *taper = &self.taper[0]
        for n in range(count):
            tapered.re[n] = taper[n] * repaired.re[n]
            tapered.im[n] = taper[n] * repaired.im[n]
        for n in range(count, count + LANES):
            put(self.scratch, n, 0)
        fit(self.scratch, count, self.taps)
        for k in range(ORDER + 1):
            forward[ORDER - k], backward[k] = self.taps[k], self.taps[k].conjugate()
            self.overlaps[k] = 0
            for n in range(k, ORDER + 1):
                self.overlaps[k] += self.taps[n] * self.taps[n - k].conjugate()
        bw_filter(self.samples.re, self.samples.im, count - ORDER, <double *>forward,
                  errors.re, errors.im)
        bw_filter(errors.re, errors.im, count - 2 * ORDER, <double *>backward, inner.re, inner.im)
        self.usual_error = max(usual_power(errors, count - ORDER), least)
        self.usual_surprise = max(
            usual_power(inner, count - 2 * ORDER), least * self.overlaps[0].real
        )

    cdef bint scan(self) noexcept nogil:
        """Examines each cluster of outliers. Returns whether any could be interpolated."""
        cdef Py_ssize_t n, start, last, size, end = self.count - ORDER
        cdef double least = OUTLIER * self.usual_surprise
        cdef bint has_interpolated = False
        memset(&self.found, 0, sizeof(Counts))
        self.found.noise_energy = self.weight * self.usual_error * (self.stop - self.first)
        self.undo_repairs()
        n = ORDER
        while n < end:
            if power_of(at(self.surprises, n)) > least:
                start = last = n
                while n < min(end, last + 2 * ORDER):
                    if power_of(at(self.surprises, n)) > least:
                        last = n
                    n += 1
                start = max(start - ORDER // 2, ORDER)
                size = min(last + ORDER, end) - start
                if self.is_brief(start, size) and self.interpolate(start, size):
                    self.judge(start, size)
                    has_interpolated = True
            else:
                n += 1
        return has_interpolated

    cdef bint is_brief(self, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
        if size > LONGEST:
            return False
        # The filter spreads an impulse out, but a station's power dilutes it in the samples.
        cdef double length = min(
            length_of(self.errors, start, size), length_of(self.samples, start, size)
        )
        # A longer cluster must be mostly pauses, as a single transmission is not.
        return length < MOST_LENGTH or length < min(2 * MOST_LENGTH, size / 3.0)

    cdef bint interpolate(self, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
        """Finds the few values whose removal makes a cluster predictable, by pivoted Cholesky."""
        cdef double complex left[LONGEST]
        cdef double complex weights[MOST_REPLACED]
        cdef double norms[LONGEST]
        cdef Py_ssize_t chosen[MOST_REPLACED]
        cdef Py_ssize_t lows[MOST_REPLACED]  # Each row of the basis is 0 outside these bounds.
        cdef Py_ssize_t highs[MOST_REPLACED]
        cdef Py_ssize_t i, j, low, high, best, count = 0
        cdef double complex *column
        cdef double complex factor
        cdef double gain, scale, whole = self.overlaps[0].real
        for i in range(size):
            left[i], norms[i], self.removed[i] = at(self.surprises, start + i), whole, 0
        while True:
            best, gain = -1, TAIL * self.usual_surprise / whole
            for i in range(size):
                if norms[i] > ROUNDING * whole and power_of(left[i]) > gain * norms[i]:
                    best, gain = i, power_of(left[i]) / norms[i]
            if best < 0:
                break
            if count == MOST_REPLACED:
                return False
            column, scale = &self.basis[count, 0], 1 / sqrt(norms[best])
            memset(column, 0, size * sizeof(column[0]))
            low, high = max(0, best - ORDER), min(size, best + ORDER + 1)
            for i in range(low, high):
                column[i] = (
                    self.overlaps[i - best] if i >= best else self.overlaps[best - i].conjugate()
                )
            for j in range(count):
                if lows[j] <= best < highs[j]:
                    factor = self.basis[j, best].conjugate()
                    low, high = min(low, lows[j]), max(high, highs[j])
                    for i in range(lows[j], highs[j]):
                        column[i] -= factor * self.basis[j, i]
            chosen[count], weights[count] = best, left[best] * scale
            lows[count], highs[count] = low, high
            for i in range(low, high):
                column[i] *= scale
                left[i] -= column[i] * weights[count]
                norms[i] -= power_of(column[i])
            count += 1
        for j in range(count - 1, -1, -1):
            factor = weights[j]
            for i in range(j + 1, count):
                factor -= self.basis[j, chosen[i]].conjugate() * self.removed[chosen[i]]
            self.removed[chosen[j]] = factor * (1 / self.basis[j, chosen[j]].real)
            put(self.repaired, start + chosen[j],
                at(self.samples, start + chosen[j]) - self.removed[chosen[j]])
        self.repair_error = self.typical_error(chosen, count)
        return True

    cdef double typical_error(self, const Py_ssize_t *chosen, Py_ssize_t count) noexcept nogil:
        """Returns the energy by which interpolating these samples errs, beyond their noise.

        It is the interpolation's response to prediction errors of the usual power. It grows fast
        with the length of a gap, in which a station may do anything.
        """
        cdef double complex response[MOST_REPLACED]
        cdef double complex value
        cdef double energy = 0
        cdef Py_ssize_t i, j
        for j in range(count - 1, -1, -1):
            value = phasor(GOLDEN * j * j)  # These phases are as unrelated as those of noise.
            for i in range(j + 1, count):
                value -= self.basis[j, chosen[i]].conjugate() * response[i]
            response[j] = value * (1 / self.basis[j, chosen[j]].real)
            energy += power_of(response[j])
        return max(energy - count, 0) * self.usual_error

    cdef void judge(self, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
        """Accepts the runs of removed values as impulses, unless one is a transmitter's own."""
        cdef double complex raised[LONGEST]
        cdef Py_ssize_t i, n
        cdef double energy = 0, peak = 0
        cdef Origin origin = self.origin_of_runs(self.removed, size, PAUSE)
        # Only the crests of a weak pulse are outliers, so its length shows only in the samples.
        for i in range(size):
            raised[i] = at(self.samples, start + i)
            if power_of(raised[i]) < RAISED * self.usual_sample:
                raised[i] = 0
        for i in range(size):
            energy += power_of(self.removed[i])
            if power_of(self.removed[i]):
                peak = max(peak, power_of(at(self.samples, start + i)))
        cdef double around = self.peak_around(start, size)
        cdef bint is_exposed = peak > EXPOSURE * around
        # A weak packet sinks into the noise between its symbols.
        cdef bint is_weak = peak < EXPOSURE * TAIL * self.usual_sample
        if self.origin_of_runs(raised, size, ORDER if is_weak else PAUSE) == LICENSEE:
            return
        if origin == LICENSEE or (origin == EITHER and not is_exposed):
            return
        cdef bint is_edge = peak < OVERSHOOT * around and self.is_edge(start, size)
        cdef Found *kind = &self.found.exposed if is_exposed else &self.found.covered
        if origin == EITHER:
            kind = &self.found.uncertain
        elif is_edge:
            kind = &self.found.edges
        # What the window cuts off may be the rest of a longer pulse.
        cdef bint is_whole = ORDER < start and start + size < self.count - ORDER
        cdef bint is_counted = self.first <= start + size // 2 < self.stop
        if is_whole and is_counted:
            add_cluster(kind, energy, self.weight)
        cdef bint is_allowed = self.replaces_edges if is_edge else self.replaces_covered
        if origin == NOISE and (is_exposed or is_allowed):
            if is_counted:
                add_cluster(&self.found.repair_errors, self.repair_error, self.weight)
            for n in range(max(start, self.first), min(start + size, self.stop)):
                put(self.accepted, n, self.removed[n - start])
                self.found.replaced += power_of(self.removed[n - start]) > 0

    cdef double peak_around(self, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
        cdef double peak = 0
        cdef Py_ssize_t n
        for n in range(start - ORDER // 2, start + size):
            peak = max(peak, power_of(at(self.repaired, n)))
        return peak

    cdef Origin origin_of_runs(
        self, const double complex *values, Py_ssize_t size, int pause
    ) noexcept nogil:
        cdef Py_ssize_t i = 0, first, last
        cdef Origin origin = NOISE
        while i < size:
            first = last = i
            i += 1
            if power_of(values[first]):
                while i < min(size, last + pause + 1):
                    if power_of(values[i]):
                        last = i
                    i += 1
                origin = max(origin, self.origin_of(&values[first], last + 1 - first))
        return origin

    cdef Origin origin_of(self, const double complex *run, Py_ssize_t size) noexcept nogil:
        """A run is a licensee's if it is long enough for its pulse, and on its frequency."""
        cdef double energy = 0, squares = 0, distance
        cdef double complex turn = 0
        cdef Origin origin = NOISE
        cdef Py_ssize_t i
        for i in range(size):
            energy += power_of(run[i])
            squares += power_of(run[i]) * power_of(run[i])
            if i:
                turn += run[i] * run[i - 1].conjugate()
        cdef double length = energy * energy / squares
        cdef double frequency = atan2(turn.imag, turn.real) / (2 * M_PI)
        cdef double coherent = sqrt(power_of(turn))
        cdef bint has_frequency = 4 * coherent > energy
        cdef double scatter = 4 * sqrt(self.usual_error / coherent) / (2 * M_PI)  # Four sigmas.
        for i in range(self.bands.shape[0]):
            distance = fabs(remainder(frequency - self.bands[i, 0], 1))
            # The shorter a pulse is, the less its frequency can be told.
            if length >= self.bands[i, 2] and distance <= self.bands[i, 1] + 0.5 / length:
                if length >= IMPULSE_LENGTH or self.bands[i, 1] >= WIDE:
                    return LICENSEE
                if has_frequency and distance <= OFF_CENTER * self.bands[i, 1] + scatter:
                    return LICENSEE
                origin = EITHER
        return origin

    cdef bint is_edge(self, Py_ssize_t start, Py_ssize_t size) noexcept nogil:
        """Returns whether the waveform jumped here, as it does at hard keying or a symbol's end.

        Either interpolation leaves errors, or jumps of the strongest station explain as much.
        """
        cdef double complex jump[ORDER]
        cdef double complex error, turn = 0, shape = 0
        cdef double before = 0, after = 0, norm = 0, best = 0, by_jumps = 0
        cdef Py_ssize_t n, k, free = size, last = -LONGEST
        for n in range(start, start + size):
            error = 0
            for k in range(ORDER + 1):
                error += self.taps[k] * at(self.repaired, n - k)
            before, after = before + power_of(at(self.errors, n)), after + power_of(error)
            turn += at(self.repaired, n) * at(self.repaired, n - 1).conjugate()
            free -= power_of(self.removed[n - start]) > 0
        if after > (free + 3 * sqrt(free)) * self.usual_error:
            return True
        turn = phasor(atan2(turn.imag, turn.real) / (2 * M_PI))
        for k in range(ORDER):
            shape = shape * turn + self.taps[k]
            jump[k], norm = shape.conjugate(), norm + power_of(shape)
        for n in range(start, start + size):
            error = 0
            for k in range(ORDER):
                error += jump[k] * at(self.errors, n + k)
            if power_of(self.removed[n - start]):
                if n - last > PAUSE:  # Each run of removed values may be one jump.
                    by_jumps, best = by_jumps + best, 0
                last = n
            if n - last <= 1:
                best = max(best, power_of(error) / norm)
        cdef double by_impulses = before - after - TAIL * (size - free) * self.usual_error
        return by_jumps + best > JUMP_SHARE * by_impulses
