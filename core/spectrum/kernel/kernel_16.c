/* The kernel with sixteen lanes, for x86-64 CPUs with AVX-512. */
#if defined(__x86_64__)
#include <immintrin.h>
#include <string.h>

#define LANES 16
#define KERNEL bw_kernel_16
#define KERNEL_NAME "avx512"
#define MAXIMUM _mm512_max_ps
#define LOAD_WIDENED(halves) _mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)(halves)))

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,fma"))), apply_to = function)
#include "kernel.h"
#pragma clang attribute pop
#else
#pragma GCC target("avx512f,avx512bw,fma")
#include "kernel.h"
#endif
#endif
