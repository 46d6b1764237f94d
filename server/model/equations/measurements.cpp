#include "server/model/equations/measurements.h"

#include "pavior/v1/pavior.pb.h"
#include "server/model/equations/model.h"

namespace pavior {
namespace {

Rational bound_of(const std::string& text, const Place& place) {
  Rational bound = parse_decimal(text, place);
  if (bound < 0) throw InputError(place, "an error bound cannot be negative");
  return bound;
}

}  // namespace

std::vector<Reading> read_series(const v1::Series& series, const Rational& factor, bool needs_bound) {
  const Rational absolute = series.has_abs() ? bound_of(series.abs().text(), place_of(series.abs())) : 0;
  const Rational relative = series.has_rel() ? bound_of(series.rel().text(), place_of(series.rel())) : 0;
  std::vector<Reading> readings;
  for (const v1::Measurement& m : series.measurements()) {
    const Place place{series.file(), m.line()};
    if (needs_bound && !series.has_abs() && !series.has_rel() && m.abs().empty() && m.rel().empty()) {
      throw InputError(place_of(series.output()),
                       in_quotes(series.output().text()) + " needs an error bound: abs, rel or both");
    }
    if (!v1::Measurement::Side_IsValid(m.side())) throw InputError(place, "unknown side of a measurement");
    const Rational value = parse_decimal(m.value(), place);
    const Rational bound = factor * ((m.abs().empty() ? absolute : bound_of(m.abs(), place)) +
                                     (m.rel().empty() ? relative : bound_of(m.rel(), place)) * abs(value));
    const Bounds lo = m.side() == v1::Measurement::BELOW ? Bounds{-kInfinity, -kInfinity} : enclose(value - bound);
    const Bounds hi = m.side() == v1::Measurement::ABOVE ? Bounds{kInfinity, kInfinity} : enclose(value + bound);
    readings.push_back({parse_time(m.time(), place), {lo.lo, hi.hi}, {lo.hi, hi.lo}, m.line(), enclose(bound)});
    if (bound == 0) readings.back().exact = value;
  }
  return readings;
}

}  // namespace pavior
