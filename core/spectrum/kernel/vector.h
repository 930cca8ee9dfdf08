/* Vectors of LANES floats, and the shuffles that the transform needs. */
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#if defined(__clang__)
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif
/* A hot loop is not inlined, so that a profile or a disassembly shows its name. */
#define HOT_LOOP static __attribute__((noinline))

typedef float vec __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t ivec __attribute__((vector_size(4 * LANES)));
typedef uint32_t uvec __attribute__((vector_size(4 * LANES)));
typedef struct __attribute__((may_alias)) {
    vec re, im;
} cvec;

#define QUADS (LANES / 4)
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
#define WEAVE_LOW(i) ((i) / 2 + ((i) & 1) * LANES)
#define WEAVE_HIGH(i) (WEAVE_LOW(i) + LANES / 2)
#define ZIP_LOW(i) (((i) & ~3) + ((i) & 3) / 2 + ((i) & 1) * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + 2)
#define LOW_PAIRS(i) ((i) & 2 ? (i) - 2 + LANES : (i))
#define HIGH_PAIRS(i) (LOW_PAIRS(i) + 2)
#define EVEN_QUADS(i) ((i) / 4 * 8 + (i) % 4)
#define ODD_QUADS(i) (EVEN_QUADS(i) + 4)

/* A transpose takes two steps, in which each shuffle is one instruction on every target. This
 * first step takes QUADS rows and moves whole groups of four lanes. */
INLINE void transpose_quads(cvec rows[QUADS])
{
    UNROLL for (int step = 1; step < QUADS; step *= 2)
        UNROLL for (int i = 0; i < QUADS - step; i++)
            if (!(i & step)) {
                cvec a = rows[i], b = rows[i + step];
                rows[i].re = SHUFFLE(a.re, b.re, EVEN_QUADS);
                rows[i].im = SHUFFLE(a.im, b.im, EVEN_QUADS);
                rows[i + step].re = SHUFFLE(a.re, b.re, ODD_QUADS);
                rows[i + step].im = SHUFFLE(a.im, b.im, ODD_QUADS);
            }
}

/* The second step transposes four rows within each group of four lanes. It writes every second
 * vector of `out`. */
INLINE void transpose_within_quads(vec a, vec b, vec c, vec d, vec *out)
{
    vec ab_low = SHUFFLE(a, b, ZIP_LOW), ab_high = SHUFFLE(a, b, ZIP_HIGH);
    vec cd_low = SHUFFLE(c, d, ZIP_LOW), cd_high = SHUFFLE(c, d, ZIP_HIGH);
    out[0] = SHUFFLE(ab_low, cd_low, LOW_PAIRS);
    out[2] = SHUFFLE(ab_low, cd_low, HIGH_PAIRS);
    out[4] = SHUFFLE(ab_high, cd_high, LOW_PAIRS);
    out[6] = SHUFFLE(ab_high, cd_high, HIGH_PAIRS);
}

/* Compilers generate poor code for MAXIMUM and LOAD_WIDENED, so each target may define them as
 * its own instructions. These are the portable fallbacks. */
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

/* Forces a value into a register at this point. On x86, compilers would otherwise reload it for
 * each use, or delay its arithmetic until they run out of registers. */
INLINE vec pin(vec value)
{
#if defined(__x86_64__)
    __asm__("" : "+v"(value));
#endif
    return value;
}

INLINE cvec pin_both(cvec value) { return (cvec){pin(value.re), pin(value.im)}; }
