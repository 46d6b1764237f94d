#include "client/job/dose_rows.h"

#include <fmt/core.h>

#include "client/results/result_files.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

/// The places in a row's values. From kRate on, the columns have fixed names.
enum DoseField : std::uint8_t {
  kWhen,
  kAmount,
  kDuration,
  kRate,
  kAdditional,
  kInterval,
  kSteady,
  kEvent,
  kCompartment,
  kSubject
};

class DoseRows {
 public:
  DoseRows(DataRows table, const v1::Dose& pattern) : table_(std::move(table)), pattern_(pattern) {}

  /// Returns how many rows were doses.
  int add_to(v1::Experiment& to) {
    int count = 0;
    std::string last;  // the previous dose, without its times
    for (const TableRow& row : table_.rows) {
      check_event(row);
      if (number(row, kAmount) == 0) continue;
      check_target(row);
      v1::Dose dose = dose_of(row);
      std::string kind =
          fmt::format("{} {} {} {}", dose.amount().text(), dose.duration().text(), dose.every().text(), dose.count());
      if (kind != last) *to.add_doses() = std::move(dose);
      *to.mutable_doses()->rbegin()->add_times() = make_text(row.values[kWhen], place(row));
      last = std::move(kind);
      ++count;
    }
    return count;
  }

 private:
  Place place(const TableRow& row) const { return {table_.file, row.line}; }

  /// Roughly, and 0 if there is none.
  static double number(const TableRow& row, DoseField field) {
    return field < std::ssize(row.values) ? rough_value(row.values[field]) : 0;
  }

  void check_event(const TableRow& row) const {
    const double event = number(row, kEvent);
    if ((event == 3 || event == 4) && &row != table_.rows.data())
      throw InputError(
          place(row),
          R"(EVID 3 and 4 reset the model; make each occasion an experiment, with a column for experiment = "..." under [data])");
    if (number(row, kAmount) == 0) return;
    if (number(row, kSteady) != 0)
      throw InputError(place(row),
                       "a dose at steady state (SS) is not supported; list the earlier doses, as with ADDL and II");
    if (kEvent < std::ssize(row.values) && !row.values[kEvent].empty() && event != 1 && event != 4)
      throw InputError(place(row),
                       "this row has an amount, but its EVID says that it is no dose; correct it, or add where = { "
                       "EVID = 1 } to the dose");
  }

  void check_target(const TableRow& row) {
    if (first_ == nullptr) first_ = &row;
    for (const DoseField field : {kCompartment, kSubject}) {
      if (field >= std::ssize(row.values) || matches(row.values[field], label_of(first_->values[field]), 0)) continue;
      const std::string& column = table_.columns[field].name;
      throw InputError(
          place(row),
          fmt::format(
              "this dose has another {} than that on line {}; {}", column, first_->line,
              field == kSubject
                  ? fmt::format("set experiment = {} under [data], or choose one with where", toml_string(column))
                  : fmt::format("write [[doses]] for each, with where = {{ {} = ... }}", toml_key(column))));
    }
  }

  static Label label_of(const std::string& cell) {
    const std::string value = number_in(cell, 0);
    return {value.empty() ? cell : value, !value.empty()};
  }

  v1::Dose dose_of(const TableRow& row) const {
    v1::Dose dose = pattern_;
    const auto text = [&](const std::string& value) { return make_text(value, place(row)); };
    const std::string& amount = row.values[kAmount];
    *dose.mutable_amount() = pattern_.has_amount()
                                 ? make_text(fmt::format("{}*({})", amount, pattern_.amount().text()),
                                             {pattern_.amount().place().file(), pattern_.amount().place().line()})
                                 : text(amount);
    const double rate = number(row, kRate), duration = number(row, kDuration), additional = number(row, kAdditional);
    if (table_.converted && (rate != 0 || duration != 0 || additional != 0))
      throw InputError(place(row),
                       "the table's times are in another unit than time_unit, so this row's rate, duration or interval "
                       "has two readings; write the model in the table's unit");
    if (rate < 0 && duration == 0 && !pattern_.has_duration() && !pattern_.has_rate())
      throw InputError(
          place(row), "a RATE below 0 leaves the infusion to the model; give the dose a duration or a duration_column");
    if (rate > 0 || duration != 0) {
      if (pattern_.has_duration() || pattern_.has_rate())
        throw InputError(place(row), "this row is an infusion of its own; take duration and rate out of the dose");
      *dose.mutable_duration() = text(duration != 0 ? row.values[kDuration] : amount + "/" + row.values[kRate]);
    }
    if (additional == 0) return dose;
    if (additional < 0 || additional > 1e9 || additional != static_cast<int>(additional) ||
        number(row, kInterval) <= 0 || pattern_.has_every())
      throw InputError(
          place(row),
          "ADDL must be a whole number of further doses, with their interval in II, and no `every` in the job");
    dose.set_count(static_cast<int>(additional) + 1);
    *dose.mutable_every() = text(row.values[kInterval]);
    return dose;
  }

  DataRows table_;
  const v1::Dose& pattern_;
  const TableRow* first_ = nullptr;
};

}  // namespace

bool add_dose_rows(JobTables& tables, const std::vector<TomlSource::Entry>& keys, const v1::Dose& pattern,
                   v1::Experiment& to) {
  const auto durations = std::ranges::find(keys, "duration_column", &TomlSource::Entry::key);
  const auto found = std::ranges::find(keys, "amount_column", &TomlSource::Entry::key);
  if (found == keys.end() && durations == keys.end() && !JobTables::names_a_table(keys)) return false;
  if (found == keys.end()) throw InputError(keys[0].place, R"(a dose from a table needs amount_column = "...")");
  const TomlSource::Entry& amounts = *found;
  if (!pattern.has_state() || !pattern.times().empty() || pattern.has_value())
    throw InputError(amounts.place,
                     R"(a dose with amount_column needs to = "a state", and takes neither `at` nor `set`)");
  JobTables::Request request{tables.data_with(keys, true), {tables.column(amounts)}, amounts.place};
  // [data] may choose the observations by these columns, which would leave no dose.
  TableFormat& format = request.data.table;
  const auto picks_observations = [&](const RowTest& test) {
    const auto is_same = [&](const RowTest& other) {
      return other.column.named_at.prefix() == test.column.named_at.prefix();
    };
    const bool inherited = std::ranges::any_of(tables.data().table.where, is_same) ||
                           std::ranges::any_of(tables.data().table.skip, is_same);
    return inherited && is_among(lower_case(test.column.name), {"evid", "mdv"});
  };
  for (std::vector<RowTest>* tests : {&format.where, &format.skip}) std::erase_if(*tests, picks_observations);
  const auto add = [&](const char* name, Content content) {
    request.columns.push_back({name, amounts.place, content, true});
  };
  // In other tables, a column such as "rate" or "SS" may hold anything.
  const bool records = lower_case(request.columns[0].name) == "amt";
  if (durations != keys.end()) {
    request.columns.push_back(tables.column(*durations));
  } else if (records) {
    add("DUR", Content::kNumber);
  }
  if (records) {
    for (const char* name : {"RATE", "ADDL", "II", "SS", "EVID"}) add(name, Content::kNumber);
    for (const char* name : {"CMT", "ID"}) add(name, Content::kText);
  }

  DataRows table = std::move(tables.read({request}, false)[0]);
  const std::string file = table.file;
  // One of several experiments may be without doses, unless [data] has left out their rows.
  const bool filtered = !tables.data().table.where.empty() || !tables.data().table.skip.empty();
  if (DoseRows(std::move(table), pattern).add_to(to) == 0 && (!format.experiment || filtered))
    tables.findings().warn(amounts.place,
                           fmt::format("no row of {} that counts{} has an amount, so no dose is given.", file,
                                       to.has_name() ? " for the experiment " + in_quotes(to.name().text()) : ""));
  return true;
}

}  // namespace pavior
