#include <fmt/format.h>
#include <gmock/gmock.h>

#include <bit>
#include <cmath>
#include <fstream>
#include <random>
#include <regex>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/cpu/cpu.h"
#include "tests/kernels/lane_operations.h"
#include "tests/support/real.h"

namespace pavior::test {
namespace {

struct Operation {
  const char* name;  ///< as in the IEEE 1788 vectors
  Op op;
  int ulps;  ///< by which each end may miss the tightest
  Real (*exact)(const Real&, const Real&);
};

constexpr Operation kOperations[] = {
    {"add", Op::kLinear, 0, [](const Real& a, const Real& b) { return a + b; }},
    {"mul", Op::kMul, 0, [](const Real& a, const Real& b) { return a * b; }},
    {"div", Op::kDiv, 0, [](const Real& a, const Real& b) { return a / b; }},
    {"sqr", Op::kSquare, 0, [](const Real& a, const Real&) { return a * a; }},
    {"sqrt", Op::kSqrt, 0, [](const Real& a, const Real&) { return sqrt(a); }},
    {"exp", Op::kExp, 2, [](const Real& a, const Real&) { return exp(a); }},
    {"log", Op::kLog, 5, [](const Real& a, const Real&) { return log(a); }},
    {"sin", Op::kSin, 4, [](const Real& a, const Real&) { return sin(a); }},
    {"cos", Op::kCos, 4, [](const Real& a, const Real&) { return cos(a); }},
    {"tan", Op::kTan, 12, [](const Real& a, const Real&) { return tan(a); }},
    {"sinh", Op::kSinh, 4, [](const Real& a, const Real&) { return sinh(a); }},
    {"cosh", Op::kCosh, 4, [](const Real& a, const Real&) { return cosh(a); }},
    {"tanh", Op::kTanh, 6, [](const Real& a, const Real&) { return tanh(a); }},
    {"atan", Op::kAtan, 6, [](const Real& a, const Real&) { return atan(a); }},
};

bool is_bounded(Bounds x) { return std::isfinite(x.lo) && std::isfinite(x.hi); }
bool is_binary(Op op) { return op == Op::kLinear || op == Op::kMul || op == Op::kDiv; }
bool is_periodic(Op op) { return op == Op::kSin || op == Op::kCos || op == Op::kTan; }

/// The scalar results, once every other instruction set has given the same bits.
std::vector<Bounds> computed(Op op, std::vector<Bounds> a, std::vector<Bounds> b) {
  const std::size_t count = a.size();
  a.resize((count + 7) / 8 * 8);
  b.resize(a.size());
  std::vector<Bounds> scalar(a.size()), other(a.size());
  for (const Cpu* cpu : Cpu::available()) {
    const auto apply = cpu->lanes() == 1   ? apply_operation<ScalarIsa<1>>
                       : cpu->lanes() == 4 ? apply_operation<Avx2Isa>
                                           : apply_operation<Avx512Isa>;
    {
      const RoundUp mode;
      apply(op, a.data(), b.data(), other.data(), static_cast<int>(a.size()));
    }
    if (cpu->lanes() == 1) scalar = other;
    const auto same = [](double x, double y) {
      return std::bit_cast<std::uint64_t>(x) == std::bit_cast<std::uint64_t>(y) || (std::isnan(x) && std::isnan(y));
    };
    EXPECT_TRUE(std::ranges::equal(scalar, other, [&](Bounds x, Bounds y) {
      return same(x.lo, y.lo) && same(x.hi, y.hi);
    })) << cpu->name();
  }
  scalar.resize(count);
  return scalar;
}

void expect_tight(const Operation& operation, Bounds a, Bounds result, Bounds tightest) {
  Bounds loosest = tightest;
  for (int i = 0; i < operation.ulps; ++i)
    loosest = {std::nextafter(loosest.lo, -kInfinity), std::nextafter(loosest.hi, kInfinity)};
  // Only containment is promised where angles are no longer reduced, and where exp overflows before sinh and cosh do.
  const double size = std::max(-a.lo, a.hi);
  const bool exempt = (is_periodic(operation.op) && size > 0x1p48) ||
                      ((operation.op == Op::kSinh || operation.op == Op::kCosh) && size > 709);
  const std::string where = fmt::format("{} [{:a}, {:a}] = [{:a}, {:a}], not [{:a}, {:a}]", operation.name, a.lo, a.hi,
                                        result.lo, result.hi, tightest.lo, tightest.hi);
  EXPECT_FALSE(result.lo > tightest.lo || result.hi < tightest.hi) << where;
  EXPECT_TRUE(exempt || (result.lo >= loosest.lo && result.hi <= loosest.hi)) << where;
}

/// The exact range, rounded outward; nothing where the operation is undefined on a part.
std::optional<Bounds> tightest(const Operation& operation, Bounds a, Bounds b) {
  const Op op = operation.op;
  if ((op == Op::kDiv && b.lo <= 0 && b.hi >= 0) || (op == Op::kSqrt && a.lo < 0) || (op == Op::kLog && a.lo <= 0))
    return std::nullopt;
  std::vector<Real> values;
  for (const double x : {a.lo, a.hi, std::clamp(0.0, a.lo, a.hi)}) {
    for (const double y : {b.lo, b.hi}) values.push_back(operation.exact(x, y));
  }
  if (is_periodic(op)) {
    const Real quarter = 2 * atan(Real(1));
    const double first = std::ceil((a.lo / quarter).rounded(MPFR_RNDU));
    for (double k = first; k < first + 4 && k * quarter <= a.hi; ++k) {
      if (op == Op::kTan && std::fmod(k, 2) != 0) return std::nullopt;
      values.emplace_back(std::round(operation.exact(k * quarter, 0).rounded()));
    }
  }
  return Bounds{std::ranges::min(values).rounded(MPFR_RNDD), std::ranges::max(values).rounded(MPFR_RNDU)};
}

Bounds random_interval(std::mt19937_64& random, int lowest_exponent, int highest_exponent) {
  const auto number = [&] {
    const int exponent = std::uniform_int_distribution(lowest_exponent, highest_exponent)(random);
    return std::ldexp(std::uniform_real_distribution(-1.0, 1.0)(random), exponent);
  };
  const double x = number();
  const auto kind = random() % 4;
  const double y = kind == 0 ? x : kind == 1 ? x * (1 + 0x1p-20) : kind == 2 ? x + 1 : number();
  return {std::min(x, y), std::max(x, y)};
}

class IntervalOperation : public testing::TestWithParam<Operation> {};

TEST_P(IntervalOperation, ContainsMpfrAndIsTight) {
  const Operation& operation = GetParam();
  std::mt19937_64 random(1);
  std::vector<Bounds> a, b;
  for (const auto& [lowest, highest] : {std::pair(-2, 3), std::pair(-30, 9), std::pair(0, 47)}) {
    for (int i = 0; i < 2000; ++i) {
      a.push_back(random_interval(random, lowest, highest));
      b.push_back(is_binary(operation.op) ? random_interval(random, lowest, highest) : Bounds{});
    }
  }
  for (int k = -40; k <= 40; ++k) a.push_back({k * (kPiBelow / 2), k * (kPiBelow / 2)});
  b.resize(a.size(), {1, 1});
  const std::vector<Bounds> results = computed(operation.op, a, b);
  for (std::size_t i = 0; i < a.size(); ++i) {
    const std::optional<Bounds> expected = tightest(operation, a[i], b[i]);
    if (expected) expect_tight(operation, a[i], results[i], *expected);
    EXPECT_TRUE(expected || !is_bounded(results[i])) << a[i].lo << " " << a[i].hi;
  }
}

TEST_P(IntervalOperation, HoldsAtTheEndsOfTheDoubles) {
  const Operation& operation = GetParam();
  std::vector<Bounds> a, b;
  for (const double x : {0x1p-1074, 0x1.8p-1050, 0x1p-1022, 0x1.1p-540, 0x1.3p520, 0x1.fffffffffffffp1023}) {
    for (const double y : {-x, 3.0, 0x1.7p-600}) {
      a.insert(a.end(), {{x, x}, {-x, -x}});
      b.insert(b.end(), 2, {y, y});
    }
  }
  const std::vector<Bounds> results = computed(operation.op, a, b);
  for (std::size_t i = 0; i < a.size(); ++i) {
    const Real exact = operation.exact(a[i].lo, b[i].lo);
    EXPECT_FALSE(results[i].lo > exact || results[i].hi < exact) << a[i].lo << " " << b[i].lo;
  }
}

TEST_P(IntervalOperation, KeepsAnUnknownOperandUnknown) {
  const std::vector<Bounds> spoiled{{kNaN, 1}, {1, kNaN}, {kNaN, kNaN}, {1, kInfinity}, {-kInfinity, -1}};
  for (const Bounds other : {Bounds{0, 0}, Bounds{1, 2}, Bounds{-2, -1}}) {
    const std::vector<Bounds> plain(spoiled.size(), other);
    EXPECT_TRUE(std::ranges::none_of(computed(GetParam().op, spoiled, plain), is_bounded));
    EXPECT_TRUE(!is_binary(GetParam().op) || std::ranges::none_of(computed(GetParam().op, plain, spoiled), is_bounded));
  }
}

TEST(IntervalProduct, TrustsNeitherEndOfAnUnknownOperand) {
  for (const Bounds product : computed(Op::kMul, {{kNaN, 1}, {kNaN, 1}}, {{-2, -1}, {1, 2}})) {
    EXPECT_FALSE(std::isfinite(product.lo) || std::isfinite(product.hi));
  }
}

TEST_P(IntervalOperation, PassesTheIeee1788Vectors) {
  const Operation& operation = GetParam();
  const std::regex interval(R"(\[\s*([^,\]]+),\s*([^,\]]+)\])"),
      start(std::string(R"(^\s*)") + operation.name + R"(\s+\[)");
  int checked = 0;
  for (const char* name : {"fi_lib.itl", "libieeep1788_elem.itl"}) {
    std::ifstream file(std::string(PAVIOR_SHARED "/data/itf1788/") + name);
    if (!file) GTEST_SKIP() << "the shared folder is absent";
    for (std::string line; std::getline(file, line);) {
      if (line.find(operation.name) == std::string::npos || !std::regex_search(line, start)) continue;
      std::vector<Bounds> parts;
      for (auto it = std::sregex_iterator(line.begin(), line.end(), interval); it != std::sregex_iterator(); ++it) {
        parts.push_back({std::strtod((*it)[1].str().c_str(), nullptr), std::strtod((*it)[2].str().c_str(), nullptr)});
      }
      if (parts.size() != (is_binary(operation.op) ? 3U : 2U) || !std::ranges::all_of(parts, is_bounded)) continue;
      const Bounds result = computed(operation.op, {parts[0]}, {parts[1]})[0];
      // The standard ignores the part of an operand that is outside the domain. pavior answers "unknown".
      if (!is_periodic(operation.op) && !tightest(operation, parts[0], parts[1])) continue;
      expect_tight(operation, parts[0], result, parts.back());
      ++checked;
    }
  }
  EXPECT_GT(checked, 20);
}

INSTANTIATE_TEST_SUITE_P(All, IntervalOperation, testing::ValuesIn(kOperations),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace pavior::test
