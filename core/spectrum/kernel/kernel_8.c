/* The kernel with eight lanes, for x86-64 CPUs with AVX2 and FMA. */
#if defined(__x86_64__)
#include <immintrin.h>
#include <string.h>

#define LANES 8
#define KERNEL bw_kernel_8
#define KERNEL_NAME "avx2"
#define MAXIMUM _mm256_max_ps
#define LOAD_WIDENED(halves) _mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)(halves)))

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#include "kernel.h"
#pragma clang attribute pop
#else
#pragma GCC target("avx2,fma")
#include "kernel.h"
#endif
#endif
