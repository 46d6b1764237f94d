// The rounded x86 operations. They are assembly because compilers fold and reorder arithmetic as if it rounded to
// nearest, even under -frounding-math (GCC bug 34678). `RoundUp` sets the direction.
#pragma once

#include "kernels/arithmetic/lanes.h"

// Given the choice, Clang always takes the memory operand, through the stack if need be.
#ifdef __clang__
#define PAVIOR_X86_SOURCE "v"
#else
#define PAVIOR_X86_SOURCE "vm"
#endif

#define PAVIOR_X86_BINARY(name, instruction)                                 \
  static PAVIOR_INLINE Value name(Value a, Value b) {                        \
    Value r;                                                                 \
    asm(instruction " %2, %1, %0" : "=v"(r) : "v"(a), PAVIOR_X86_SOURCE(b)); \
    return r;                                                                \
  }

#define PAVIOR_X86_ARITHMETIC(suffix, sqrt_operands)                                \
  PAVIOR_X86_BINARY(add, "vadd" suffix)                                             \
  PAVIOR_X86_BINARY(sub, "vsub" suffix)                                             \
  PAVIOR_X86_BINARY(mul, "vmul" suffix)                                             \
  PAVIOR_X86_BINARY(div, "vdiv" suffix)                                             \
  PAVIOR_X86_BINARY(greater_of, "vmax" suffix)                                      \
  PAVIOR_X86_BINARY(lesser_of, "vmin" suffix)                                       \
  static PAVIOR_INLINE Value fma(Value a, Value b, Value c) {                       \
    asm("vfmadd231" suffix " %2, %1, %0" : "+v"(c) : "v"(a), PAVIOR_X86_SOURCE(b)); \
    return c;                                                                       \
  }                                                                                 \
  static PAVIOR_INLINE Value sqrt(Value a) {                                        \
    Value r;                                                                        \
    asm("vsqrt" suffix sqrt_operands : "=v"(r) : "v"(a));                           \
    return r;                                                                       \
  }
