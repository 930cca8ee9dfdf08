"""Finds the ends of a lobe of a spectrum."""


cdef Py_ssize_t walk(const double[::1] levels, Py_ssize_t *top, Py_ssize_t step, double least,
                     double depth, double threshold) noexcept:
    """Returns the last cell of the lobe in one direction, and moves `top` to any higher cell."""
    cdef Py_ssize_t at = top[0], lowest = top[0]
    while 0 <= at + step < levels.shape[0]:
        at += step
        if levels[at] < least:
            return at - step
        if min(levels[at], levels[top[0]]) > depth * levels[lowest]:
            return lowest
        # Beside a clear emission, faint ones need no deep valley to stand apart.
        if levels[lowest] < threshold < levels[top[0]] / depth:
            if levels[at] > depth / 2 * levels[lowest]:
                return lowest
        if levels[at] > levels[top[0]]:
            top[0] = lowest = at
        elif levels[at] < levels[lowest]:
            lowest = at
    return at


def lobe_around(const double[::1] levels, Py_ssize_t start, double least, double depth,
                double threshold):
    cdef Py_ssize_t first = start, last = start, top = start, earlier = -1
    if not 0 <= start < levels.shape[0]:
        raise IndexError("the start is outside the spectrum")
    while top != earlier:
        earlier = top
        first = walk(levels, &top, -1, least, depth, threshold)
        last = walk(levels, &top, 1, least, depth, threshold)
    return first, top, last + 1
