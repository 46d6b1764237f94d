// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "kernels/methods/integrate.h"

#include "kernels/cpu/entry_points.h"
#include PAVIOR_ISA_HEADER

namespace pavior {

// Only upward rounding with subnormals intact gives both results.
template <class Isa>
bool EntryPoints<Isa>::rounds_up() {
  using L = Lane<Isa>;
  return any(L(1) + L(0x1p-80) > L(1)) && any(L(0x1p-1074) * L(0.25) * L(0x1p100) > L(0));
}

template <class Isa>
std::size_t EntryPoints<Isa>::workspace_bytes(const Plan& plan) {
  return pavior::workspace_bytes<Lane<Isa>>(plan);
}

template <class Isa>
void EntryPoints<Isa>::integrate(const Batch& batch, Group& group, void* workspace) {
  integrate_group<Lane<Isa>>(batch, group, workspace, 0);
}

template bool EntryPoints<PAVIOR_ISA>::rounds_up();
template std::size_t EntryPoints<PAVIOR_ISA>::workspace_bytes(const Plan&);
template void EntryPoints<PAVIOR_ISA>::integrate(const Batch&, Group&, void*);

}  // namespace pavior
