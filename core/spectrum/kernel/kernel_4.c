/* The kernel with four lanes, which every CPU of the architecture can run. */
#define LANES 4
#define KERNEL bw_kernel_4

#if defined(__SSE2__)
#include <emmintrin.h>
#define KERNEL_NAME "sse2"
#define MAXIMUM _mm_max_ps
#define LOAD_WIDENED(halves)                                                                       \
    _mm_unpacklo_epi16(_mm_loadl_epi64((const void *)(halves)), _mm_setzero_si128())
#elif defined(__aarch64__)
#include <arm_neon.h>
#define KERNEL_NAME "neon"
#define MAXIMUM vmaxq_f32
#define LOAD_WIDENED(halves) vmovl_u16(vreinterpret_u16_u8(vld1_u8(halves)))
#else
#define KERNEL_NAME "generic"
#endif

#include "kernel.h"
