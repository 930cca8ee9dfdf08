/* Loads raw little-endian IQ into vectors. The window weights apply the scaling to full scale. */

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "bandwarden needs a little-endian machine"
#endif

INLINE size_t sample_bytes(enum bw_format format)
{
    return format == BW_CF32 ? 8 : format == BW_CS16 ? 4 : 2;
}

INLINE vec to_float(ivec values) { return __builtin_convertvector(values, vec); }

/* Each lane holds one integer sample, with I in the lower bits and Q above it. The shifts
 * separate the two and extend their signs. */
INLINE cvec split_signed(uvec pairs, int bits)
{
    return (cvec){to_float((ivec)(pairs << (32 - bits)) >> (32 - bits)),
                  to_float((ivec)(pairs << (32 - 2 * bits)) >> (32 - bits))};
}

INLINE cvec split_unsigned(uvec pairs)
{
#if LANES == 16
    /* In the float 2^15, the second byte counts in steps of 1, so putting a sample there
     * converts it. AVX-512 does that in one instruction. */
    const uint32_t two_to_15 = 0x47000000;
    return (cvec){(vec)((pairs << 8 & 0xff00) | two_to_15) - (32768 + 127.5f),
                  (vec)((pairs & 0xff00) | two_to_15) - (32768 + 127.5f)};
#else
    return (cvec){to_float((ivec)(pairs & 0xff)) - 127.5f, to_float((ivec)(pairs >> 8)) - 127.5f};
#endif
}

INLINE cvec load_row(const uint8_t *raw, size_t row, enum bw_format format)
{
    uvec pairs;
    vec low, high;
    switch (format) {
    case BW_CU8:
        return split_unsigned((uvec)LOAD_WIDENED(raw + row * 2 * LANES));
    case BW_CS8:
        return split_signed((uvec)LOAD_WIDENED(raw + row * 2 * LANES), 8);
    case BW_CS16:
        memcpy(&pairs, raw + row * sizeof pairs, sizeof pairs);
        return split_signed(pairs, 16);
    default:
        memcpy(&low, raw + 2 * row * sizeof low, sizeof low);
        memcpy(&high, raw + (2 * row + 1) * sizeof high, sizeof high);
        return (cvec){SHUFFLE(low, high, EVEN), SHUFFLE(low, high, ODD)};
    }
}
