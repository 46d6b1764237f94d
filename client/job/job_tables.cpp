#include "client/job/job_tables.h"

#include <fmt/format.h>

#include "client/job/noise_keys.h"

namespace pavior {

JobTables::JobTables(const TomlSource& source, std::filesystem::path folder, const std::vector<Entry>& sections,
                     Findings& findings)
    : source_(source), folder_(std::move(folder)), findings_(findings) {
  const std::vector<std::string> keys =
      with_table_keys({"time_unit", "start", "date_order", "clock", "past_midnight", "predictors"});
  bool names_time = false;
  for (const Entry& section : sections) {
    if (data_.time.named_at.line == 0) data_.time.named_at = section.place;
    for (const Entry& entry : source_.entries(*section.value, "[data]", keys)) {
      read_key(entry, data_);
      if (entry.key == "predictors") predictors_ = read_predictors(source_, entry);
      names_time = names_time || entry.key == "time";
    }
  }
  data_.time.optional = !predictors_.empty() && !names_time;
  clock_ = Clock(data_.times);
}

std::vector<std::string> JobTables::with_table_keys(std::vector<std::string> keys) {
  keys.insert(keys.end(), {"file", "sheet", "time", "where", "decimal"});
  return keys;
}

DataFile JobTables::data_with(const std::vector<Entry>& keys) const {
  DataFile data = data_;
  data.time.optional = false;
  if (std::ranges::count(keys, "file", &Entry::key) > 0) {
    data.sheet = {};
    data.table.where = {};
  }
  for (const Entry& entry : keys) read_key(entry, data);
  return data;
}

ColumnRequest JobTables::column(const Entry& entry) const {
  return {source_.string(entry), source_.place(*entry.value)};
}

std::string JobTables::one_of(const Entry& entry, const std::vector<std::string>& allowed) const {
  std::string value = source_.string(entry);
  if (std::ranges::count(allowed, value) > 0) return value;
  throw InputError(source_.place(*entry.value),
                   fmt::format(R"({} must be "{}")", entry.key, fmt::join(allowed, R"(" or ")")));
}

void JobTables::read_key(const Entry& entry, DataFile& data) const {
  if (entry.key == "file") data.file = column(entry);
  if (entry.key == "sheet") data.sheet = column(entry);
  if (entry.key == "time") data.time = column(entry);
  if (entry.key == "decimal") data.table.decimal_mark = one_of(entry, {".", ","})[0];
  if (entry.key == "start")
    data.times.start = {source_.time(*entry.value, entry.key).text(), source_.place(*entry.value)};
  if (entry.key == "date_order") data.times.date_order = one_of(entry, {"dmy", "mdy", "ymd"});
  if (entry.key == "clock") data.times.clock = one_of(entry, {"h:mm", "m:ss"});
  if (entry.key == "past_midnight") data.times.past_midnight = source_.boolean(entry);
  if (entry.key == "time_unit") {
    const bool known = microseconds_in(source_.string(entry)) > 0;
    data.times.unit = known ? source_.string(entry) : one_of(entry, {"ms", "s", "min", "h", "d", "week"});
  }
  if (entry.key != "where") return;
  data.table.where.clear();
  for (const Entry& test : source_.entries(*entry.value, "where"))
    data.table.where.push_back({{test.key, test.place}, source_.text(*test.value, test.key).text()});
}

DataRows JobTables::read(const DataFile& data, const std::vector<ColumnRequest>& columns, const Place& needed_by,
                         bool sets_start) {
  if (data.file.name.empty()) throw InputError(needed_by, R"(the job names no table: add file = "..." under [data])");
  return read_data(data, folder_, columns, clock_, sets_start);
}

}  // namespace pavior
