#include "client/job/observations_file.h"

#include "client/job/doses_file.h"
#include "client/job/series_file.h"

namespace pavior {

ColumnNames read_observations(const TomlSource& source, const ObservationSections& sections,
                              const std::filesystem::path& folder, bool with_data, v1::Experiment& to,
                              Findings& findings) {
  JobTables tables(source, folder, sections.data, findings);
  to.mutable_predictors()->Assign(tables.predictors().begin(), tables.predictors().end());
  const TimeFormat& times = tables.data().times;
  // Dated inputs and doses count from the table's earliest time.
  const bool needs_start =
      !times.unit.empty() && times.start.text.empty() && sections.inputs.size() + sections.doses.size() > 0;
  ColumnNames names{tables.data().time.name, {}};
  if (!sections.errors.empty()) names = read_errors(tables, sections.errors.back(), with_data || needs_start, to);
  std::vector<TomlSource::Entry> inputs;
  for (const TomlSource::Entry& section : sections.inputs) {
    for (const TomlSource::Entry& entry : source.entries(*section.value, "inputs")) {
      std::erase_if(inputs, [&](const TomlSource::Entry& earlier) { return earlier.key == entry.key; });
      inputs.push_back(entry);
    }
  }
  for (const TomlSource::Entry& entry : inputs) read_input(tables, entry, *to.add_inputs());
  if (!sections.doses.empty()) read_doses(tables, sections.doses.back(), to);
  return names;
}

}  // namespace pavior
