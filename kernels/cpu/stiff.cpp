// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "kernels/methods/stiff/stiff.h"

#include PAVIOR_ISA_HEADER

namespace pavior {

template struct StiffKernel<Lane<PAVIOR_ISA>>;

}  // namespace pavior
