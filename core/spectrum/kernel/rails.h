/* Counts the values that an overloaded converter has clipped. */

/* Adding `shift` wraps both rails into 0..`span`. Runs of 128 let the count stay as narrow as the
 * values, so the loop vectorizes at full width. */
#define COUNT_ON_RAILS(type, shift, span)                                                          \
    for (size_t run = 0; run < 2 * plan->size; run += 128) {                                       \
        type on_rails = 0, value;                                                                  \
        _Pragma("GCC unroll 1") for (size_t i = 0; i < 128; i++) {                                 \
            memcpy(&value, raw + (run + i) * sizeof value, sizeof value);                          \
            on_rails += (type)(value + shift) <= span;                                             \
        }                                                                                          \
        count += on_rails;                                                                         \
    }

/* A narrower converter's values, stored in 16 bits or as floats, have their rails just under a
 * power of two. Magnitudes are compared as integers, which vectorizes and orders floats as well. */
INLINE int32_t magnitude_at(const uint8_t *raw, size_t index, enum bw_format format)
{
    int16_t narrow;
    int32_t bits;
    if (format == BW_CS16) {
        memcpy(&narrow, raw + index * sizeof narrow, sizeof narrow);
        return narrow < 0 ? -narrow : narrow;
    }
    memcpy(&bits, raw + index * sizeof bits, sizeof bits);
    return bits & INT32_MAX;
}

INLINE float value_at(const uint8_t *raw, size_t index, enum bw_format format)
{
    int16_t narrow;
    float value;
    if (format == BW_CS16) {
        memcpy(&narrow, raw + index * sizeof narrow, sizeof narrow);
        return narrow;
    }
    memcpy(&value, raw + index * sizeof value, sizeof value);
    return value;
}

/* Values that equal the frame's highest or lowest count, but only where the other component takes
 * the sample outside the circle that a clean, constant envelope of that size would run on. */
static size_t count_on_extremes(const uint8_t *raw, size_t values, enum bw_format format,
                                float rail)
{
    float highest = 0, lowest = 0;
    size_t count = 0;
    for (size_t i = 0; i < values; i++) {
        float value = value_at(raw, i, format);
        highest = value > highest ? value : highest;
        lowest = value < lowest ? value : lowest;
    }
    for (size_t i = 0; i < values; i++) {
        float value = value_at(raw, i, format), other = value_at(raw, i ^ 1, format);
        count += (value == highest || value == lowest) && __builtin_fabsf(value) > 0.98f * rail &&
                 __builtin_fabsf(other) > 0.2f * rail;
    }
    return count > 2 ? count : 0; /* any frame has one highest and one lowest */
}

INLINE size_t count_on_inner_rails(const uint8_t *raw, size_t values, enum bw_format format)
{
    int32_t largest = 0;
    for (size_t i = 0; i < values; i++) {
        int32_t magnitude = magnitude_at(raw, i, format);
        largest = magnitude > largest ? magnitude : largest;
    }
    float rail = (float)largest;
    if (format == BW_CF32)
        memcpy(&rail, &largest, sizeof rail);
    else if (largest < 126)
        return 0;
    uint32_t fraction;
    memcpy(&fraction, &rail, sizeof fraction);
    fraction &= 0x7fffff;
    int is_rail = rail > 0 && (fraction == 0 || fraction >= 0x7c0000); /* 63/64 of a power of two */
    return is_rail ? count_on_extremes(raw, values, format, rail) : 0;
}

/* Signed formats are often limited symmetrically, so -127 and -32767 count as rails too. */
static size_t count_clipped(const bw_plan *plan, const uint8_t *raw)
{
    size_t count = 0;
    if (plan->format == BW_CU8)
        COUNT_ON_RAILS(uint8_t, 1, 1)
    else if (plan->format == BW_CS8)
        COUNT_ON_RAILS(uint8_t, 0x81, 2)
    else if (plan->format == BW_CS16)
        COUNT_ON_RAILS(uint16_t, 0x8001, 2)
    else
        count = count_on_inner_rails(raw, 2 * plan->size, BW_CF32);
    if (plan->format == BW_CS16 && !count)
        count = count_on_inner_rails(raw, 2 * plan->size, BW_CS16);
    return count;
}
