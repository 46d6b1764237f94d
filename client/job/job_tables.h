// The tables of a job, or of one experiment, as the keys of [data] describe them.
#pragma once

#include "client/job/toml_source.h"
#include "client/tables/data_file.h"

namespace pavior {

/// Its functions throw `InputError`.
class JobTables {
 public:
  using Entry = TomlSource::Entry;

  /// Later `sections` of [data] replace the keys of earlier ones. Where a column sorts the rows into experiments,
  /// `experiment` is this one's label.
  JobTables(const TomlSource& source, DataFiles& files, const std::vector<Entry>& sections,
            const std::string& experiment = "");

  /// `keys`, and those by which an output, an input or a dose names a table of its own.
  static std::vector<std::string> with_table_keys(std::vector<std::string> keys);
  static bool names_a_table(const std::vector<Entry>& keys);

  const TomlSource& source() const { return source_; }
  const DataFile& data() const { return data_; }
  const std::vector<v1::Text>& predictors() const { return predictors_; }
  Clock& clock() { return clock_; }
  TableFindings& findings() { return files_.findings; }

  /// [data], changed by those of `keys` that describe a table. With `narrows`, their `where` and `skip` add to its own.
  DataFile data_with(const std::vector<Entry>& keys, bool narrows) const;

  /// A name, or a number from the left.
  ColumnRequest column(const toml::node& node, const std::string& key) const;
  ColumnRequest column(const Entry& entry) const { return column(*entry.value, entry.key); }
  std::string one_of(const Entry& entry, const std::vector<std::string>& allowed) const;

  struct Request {
    DataFile data;
    std::vector<ColumnRequest> columns;
    Place needed_by;
  };

  /// With the model's times. With `sets_start`, dated ones count from the earliest in all of these tables.
  std::vector<DataRows> read(const std::vector<Request>& requests, bool sets_start);

  /// In the order of the table. None unless a column sorts its rows into experiments.
  std::vector<v1::Text> experiment_labels();

  /// Those that columns give.
  void add_constants(v1::Experiment& to);

  /// Warns if a table that was read has doses.
  void warn_of_unread_doses();

 private:
  void read_key(const Entry& entry, DataFile& data) const;
  void read_row_key(const Entry& entry, TableFormat& format) const;
  void read_time_key(const Entry& entry);
  std::vector<Label> labels(const Entry& entry) const;
  DataRows read_raw(const Request& request);
  /// Of [data], whatever their times.
  DataRows read_untimed(const std::vector<ColumnRequest>& columns, const Place& needed_by);

  const TomlSource& source_;
  DataFiles& files_;
  DataFile data_;
  std::vector<v1::Text> predictors_;
  std::optional<ColumnRequest> experiment_column_;
  std::vector<Entry> constants_;
  std::string file_with_doses_;
  Clock clock_{{}};
};

}  // namespace pavior
