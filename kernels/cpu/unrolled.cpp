// Compiled once for each instruction set, which PAVIOR_ISA and PAVIOR_ISA_HEADER name.
#include "kernels/methods/polynomial/unrolled.h"

#include <utility>

#include "kernels/tape/monomials.h"
#include PAVIOR_ISA_HEADER

namespace pavior {

/// The pairs of monomials (i, j) whose product m is kept, with i rising.
template <int Variables, int Degree>
struct KeptPairs {
  static constexpr int kSize = monomial_count(Variables, Degree);
  static constexpr int kCount = monomial_count(2 * Variables, Degree);
  int first[kSize + 1]{}, m[kCount]{};  ///< the product of i and j is m[first[i] + j]

  consteval KeptPairs() {
    int n = 0, powers[Variables]{}, sum[Variables]{};
    for (int i = 0; i < kSize; ++i) {
      monomial_powers(i, Variables, powers);
      for (int j = 0; j < kSize; ++j) {
        monomial_powers(j, Variables, sum);
        for (int v = 0; v < Variables; ++v) sum[v] += powers[v];
        if (monomial_index(sum, Variables) < kSize) m[n++] = monomial_index(sum, Variables);
      }
      first[i + 1] = n;
    }
  }
};

template <int N>
struct Index {
  static constexpr int kValue = N;
};

template <int... N, class Body>
PAVIOR_INLINE void unroll_over(std::integer_sequence<int, N...> /*indices*/, const Body& body) {
  (body(Index<N>{}), ...);
}

/// Calls body(Index<0>), ..., body(Index<Count - 1>).
template <int Count, class Body>
PAVIOR_INLINE void unroll(const Body& body) {
  unroll_over(std::make_integer_sequence<int, Count>{}, body);
}

#define PAVIOR_EACH(index) [&]<int index>(Index<index>) __attribute__((always_inline))

template <Lanes L, int Variables, int Degree>
class Unrolled {
 public:
  static PAVIOR_INLINE UnrolledLoops<L> loops() { return {product, sparse_product, sum, norms}; }

 private:
  static constexpr KeptPairs<Variables, Degree> kPairs{};
  static constexpr int kSize = kPairs.kSize;
  static constexpr int kRegisters = L::kWidth == 8 ? 22 : 12;
  static constexpr int kChunks = (kSize + kRegisters - 1) / kRegisters;
  static constexpr int kChunk = (kSize + kChunks - 1) / kChunks;

  template <int Chunk>
  static constexpr int kLength = (Chunk + 1) * kChunk <= kSize ? kChunk : kSize - Chunk* kChunk;

  /// Adds the part of a_i s^i b that falls in a chunk of monomials.
  template <int Chunk, int I>
  static PAVIOR_INLINE void scatter(L* sums, Row<L> a, Row<L> b) {
    unroll<kPairs.first[I + 1] - kPairs.first[I]>(PAVIOR_EACH(J) {
      constexpr int kM = kPairs.m[kPairs.first[I] + J] - Chunk * kChunk;
      if constexpr (kM >= 0 && kM < kChunk) sums[kM] = fma(a[I], b[J], sums[kM]);
    });
  }

  /// `fill(chunk, sums)` computes a chunk of `out`, starting from zero or with `add` from its values.
  template <class Fill>
  static PAVIOR_INLINE void by_chunks(Row<L> out, bool add, const Fill& fill) {
    unroll<kChunks>(PAVIOR_EACH(Chunk) {
      L sums[kChunk];
      unroll<kLength<Chunk>>(PAVIOR_EACH(M) { sums[M] = 0; });
      if (add) unroll<kLength<Chunk>>(PAVIOR_EACH(M) { sums[M] = out[Chunk * kChunk + M]; });
      fill(Index<Chunk>{}, sums);
      unroll<kLength<Chunk>>(PAVIOR_EACH(M) { out[Chunk * kChunk + M] = sums[M]; });
    });
  }

  static PAVIOR_KERNEL void product(Row<L> out, Row<L> a, Row<L> b, int count, bool add) {
    by_chunks(
        out, add, [&]<int Chunk>(Index<Chunk>, L * sums) __attribute__((always_inline)) {
          for (int l = 0; l < count; ++l)
            unroll<kSize>(PAVIOR_EACH(I) { scatter<Chunk, I>(sums, a + l * kSize, b + -l * kSize); });
        });
  }

  static PAVIOR_KERNEL void sparse_product(Row<L> out, Row<L> a, const int* support, int supports, Row<L> b) {
    std::uint64_t present = 0;
    for (int n = 0; n < supports; ++n) present |= 1ULL << support[n];
    by_chunks(
        out, false, [&]<int Chunk>(Index<Chunk>, L * sums) __attribute__((always_inline)) {
          unroll<monomial_count(Variables, 2)>(PAVIOR_EACH(I) {
            if ((present >> I & 1) != 0) scatter<Chunk, I>(sums, a, b);
          });
        });
  }

  static PAVIOR_KERNEL void sum(Row<L> out, const WeightedRow<L>* terms, int count) {
    by_chunks(
        out, false, [&]<int Chunk>(Index<Chunk>, L * sums) __attribute__((always_inline)) {
          for (int n = 0; n < count; ++n) {
            const L weight = terms[n].weight;
            const Row<L> x = terms[n].row + Chunk * kChunk;
            unroll<kLength<Chunk>>(PAVIOR_EACH(M) { sums[M] = fma(weight, x[M], sums[M]); });
          }
        });
  }

  static PAVIOR_KERNEL void norms(L* norms, Row<L> c) {
    unroll<Degree>(PAVIOR_EACH(Q) {
      constexpr int kBegin = monomial_count(Variables, Q);
      L part = abs(c[kBegin]);
      unroll<monomial_count(Variables, Q + 1) - kBegin - 1>(PAVIOR_EACH(M) { part += abs(c[kBegin + 1 + M]); });
      norms[Q] = part;
    });
  }
};

template <Lanes L>
UnrolledLoops<L> unrolled_loops(int variables, int degree) {
  switch (variables * 100 + degree) {
    case 106: return Unrolled<L, 1, 6>::loops();
    case 204: return Unrolled<L, 2, 4>::loops();
    case 304: return Unrolled<L, 3, 4>::loops();
    case 403: return Unrolled<L, 4, 3>::loops();
    case 502: return Unrolled<L, 5, 2>::loops();
    case 602: return Unrolled<L, 6, 2>::loops();
    case 702: return Unrolled<L, 7, 2>::loops();
    case 802: return Unrolled<L, 8, 2>::loops();
    default: return {};
  }
}

template UnrolledLoops<Lane<PAVIOR_ISA>> unrolled_loops(int, int);

}  // namespace pavior
