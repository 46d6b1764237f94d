#include "client/report/summary_text.h"

#include <fmt/format.h>

#include <cfenv>
#include <cmath>
#include <cstdio>

#include "client/report/likelihood_text.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

/// A search for the ranges alone leaves a gap near 1, which says nothing of how far it has come.
constexpr double kTellingGap = 0.9;

std::string grouped(std::int64_t count) {
  std::string digits = std::to_string(count);
  for (auto at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, ",");
  return digits;
}

std::string counted(std::int64_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", grouped(count), count == 1 ? one : many);
}

std::string aligned(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], characters(row[c]));
  }
  std::string text;
  for (const auto& row : rows) {
    text += "  ";
    for (std::size_t c = 0; c < row.size(); ++c)
      text += printable(row[c]) + (c + 1 < row.size() ? std::string(widths[c] - characters(row[c]) + 3, ' ') : "\n");
  }
  return text;
}

std::string ranges(const Result& result) {
  const v1::Summary& s = result.summary;
  std::vector<std::vector<std::string>> rows{{"", "everything that fits is in", "proved fits span", "bounded by"}};
  for (int i = 0; i < s.hull_size(); ++i) {
    rows.push_back({result.job.parameters(i), range_text(s.hull(i), true),
                    s.inner().hull().empty() ? "none" : range_text(s.inner().hull(i), false), bound_text(result, i)});
  }
  std::ranges::move(derived_rows(s), std::back_inserter(rows));
  return aligned(rows);
}

/// Where inner boxes reach the prior's end, the ranges are the prior's and not the data's.
std::string headline(const Result& result) {
  std::string text = verdict_text(result.summary);
  if (result.summary.status() != v1::Summary::CONVERGED) return text;
  std::vector<std::string> ends;
  for (const int i : result.job.axes()) {
    if (i >= result.summary.hull_size()) continue;
    const auto [lo, hi] = bounded_by(result, i);
    if (lo == "prior") ends.push_back("low " + printable(result.job.parameters(i)));
    if (hi == "prior") ends.push_back("high " + printable(result.job.parameters(i)));
  }
  if (!ends.empty())
    text += fmt::format(" This holds within the prior, which cuts the set off at {}.", fmt::join(ends, ", "));
  return text;
}

std::string best_text(const Result& result) {
  const v1::Best& best = result.summary.best();
  if (!result.summary.has_best() || result.summary.has_likelihood() ||
      best.vector_size() != result.job.parameters_size())
    return "";
  std::vector<std::string> values;
  values.reserve(best.vector_size());
  for (int i = 0; i < best.vector_size(); ++i)
    values.push_back(fmt::format("{} = {:.5g}", printable(result.job.parameters(i)), best.vector(i)));
  return fmt::format("The best vector found has errors of at most {} times their bounds: {}.\n",
                     directed_decimal(best.objective().hi(), 3, true), fmt::join(values, ", "));
}

std::string part_ranges(const Result& result) {
  const auto shown =
      static_cast<int>(std::min<std::int64_t>({result.summary.parts(), result.summary.part_ranges_size(), 6}));
  if (shown < 2) return "";
  std::vector<std::vector<std::string>> rows{{""}};
  for (const std::string& name : result.job.parameters()) rows[0].push_back(name);
  for (int p = 0; p < shown; ++p) {
    rows.push_back({fmt::format("part {}", p + 1)});
    for (const v1::Interval& range : result.summary.part_ranges(p).hull())
      rows.back().push_back(range_text(range, true));
  }
  return aligned(rows) + "\n";
}

}  // namespace

std::string range_text(const v1::Interval& range, bool outward) {
  const double ratio = std::max(-range.lo(), range.hi()) / (range.hi() - range.lo());
  const int digits = ratio < 1e12 ? 4 + static_cast<int>(std::log10(std::max(ratio, 1.0))) : 17;
  return fmt::format("[{}, {}]", directed_decimal(range.lo(), digits, !outward),
                     directed_decimal(range.hi(), digits, outward));
}

std::string verdict_text(const v1::Summary& summary) {
  switch (summary.status()) {
    case v1::Summary::CONVERGED:
      return fmt::format("The goal is met{}{}.", summary.reason().empty() ? "" : ", but ", printable(summary.reason()));
    case v1::Summary::EMPTY:
      if (summary.has_likelihood())
        return "No parameters fit: it is proved that none meet the constraints, the error bounds and the threshold.";
      return "No parameters fit: it is proved that the model, the prior and the error bounds contradict the data.";
    case v1::Summary::STALLED: return fmt::format("Stalled short of the goal: {}.", printable(summary.reason()));
    case v1::Summary::TIME_LIMIT: return "The time limit came before the goal.";
    case v1::Summary::BOX_LIMIT:
      return fmt::format("The limit on boxes came before the goal{}{}.", summary.reason().empty() ? "" : ": ",
                         printable(summary.reason()));
    default: return "Cancelled before the goal.";
  }
}

std::string bound_text(const Result& result, int parameter) {
  const auto [lo, hi] = bounded_by(result, parameter);
  const auto words = [](std::string_view cause) {
    return cause == "data" ? "the data" : cause == "prior" ? "the prior" : "perhaps the prior";
  };
  return lo == hi ? fmt::format("{}{}", words(lo), lo == "data" ? "" : " only")
                  : fmt::format("{} below, {} above", words(lo), words(hi));
}

std::string measurement_text(const std::string& output, const v1::Measurement& m) {
  const char* relation = m.side() == v1::Measurement::BELOW ? "<" : m.side() == v1::Measurement::ABOVE ? ">" : "=";
  if (m.value().empty()) return "the constraint " + printable(output);
  const std::string time = m.time().empty() ? "" : fmt::format(" at t = {:.10g}", rough_value(m.time()));
  const std::string predictors = m.predictors().empty() ? "" : fmt::format(" for {}", fmt::join(m.predictors(), ", "));
  return printable(fmt::format("{} {} {}{}{}", output, relation, m.value(), time, predictors));
}

std::vector<std::string> blame_lines(const v1::Summary& summary) {
  const auto& blamed = summary.conflict().empty() ? summary.broken() : summary.conflict();
  if (blamed.empty()) return {};
  const char* these = blamed.size() == 1 ? "this measurement" : "these measurements";
  std::vector<std::string> lines{summary.conflict().empty() ? fmt::format("Everything that fits breaks {}:", these)
                                                            : fmt::format("Nothing fits even {} alone:", these)};
  for (const v1::Citation& c : blamed) {
    const std::string experiment = c.experiment().empty() ? "" : c.experiment() + ": ";
    const std::string place = c.file().empty() ? "" : fmt::format(" ({}:{})", c.file(), c.measurement().line());
    lines.push_back(printable(fmt::format("{}{}{}", experiment, measurement_text(c.output(), c.measurement()), place)));
  }
  return lines;
}

std::string shape_text(const Result& result) {
  const v1::Summary& summary = result.summary;
  std::string text = summary.parts() == 0   ? "No vector is proved to fit"
                     : summary.parts() == 1 ? "The set has 1 part"
                                            : fmt::format("The set has {} separate parts", grouped(summary.parts()));
  if (summary.undecided_parts() > 0) {
    text += fmt::format(
        "; {} undecided",
        counted(summary.undecided_parts(), summary.parts() > 0 ? "further group of boxes is" : "group of boxes is",
                summary.parts() > 0 ? "further groups of boxes are" : "groups of boxes are"));
  }
  std::vector<std::string> edges;
  for (const std::string& edge : touched_edges(result)) {
    edges.push_back(
        fmt::format("{} {}", edge.ends_with("lo") ? "low" : "high", printable(edge.substr(0, edge.size() - 3))));
  }
  text += edges.empty()
              ? ".\nIt does not touch the prior's edge.\n"
              : fmt::format(".\nIt touches the prior's edge at {}: more may fit beyond.\n", fmt::join(edges, ", "));
  for (const std::string& name : summary.without_effect()) {
    text += fmt::format("{} affects no measured output, and keeps its whole prior.\n", printable(name));
  }
  if (summary.failed_share() > 0) {
    text += fmt::format("{:.3g}% of the outer paving is there because integration failed: {}.\n",
                        100 * summary.failed_share(), printable(summary.failure()));
  }
  return text;
}

// The C library's conversions honour the rounding direction (C17, F.5).
std::string directed_decimal(double x, int digits, bool up) {
  char text[40];
  const int before = std::fegetround();
  std::fesetround(up ? FE_UPWARD : FE_DOWNWARD);
  std::snprintf(text, sizeof text, "%.*g", digits, x == 0 ? 0.0 : x);
  std::fesetround(before);
  return text;
}

std::string progress_line(const v1::Progress& progress) {
  const v1::Standing& standing = progress.standing();
  std::string state = "no fit proved yet";
  if (!standing.fitted().empty()) state = standing.closed() ? "fits proved, and their part closed" : "fits proved";
  const std::string open =
      standing.fitted().empty()   ? fmt::format("{:.3g}% of the prior open", 100 * progress.outer_share())
      : standing.open_share() > 0 ? fmt::format("{:.3g}% of the prior open elsewhere", 100 * standing.open_share())
                                  : "nothing open elsewhere";
  const std::string gap = progress.gap() < kTellingGap ? fmt::format("  gap {:.3f}", progress.gap()) : "";
  return fmt::format("{:.1f} s  {}  {}{}  {} integrations", progress.seconds(), state, open, gap,
                     grouped(progress.integrations()));
}

std::string standing_text(const v1::Summary& s) {
  if (s.status() == v1::Summary::CONVERGED || s.standing().fitted().empty()) return "";
  const std::string elsewhere =
      s.standing().open_share() > 0
          ? fmt::format("{:.3g}% of the prior's volume is still open away from them", 100 * s.standing().open_share())
          : "nothing is open away from them";
  return fmt::format("The part around the proved fits is {}, and {}.\n",
                     s.standing().closed() ? "closed" : "not closed yet", elsewhere);
}

std::string statistics_text(const v1::Summary& summary) {
  std::vector<std::vector<std::string>> rows{{"part", "calls", "operations", "yield"}};
  for (const v1::PartStatistics& part : summary.statistics())
    rows.push_back({part.part(), grouped(part.calls()), fmt::format("{:.1e}", part.cost()), grouped(part.yield())});
  return "\n" + aligned(rows);
}

std::string cost_text(const v1::Summary& s) {
  const std::string boxes = fmt::format(
      "{} {} inner and {}.\n", s.gap() < kTellingGap ? fmt::format("Gap {:.3g}, with", s.gap()) : "The paving has",
      grouped(s.inner().count()), counted(s.boundary().count(), "boundary box", "boundary boxes"));
  return fmt::format("{}{} in {:.3f} s ({}, {}).\n", s.hull().empty() ? "" : boxes,
                     counted(s.integrations(), "integration", "integrations"), s.seconds(), printable(s.backend()),
                     counted(s.threads(), "thread", "threads"));
}

std::string warnings_text(const google::protobuf::RepeatedPtrField<std::string>& warnings) {
  std::string text;
  for (const std::string& warning : warnings) text += "Warning: " + printable(warning) + "\n";
  return text;
}

std::string summary_text(const std::string& title, const Result& result) {
  const v1::Summary& s = result.summary;
  std::string text =
      (title.empty() ? "" : printable(title) + "\n") + headline(result) + "\n" + warnings_text(s.warnings());
  if (!s.hull().empty()) text += "\n" + ranges(result) + "\n" + part_ranges(result);
  if (const TextTable modes = modes_table(result); !modes.empty()) text += aligned(modes) + "\n";
  if (!s.hull().empty())
    text += shape_text(result) + standing_text(s) + undetermined_text(result) + threshold_text(result);
  for (const std::string& line : blame_lines(s)) text += (line.ends_with(':') ? "" : "  ") + line + "\n";
  text += best_text(result);
  for (const std::string& sentence : s.advice()) text += printable(sentence) + "\n";
  if (s.status() == v1::Summary::EMPTY && !s.has_likelihood())
    text += "`pavior tightest` tells how far the error bounds would have to give.\n";
  return text + cost_text(s);
}

}  // namespace pavior
