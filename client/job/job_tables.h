// The tables of a job, or of one experiment, as the keys of [data] describe them.
#pragma once

#include "client/job/toml_source.h"
#include "client/tables/data_file.h"
#include "client/tables/findings.h"

namespace pavior {

/// Its functions throw `InputError`.
class JobTables {
 public:
  using Entry = TomlSource::Entry;

  /// Later `sections` of [data] replace the keys of earlier ones. Files are relative to `folder`.
  JobTables(const TomlSource& source, std::filesystem::path folder, const std::vector<Entry>& sections,
            Findings& findings);

  /// `keys`, and those by which an output, an input or a dose names a table of its own.
  static std::vector<std::string> with_table_keys(std::vector<std::string> keys);

  const TomlSource& source() const { return source_; }
  const DataFile& data() const { return data_; }
  const std::vector<v1::Text>& predictors() const { return predictors_; }
  Clock& clock() { return clock_; }
  Findings& findings() { return findings_; }

  /// [data], changed by those of `keys` that describe a table.
  DataFile data_with(const std::vector<Entry>& keys) const;
  ColumnRequest column(const Entry& entry) const;
  std::string one_of(const Entry& entry, const std::vector<std::string>& allowed) const;

  /// `sets_start` is as for `Clock`.
  DataRows read(const DataFile& data, const std::vector<ColumnRequest>& columns, const Place& needed_by,
                bool sets_start);

 private:
  void read_key(const Entry& entry, DataFile& data) const;

  const TomlSource& source_;
  std::filesystem::path folder_;
  Findings& findings_;
  DataFile data_;
  std::vector<v1::Text> predictors_;
  Clock clock_{{}};
};

}  // namespace pavior
