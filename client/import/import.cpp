#include "client/import/import.h"

#include "client/import/job_writer.h"
#include "client/import/petab/petab_measurements.h"
#include "client/import/petab/petab_parameters.h"
#include "client/import/rules.h"
#include "client/import/sbml/sbml_file.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace importer {
namespace {

ImportedJob from_sbml(const std::filesystem::path& path) {
  SbmlModel model = read_sbml(path, {});
  resolve_rules(model);
  add_keepers(model);
  return write_job(model, {}, {{"", course_of(model, {}), {}}});
}

ImportedJob from_petab(const std::filesystem::path& path) {
  const PetabFiles files = read_petab_files(path);
  SbmlModel model = read_sbml(files.model, files.model_named_at);
  for (const std::string& warning : files.warnings) model.warn(warning);
  PetabNames names(model, files);
  std::vector<Unknown> unknowns = apply_parameters(model, names, files);
  Protocols protocols(model, names, files);
  Measurements measurements(model, names, files, protocols, unknowns);
  resolve_rules(model);
  add_keepers(model);
  const std::vector<Experiment> experiments = measurements.experiments();
  return write_job(model, unknowns, experiments);
}

}  // namespace
}  // namespace importer

ImportedJob import_job(const std::filesystem::path& path) {
  const bool is_xml = trimmed(read_text(path, {})).starts_with('<');
  return importer::within({path.string()}, "cannot import this",
                          [&] { return is_xml ? importer::from_sbml(path) : importer::from_petab(path); });
}

}  // namespace pavior
