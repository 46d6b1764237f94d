// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "kernels/cpu/entry_points.h"
#include "kernels/decide/paver.h"
#include PAVIOR_ISA_HEADER

namespace pavior {

template <class Isa>
bool EntryPoints<Isa>::pave(const PaveJob& job, double* scratch, TreeSink& sink, Tally& tally) {
  return Paver<Lane<Isa>>(job, scratch, sink, tally).run();
}

template bool EntryPoints<PAVIOR_ISA>::pave(const PaveJob&, double*, TreeSink&, Tally&);

}  // namespace pavior
