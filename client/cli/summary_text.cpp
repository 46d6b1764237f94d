#include "client/cli/summary_text.h"

#include <fmt/format.h>

#include <cfenv>
#include <cmath>
#include <cstdio>

#include "proto/input_error.h"

namespace pavior {
namespace {

std::string grouped(std::int64_t count) {
  std::string digits = std::to_string(count);
  for (auto at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, ",");
  return digits;
}

std::string counted(std::int64_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", grouped(count), count == 1 ? one : many);
}

std::string range_text(const v1::Interval& range, bool outward) {
  const double ratio = std::max(-range.lo(), range.hi()) / (range.hi() - range.lo());
  const int digits = ratio < 1e12 ? 4 + static_cast<int>(std::log10(std::max(ratio, 1.0))) : 17;
  return fmt::format("[{}, {}]", directed_decimal(range.lo(), digits, !outward),
                     directed_decimal(range.hi(), digits, outward));
}

std::string verdict(const v1::Summary& summary) {
  switch (summary.status()) {
    case v1::Summary::CONVERGED: return "The goal is met.";
    case v1::Summary::EMPTY:
      return "No parameters fit: it is proved that the model, the prior and the error bounds contradict the data.";
    case v1::Summary::STALLED: return fmt::format("Stalled short of the goal: {}.", printable(summary.reason()));
    case v1::Summary::TIME_LIMIT: return "The time limit came before the goal.";
    case v1::Summary::BOX_LIMIT:
      return fmt::format("The limit on boxes came before the goal{}{}.", summary.reason().empty() ? "" : ": ",
                         printable(summary.reason()));
    default: return "Cancelled before the goal.";
  }
}

std::string ranges(const Result& result) {
  const v1::Summary& summary = result.summary;
  std::size_t name_width = 0, range_width = 26;
  for (const std::string& name : result.job.parameters()) name_width = std::max(name_width, name.size());
  for (const v1::Interval& range : summary.hull()) range_width = std::max(range_width, range_text(range, true).size());
  const bool inner = summary.inner().hull_size() == summary.hull_size();
  std::string text;
  const auto row = [&](std::string_view name, const std::string& outer, const std::string& reached) {
    text += inner ? fmt::format("  {:{}}   {:{}}   {}\n", name, name_width, outer, range_width, reached)
                  : fmt::format("  {:{}}   {}\n", name, name_width, outer);
  };
  row("", "everything that fits is in", "proved fits span");
  for (int i = 0; i < std::min(summary.hull_size(), result.job.parameters_size()); ++i) {
    row(printable(result.job.parameters(i)), range_text(summary.hull(i), true),
        inner ? range_text(summary.inner().hull(i), false) : "");
  }
  return text;
}

std::string shape(const Result& result) {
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

}  // namespace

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
  return fmt::format("{:.1f} s  gap {:.3f}  {:.3g}% of the prior left  {} boxes  {} integrations", progress.seconds(),
                     progress.gap(), 100 * progress.outer_share(), grouped(progress.boxes()),
                     grouped(progress.integrations()));
}

std::string summary_text(const std::string& title, const Result& result) {
  const v1::Summary& s = result.summary;
  std::string text = (title.empty() ? "" : printable(title) + "\n") + verdict(s) + "\n";
  if (s.hull_size() > 0) {
    text += "\n" + ranges(result) + "\n" + shape(result);
    text += fmt::format("Gap {:.3g}, with {} inner and {}.\n", s.gap(), grouped(s.inner().count()),
                        counted(s.boundary().count(), "boundary box", "boundary boxes"));
  }
  return text + fmt::format("{} in {:.3f} s ({}, {}).\n", counted(s.integrations(), "integration", "integrations"),
                            s.seconds(), printable(s.backend()), counted(s.threads(), "thread", "threads"));
}

}  // namespace pavior
