#include "kernels/tape/radau.h"

#include <algorithm>
#include <cmath>
#include <complex>

namespace pavior {
namespace {

using Wide = long double;
using Complex = std::complex<Wide>;
using Numbers = std::vector<Wide>;  // a polynomial from its constant on, or a square matrix row by row

Complex reciprocal(Complex z) { return std::conj(z) / (z.real() * z.real() + z.imag() * z.imag()); }

Complex value_at(const Numbers& polynomial, Complex z) {
  Complex sum = 0;
  for (std::size_t k = polynomial.size(); k-- > 0;) sum = sum * z + polynomial[k];
  return sum;
}

/// By the iteration of Durand and Kerner.
std::vector<Complex> roots_of(const Numbers& polynomial) {
  constexpr int kRounds = 80;  // these polynomials settle within half as many
  std::vector<Complex> roots{1};
  while (roots.size() + 1 < polynomial.size()) roots.push_back(roots.back() * Complex(0.4, 0.9));
  for (int round = 0; round < kRounds; ++round) {
    for (Complex& root : roots) {
      Complex slope = polynomial.back();
      for (const Complex& other : roots) slope *= &other == &root ? Complex(1) : root - other;
      root -= value_at(polynomial, root) * reciprocal(slope);
    }
  }
  return roots;
}

Numbers inverse_of(Numbers a, int n) {
  Numbers inverse(a.size());
  for (int i = 0; i < n; ++i) inverse[i * n + i] = 1;
  for (int j = 0; j < n; ++j) {
    int pivot = j;
    for (int i = j; i < n; ++i) pivot = std::abs(a[i * n + j]) > std::abs(a[pivot * n + j]) ? i : pivot;
    const Wide scale = a[pivot * n + j];
    for (Numbers* matrix : {&inverse, &a}) {
      for (int k = 0; k < n; ++k) {
        std::swap((*matrix)[pivot * n + k], (*matrix)[j * n + k]);
        (*matrix)[j * n + k] /= scale;
      }
    }
    for (int i = 0; i < n; ++i) {
      const Wide factor = i == j ? 0 : a[i * n + j];
      for (int k = 0; k < n; ++k) {
        a[i * n + k] -= factor * a[j * n + k];
        inverse[i * n + k] -= factor * inverse[j * n + k];
      }
    }
  }
  return inverse;
}

/// The difference of Legendre's polynomials on [0, 1] of this degree and the one below, and all its derivatives.
std::vector<Numbers> node_polynomial(int stages) {
  Numbers difference(stages + 1);
  for (const int n : {stages, stages - 1}) {
    Wide coefficient = 1;
    for (int k = 0; k <= n; ++k) {
      difference[k] += coefficient;
      coefficient = coefficient * (k - n) * (n + k + 1) / ((k + 1) * (k + 1));
    }
  }
  std::vector<Numbers> derivatives{difference};
  while (derivatives.back().size() > 1) {
    Numbers next(derivatives.back().begin() + 1, derivatives.back().end());
    for (std::size_t k = 0; k < next.size(); ++k) next[k] *= k + 1;
    derivatives.push_back(next);
  }
  return derivatives;
}

// With w the node polynomial, u = the sum of w^(j) / z^j has u' = z u at the nodes. It is an increment if u(0) = 0.
void add_modes(const std::vector<Numbers>& derivatives, RadauTables& tables) {
  const int stages = static_cast<int>(tables.nodes.size());
  Numbers characteristic, vectors(tables.to_powers.size());
  for (int j = stages; j >= 0; --j) characteristic.push_back(derivatives[j][0]);
  for (const Complex z : roots_of(characteristic)) {
    if (z.imag() < 0) continue;
    for (int s = 0; s < stages; ++s) {
      Complex u = 0;
      for (int j = stages; j >= 0; --j) u = u * reciprocal(z) + value_at(derivatives[j], tables.nodes[s]);
      const std::size_t place = tables.eigenvalues.size() + static_cast<std::size_t>(s * stages);
      vectors[place] = u.real();
      vectors[place + 1] = u.imag();
    }
    tables.eigenvalues.insert(tables.eigenvalues.end(), {static_cast<double>(z.real()), static_cast<double>(z.imag())});
  }
  const Numbers inverse = inverse_of(vectors, stages);
  tables.from_modes.assign(vectors.begin(), vectors.end());
  tables.to_modes.assign(inverse.begin(), inverse.end());
}

void add_interpolation(RadauTables& tables) {
  const int n = static_cast<int>(tables.nodes.size());
  Numbers increments, slopes;
  for (const Wide node : tables.nodes) {
    Wide power = 1;
    for (int k = 1; k <= n; ++k) {
      slopes.push_back(2 * k * power);
      power *= 2 * node - 1;
      increments.push_back(k % 2 == 0 ? power - 1 : power + 1);
    }
  }
  const Numbers to_powers = inverse_of(increments, n);
  tables.to_powers.assign(to_powers.begin(), to_powers.end());
  for (int e = 0; e < n * n; ++e) {
    Wide sum = 0;
    for (int k = 0; k < n; ++k) sum -= slopes[e / n * n + k] * to_powers[k * n + e % n];
    tables.minus_derivative.push_back(static_cast<double>(sum));
  }
}

// tau T_j = (T_(j+1) + T_|j-1|) / 2. The entries are short dyadic fractions, so no operation rounds.
std::vector<double> chebyshev_coefficients(int orders) {
  std::vector<double> table(static_cast<std::size_t>(orders * orders));
  table[0] = 1;
  for (int k = 1; k < orders; ++k) {
    for (int j = 0; j < k; ++j) {
      for (const int to : {j + 1, std::abs(j - 1)}) table[to * orders + k] += table[j * orders + k - 1] / 2;
    }
  }
  return table;
}

}  // namespace

RadauTables radau_tables(int stages) {
  const std::vector<Numbers> derivatives = node_polynomial(stages);
  RadauTables tables;
  for (const Complex root : roots_of(derivatives[0])) tables.nodes.push_back(static_cast<double>(root.real()));
  std::ranges::sort(tables.nodes);
  add_interpolation(tables);
  add_modes(derivatives, tables);
  tables.to_chebyshev = chebyshev_coefficients(stages + 1);
  return tables;
}

}  // namespace pavior
