// The sieve's kernel, declared alone so that the CPU's units of the other kernels need not compile it.
#pragma once

#include "kernels/batch.h"
#include "kernels/methods/workspace.h"

namespace pavior {

/// Defined in sieve.h.
template <Lanes L>
struct SieveKernel {
  static std::size_t workspace_bytes(const Plan& plan);
  static PAVIOR_KERNEL void run(const Batch& batch, Group& group, void* workspace, int place);
};

}  // namespace pavior
