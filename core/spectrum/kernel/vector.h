/* Vectors of LANES floats, and the shuffles that the transform needs. */
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

typedef float vec __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t ivec __attribute__((vector_size(4 * LANES)));
typedef uint32_t uvec __attribute__((vector_size(4 * LANES)));
typedef struct __attribute__((may_alias)) {
    vec re, im;
} cvec;

#define FOUR_LANES(f, i) f(i), f(i + 1), f(i + 2), f(i + 3)
#if LANES == 4
#define EACH_LANE(f) FOUR_LANES(f, 0)
#elif LANES == 8
#define EACH_LANE(f) FOUR_LANES(f, 0), FOUR_LANES(f, 4)
#else
#define EACH_LANE(f) FOUR_LANES(f, 0), FOUR_LANES(f, 4), FOUR_LANES(f, 8), FOUR_LANES(f, 12)
#endif

/* Lane i of the result is element pick(i) of a followed by b. */
#if defined(__clang__)
#define SHUFFLE(a, b, pick) __builtin_shufflevector(a, b, EACH_LANE(pick))
#else
#define SHUFFLE(a, b, pick) __builtin_shuffle(a, b, (ivec){EACH_LANE(pick)})
#endif

#define EVEN(i) (2 * (i))
#define ODD(i) (2 * (i) + 1)
#define ZIP_LOW(i) (((i) & ~3) + ((i) & 3) / 2 + ((i) & 1) * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + 2)
#define SWAP_LOW(i, width) ((i) & (width) ? (i) - (width) + LANES : (i))
#define SWAP2_LOW(i) SWAP_LOW(i, 2)
#define SWAP2_HIGH(i) (SWAP_LOW(i, 2) + 2)
#define SWAP4_LOW(i) SWAP_LOW(i, 4)
#define SWAP4_HIGH(i) (SWAP_LOW(i, 4) + 4)
#define SWAP8_LOW(i) SWAP_LOW(i, 8)
#define SWAP8_HIGH(i) (SWAP_LOW(i, 8) + 8)

#define SWAP_BLOCKS(rows, width)                                                                   \
    UNROLL for (int i = 0; i < LANES; i++) if (!(i & width)) {                                     \
        vec a = rows[i], b = rows[i + width];                                                      \
        rows[i] = SHUFFLE(a, b, SWAP##width##_LOW);                                                \
        rows[i + width] = SHUFFLE(a, b, SWAP##width##_HIGH);                                       \
    }

/* 4 x 4 blocks first, then whole blocks: each step is one instruction on every target. */
INLINE void transpose(vec rows[LANES])
{
    UNROLL for (int i = 0; i < LANES; i += 4) {
        vec a = rows[i], b = rows[i + 1], c = rows[i + 2], d = rows[i + 3];
        vec ab_low = SHUFFLE(a, b, ZIP_LOW), ab_high = SHUFFLE(a, b, ZIP_HIGH);
        vec cd_low = SHUFFLE(c, d, ZIP_LOW), cd_high = SHUFFLE(c, d, ZIP_HIGH);
        rows[i] = SHUFFLE(ab_low, cd_low, SWAP2_LOW);
        rows[i + 1] = SHUFFLE(ab_low, cd_low, SWAP2_HIGH);
        rows[i + 2] = SHUFFLE(ab_high, cd_high, SWAP2_LOW);
        rows[i + 3] = SHUFFLE(ab_high, cd_high, SWAP2_HIGH);
    }
#if LANES > 4
    SWAP_BLOCKS(rows, 4)
#endif
#if LANES > 8
    SWAP_BLOCKS(rows, 8)
#endif
}

/* Compilers find poor code for these two, so each target may name its instruction. */
#ifndef MAXIMUM
INLINE vec maximum(vec a, vec b)
{
    ivec a_wins = a > b;
    return (vec)((a_wins & (ivec)a) | (~a_wins & (ivec)b));
}
#define MAXIMUM maximum
#endif

#ifndef LOAD_WIDENED
INLINE uvec load_widened(const void *halves)
{
    uint16_t __attribute__((vector_size(2 * LANES))) narrow;
    memcpy(&narrow, halves, sizeof narrow);
    return __builtin_convertvector(narrow, uvec);
}
#define LOAD_WIDENED load_widened
#endif
