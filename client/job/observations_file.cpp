#include "client/job/observations_file.h"

#include "client/job/doses_file.h"
#include "client/job/series_file.h"

namespace pavior {

std::vector<v1::Text> experiment_labels(const TomlSource& source, const ObservationSections& sections,
                                        DataFiles& files) {
  return JobTables(source, files, sections.data).experiment_labels();
}

ColumnNames read_observations(const TomlSource& source, const ObservationSections& sections, DataFiles& files,
                              bool with_data, v1::Experiment& to) {
  JobTables tables(source, files, sections.data, to.name().text());
  tables.add_constants(to);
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
  if (sections.doses.empty() && inputs.empty()) tables.warn_of_unread_doses();
  return names;
}

}  // namespace pavior
