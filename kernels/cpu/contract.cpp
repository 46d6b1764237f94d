// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "kernels/contract/contraction.h"
#include "kernels/cpu/entry_points.h"
#include PAVIOR_ISA_HEADER

namespace pavior {

template <class Isa>
std::size_t EntryPoints<Isa>::contraction_bytes(const Plan& plan) {
  return bytes_of<Lane<Isa>, Contraction<Lane<Isa>>>(plan);
}

template <class Isa>
void EntryPoints<Isa>::contract(const Batch& batch, const Group& group, void* workspace, double* results) {
  Workspace<Lane<Isa>> work(workspace, 0);
  Contraction<Lane<Isa>>(*batch.plan, work).run(batch, group, results);
}

template std::size_t EntryPoints<PAVIOR_ISA>::contraction_bytes(const Plan&);
template void EntryPoints<PAVIOR_ISA>::contract(const Batch&, const Group&, void*, double*);

}  // namespace pavior
