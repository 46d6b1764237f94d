// The sieve's kernel, declared alone so that the CPU's units of the other kernels need not compile it.
#pragma once

#include "kernels/batch.h"
#include "kernels/methods/workspace.h"

namespace pavior {

/// Defined in sieve.h.
template <Lanes L>
class SieveKernel {
 public:
  PAVIOR_KERNEL SieveKernel(const Plan& plan, Workspace<L>& work);
  PAVIOR_KERNEL void run(const Batch& batch, int first);

 private:
  Workspace<L> work_;
};

}  // namespace pavior
