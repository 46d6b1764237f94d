// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "kernels/methods/sieve/sieve.h"

#include PAVIOR_ISA_HEADER

namespace pavior {

template struct SieveKernel<Lane<PAVIOR_ISA>>;

}  // namespace pavior
