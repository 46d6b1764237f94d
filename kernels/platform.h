// What differs between the host compilers and nvcc.
#pragma once

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "pavior's bounds need IEEE arithmetic: build without -ffast-math, -Ofast and -ffinite-math-only"
#endif

// Kernel code is compiled once for each instruction set. So that the linker cannot hand one set's copy to another, a
// kernel function is either a template on the lane type or PAVIOR_INLINE, and calls nothing in the standard library.
#ifdef __CUDACC__
#define PAVIOR_INLINE __host__ __device__ __forceinline__
#define PAVIOR_KERNEL __host__ __device__ __noinline__
#else
#define PAVIOR_INLINE inline __attribute__((always_inline))
#define PAVIOR_KERNEL __attribute__((noinline))
#endif
