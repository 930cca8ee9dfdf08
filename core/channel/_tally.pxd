"""Running statistics of one quantity, in the memory layout that `statistics.Tally` reads."""

ctypedef struct Tally:
    double count, total, squares, least, most


cdef inline void count_in(Tally *tally, double value) noexcept nogil:
    tally.least = min(value, tally.least) if tally.count else value
    tally.most = max(value, tally.most) if tally.count else value
    tally.count += 1
    tally.total += value
    tally.squares += value * value


cdef inline void move_tally(Tally *source, Tally *tally) noexcept nogil:
    if not source.count:
        return
    tally.least = min(source.least, tally.least) if tally.count else source.least
    tally.most = max(source.most, tally.most) if tally.count else source.most
    tally.count += source.count
    tally.total += source.total
    tally.squares += source.squares
    source.count = source.total = source.squares = 0
