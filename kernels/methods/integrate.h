// The integration kernels of every back end.
#pragma once

#include <type_traits>

#include "kernels/methods/bracket.h"
#include "kernels/methods/march.h"
#include "kernels/methods/polynomial/polynomial.h"
#include "kernels/methods/sieve/kernel.h"
#include "kernels/methods/stiff/kernel.h"
#include "kernels/methods/taylor.h"

namespace pavior {

template <Method M>
using MethodConstant = std::integral_constant<Method, M>;

// The kernel of each method, and the only list of them. A kernel takes its rows in `Kernel(plan, workspace)`, and
// `run(batch, first)` integrates the boxes from `first` on, one to a lane. It ends soon after the batch's interrupt.
template <Lanes L>
March<L, Polynomial<L>> kernel_of(MethodConstant<Method::kPolynomial>);
template <Lanes L>
March<L, Bracket<L>> kernel_of(MethodConstant<Method::kBracket>);
template <Lanes L>
March<L, Taylor<L>> kernel_of(MethodConstant<Method::kTaylor>);
template <Lanes L>
StiffKernel<L> kernel_of(MethodConstant<Method::kStiff>);
template <Lanes L>
SieveKernel<L> kernel_of(MethodConstant<Method::kSieve>);

template <Lanes L, Method M>
using KernelOf = decltype(kernel_of<L>(MethodConstant<M>()));

/// Calls `visit` with the `MethodConstant` of a method. The methods are numbered from 0, without gaps.
template <Lanes L, int Number = 0, class Visit>
void visit_method(Method method, const Visit& visit) {
  if constexpr (requires { typename KernelOf<L, Method{Number}>; }) {
    if (method == Method{Number}) return visit(MethodConstant<Method{Number}>());
    visit_method<L, Number + 1>(method, visit);
  } else {
    __builtin_trap();  // a method without a kernel
  }
}

/// The bytes of work space for L::kStride groups.
template <Lanes L>
std::size_t workspace_bytes(const Plan& plan) {
  Workspace<L> counter;
  visit_method<L>(plan.method, [&]<Method M>(MethodConstant<M>) { KernelOf<L, M>(plan, counter); });
  return counter.used();
}

/// Integrates one group with the kernel of M. Each such entry point has only its own kernel's stack and registers.
template <Lanes L, Method M>
PAVIOR_KERNEL void integrate_group(const Batch& batch, int first, Workspace<L> work) {
  KernelOf<L, M>(*batch.plan, work).run(batch, first);
}

/// The same with the plan's method, on the host.
template <Lanes L>
void integrate_group(const Batch& batch, int first, Workspace<L> work) {
  visit_method<L>(batch.plan->method, [&]<Method M>(MethodConstant<M>) { integrate_group<L, M>(batch, first, work); });
}

}  // namespace pavior
