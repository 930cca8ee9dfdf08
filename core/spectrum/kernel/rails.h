/* Counts the values that an overloaded ADC has clipped to its rails, which are its lowest and
 * highest output values. Most frames have none, so a faster test for that runs first. The
 * integer loops are kept simple so that the compiler vectorizes them. */

typedef struct {
    float lowest, highest;
} extremes;

/* Adding `shift` wraps both rails into 0..`span`. */
INLINE size_t count_bytes_on_rails(const uint8_t *raw, size_t values, uint8_t shift, uint8_t span)
{
    uint8_t nearest = UINT8_MAX;
    for (size_t i = 0; i < values / 2; i++) {
        uint8_t a = raw[i] + shift, b = raw[i + values / 2] + shift, nearer = a < b ? a : b;
        nearest = nearer < nearest ? nearer : nearest;
    }
    size_t count = 0;
    /* Runs of 128 values let the counter be 8 bits wide, like the values. */
    for (size_t run = 0; nearest <= span && run < values; run += 128) {
        uint8_t on_rails = 0;
        _Pragma("GCC unroll 1") for (size_t i = 0; i < 128; i++)
            on_rails += (uint8_t)(raw[run + i] + shift) <= span;
        count += on_rails;
    }
    return count;
}

INLINE int16_t int16_at(const uint8_t *raw, size_t index)
{
    int16_t value;
    memcpy(&value, raw + index * sizeof value, sizeof value);
    return value;
}

INLINE extremes int16_extremes(const uint8_t *raw, size_t values)
{
    int16_t lowest = 0, highest = 0;
    for (size_t i = 0; i < values; i++) {
        int16_t value = int16_at(raw, i);
        lowest = value < lowest ? value : lowest;
        highest = value > highest ? value : highest;
    }
    return (extremes){lowest, highest};
}

INLINE size_t count_int16_on_rails(const uint8_t *raw, size_t values)
{
    uint32_t count = 0;
    for (size_t i = 0; i < values; i++)
        count += (uint16_t)(int16_at(raw, i) + 0x8001) <= 2;
    return count;
}

/* Positive floats are ordered like their bits read as signed integers. Negative floats grow in
 * magnitude like their bits read as unsigned integers. */
INLINE extremes float_extremes(const uint8_t *raw, size_t values)
{
    int32_t above = 0;
    uint32_t below = 0x80000000;
    for (size_t i = 0; i < values; i++) {
        uint32_t bits;
        memcpy(&bits, raw + i * sizeof bits, sizeof bits);
        above = (int32_t)bits > above ? (int32_t)bits : above;
        below = bits > below ? bits : below;
    }
    extremes found;
    memcpy(&found.lowest, &below, sizeof below);
    memcpy(&found.highest, &above, sizeof above);
    return found;
}

INLINE vec magnitude(vec values) { return (vec)((ivec)values & INT32_MAX); }

/* Returns -1 in each lane that is clipped: `value` is one of the frame's extremes and is at the
 * rail, and `other` puts the sample outside the circle that an unclipped constant-envelope
 * signal of that amplitude would follow. */
INLINE ivec is_clipped(vec value, vec other, extremes found, float rail)
{
    return ((value == found.highest) | (value == found.lowest)) &
           (magnitude(value) > 0.98f * rail) & (magnitude(other) > 0.2f * rail);
}

/* Counts clipping by an ADC that has fewer bits than the format. When its values are stored in
 * 16 bits or as floats, its rails lie just under a power of two. */
INLINE size_t count_on_inner_rails(const uint8_t *raw, size_t samples, enum bw_format format,
                                   extremes found)
{
    if (__builtin_isunordered(found.lowest, found.highest))
        return 0;
    float rail = found.highest > -found.lowest ? found.highest : -found.lowest;
    uint32_t fraction;
    memcpy(&fraction, &rail, sizeof fraction);
    fraction &= 0x7fffff;
    int is_rail = fraction == 0 || fraction >= 0x7c0000; /* 63/64 of a power of two */
    if (!is_rail || rail == 0 || (format == BW_CS16 && rail < 126))
        return 0;
    ivec counts = {0};
    for (size_t row = 0; row < samples / LANES; row++) {
        cvec x = load_row(raw, row, format);
        counts -= is_clipped(x.re, x.im, found, rail) + is_clipped(x.im, x.re, found, rail);
    }
    size_t count = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        count += (size_t)counts[lane];
    return count > 2 ? count : 0; /* Even an unclipped frame has a highest and a lowest value. */
}

/* Signed formats are often limited symmetrically, so -127 and -32767 count as rails too. */
HOT_LOOP size_t count_clipped(const bw_plan *plan, const uint8_t *raw)
{
    const size_t values = 2 * plan->size;
    if (plan->format == BW_CU8)
        return count_bytes_on_rails(raw, values, 1, 1);
    if (plan->format == BW_CS8)
        return count_bytes_on_rails(raw, values, 0x81, 2);
    if (plan->format == BW_CF32)
        return count_on_inner_rails(raw, plan->size, BW_CF32, float_extremes(raw, values));
    extremes found = int16_extremes(raw, values);
    if (found.lowest <= -INT16_MAX || found.highest == INT16_MAX)
        return count_int16_on_rails(raw, values);
    return count_on_inner_rails(raw, plan->size, BW_CS16, found);
}
