#include "server/service/calls/rows.h"

#include <fmt/core.h>

#include "server/model/expression/decimal.h"

namespace pavior {
namespace {

constexpr int kValuesPerChunk = 2000;  // a row's time may have hundreds of digits

}  // namespace

bool send_rows(std::span<const std::string> columns, std::span<const std::string> times, std::span<const double> values,
               std::size_t per_row, const std::string& breakdown, grpc::ServerWriter<v1::Rows>& writer) {
  v1::Rows rows;
  rows.mutable_columns()->Assign(columns.begin(), columns.end());
  for (std::size_t row = 0; row < values.size() / per_row; ++row) {
    const std::span<const double> cells = values.subspan(row * per_row, per_row);
    rows.add_times(times[row]);
    rows.mutable_values()->Add(cells.begin(), cells.end());
    if (rows.values_size() < kValuesPerChunk) continue;
    if (!writer.Write(rows)) return false;
    rows.Clear();
  }
  rows.set_breakdown(breakdown);
  return writer.Write(rows);
}

bool send_bounds(std::span<const std::string> columns, std::span<const std::string> times,
                 std::span<const Bounds> values, const std::string& breakdown, grpc::ServerWriter<v1::Rows>& writer) {
  std::vector<double> ends;
  for (const Bounds range : values) ends.insert(ends.end(), {range.lo, range.hi});
  return send_rows(columns, times, ends, 2 * columns.size(), breakdown, writer);
}

std::vector<Box> searched_boxes(const google::protobuf::RepeatedField<double>& ends, const Problem& problem, int most) {
  const auto size = static_cast<int>(2 * problem.prior.size());
  if (ends.size() % size != 0) throw InputError({}, "a box needs two ends for each parameter");
  if (ends.size() / size > most) throw InputError({}, fmt::format("this call takes at most {} boxes", most));
  std::vector<Box> boxes(ends.size() / size);
  for (int i = 0; i < std::ssize(boxes); ++i) {
    for (std::size_t v = 0; v < problem.axes.size(); ++v) {
      const int axis = problem.axes[v];
      const Bounds side{ends[i * size + 2 * axis], ends[i * size + 2 * axis + 1]}, prior = problem.prior[axis];
      if (!(prior.lo <= side.lo && side.lo <= side.hi && side.hi <= prior.hi))
        throw InputError({}, fmt::format("box {} is not within the prior", i));
      boxes[i].push_back(problem.logarithmic[v] ? enclose_log10(side) : side);
    }
  }
  return boxes;
}

}  // namespace pavior
