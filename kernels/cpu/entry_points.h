// The kernels of one instruction set. They expect `RoundUp`.
#pragma once

#include "kernels/batch.h"
#include "kernels/decide/pave_job.h"

namespace pavior {

/// Each instruction set's units define these for its lane type. `Isa` stays incomplete elsewhere.
template <class Isa>
struct EntryPoints {
  static bool rounds_up();
  static std::size_t workspace_bytes(const Plan& plan);
  static void integrate(const Batch& batch, Group& group, void* workspace);
  static std::size_t contraction_bytes(const Plan& plan);
  static void contract(const Batch& batch, const Group& group, void* workspace, double* results);
  static bool pave(const PaveJob& job, double* scratch, TreeSink& sink, Tally& tally);
};

template <int Stride>
struct ScalarIsa;
struct Avx2Isa;
struct Avx512Isa;

}  // namespace pavior
