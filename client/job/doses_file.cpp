#include "client/job/doses_file.h"

#include "client/job/dose_rows.h"
#include "client/tables/moment.h"

namespace pavior {
namespace {

void read_dose_times(JobTables& tables, const TomlSource::Entry& entry, v1::Dose& dose) {
  const TomlSource& source = tables.source();
  std::vector<TimeCell> cells;
  for (const toml::node* node : TomlSource::one_or_many(*entry.value)) {
    *dose.add_times() = source.time(*node, entry.key);
    cells.push_back({dose.times().rbegin()->text(), source.place(*node)});
  }
  if (std::ranges::none_of(cells, [](const TimeCell& cell) { return parse_moment(cell.text).has_value(); })) return;
  const std::vector<std::string> times = tables.clock().convert(cells, false);
  for (int i = 0; i < dose.times_size(); ++i) dose.mutable_times(i)->set_text(times[i]);
}

}  // namespace

void read_doses(JobTables& tables, const TomlSource::Entry& section, v1::Experiment& to) {
  const TomlSource& source = tables.source();
  for (const toml::node* node : TomlSource::one_or_many(*section.value)) {
    v1::Dose dose;
    const std::vector<TomlSource::Entry> keys =
        source.entries(*node, "a dose",
                       JobTables::with_table_keys({"to", "amount", "set", "duration", "rate", "at", "every", "count",
                                                   "measured", "amount_column", "duration_column"}));
    for (const TomlSource::Entry& entry : keys) {
      if (entry.key == "to") *dose.mutable_state() = source.text(*entry.value, entry.key);
      if (entry.key == "amount") *dose.mutable_amount() = source.text(*entry.value, entry.key);
      if (entry.key == "set") *dose.mutable_value() = source.text(*entry.value, entry.key);
      if (entry.key == "duration") *dose.mutable_duration() = source.text(*entry.value, entry.key);
      if (entry.key == "rate") *dose.mutable_rate() = source.text(*entry.value, entry.key);
      if (entry.key == "measured") dose.set_measured_after(tables.one_of(entry, {"before", "after"}) == "after");
      if (entry.key == "every") *dose.mutable_every() = source.text(*entry.value, entry.key);
      if (entry.key == "count")
        dose.set_count(static_cast<int>(std::clamp<std::int64_t>(source.integer(entry), -1, 1 << 30)));
      if (entry.key == "at") read_dose_times(tables, entry, dose);
    }
    if (add_dose_rows(tables, keys, dose, to)) continue;
    if (!dose.has_state() || !(dose.has_amount() || dose.has_value() || dose.has_rate()))
      throw InputError(source.place(*node), R"(a dose needs to = "a state", amount = ... or set = ..., and at = ...)");
    *to.add_doses() = std::move(dose);
  }
}

}  // namespace pavior
