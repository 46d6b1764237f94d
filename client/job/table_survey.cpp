#include "client/job/table_survey.h"

#include <fmt/core.h>

#include "client/tables/layout/column_names.h"
#include "client/tables/layout/header.h"
#include "client/tables/moment.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr int kRowsSampled = 200;

struct ColumnSample {
  ColumnRequest request;
  std::string bare;  ///< its name without a unit, in lower case
  int numbers = 0, moments = 0, words = 0;
  std::optional<Moment> moment = {};  ///< one with a time of day, if it has any
};

std::vector<ColumnSample> sample_columns(const Header& header) {
  std::vector<ColumnSample> columns;
  for (const std::string& name : header.names) {
    const bool by_number = name.empty() || std::ranges::count(header.names, name) > 1;
    const int number = static_cast<int>(columns.size()) + 1;
    columns.push_back({{.name = tidy_name(name), .named_at = {}, .number = by_number ? number : 0},
                       lower_case(split_unit(name).name)});
  }
  RecordReader reader = header.rows();
  for (Record row; reader.next(row) && row.line < header.body_line + kRowsSampled;) {
    // Units and notes have no number at all.
    if (std::ranges::none_of(row.cells, begins_like_number, &Record::Cell::text)) continue;
    for (int i = row.comment ? 1 : 0; i < std::ssize(columns); ++i) {
      const std::string& cell = row.at(i).text;
      ColumnSample& column = columns[i];
      const std::optional<Moment> moment = parse_moment(cell);
      if (!is_missing(cell)) ++(moment ? column.moments : is_numeric(cell) ? column.numbers : column.words);
      if (moment && (!column.moment || moment->hours + moment->minutes > 0)) column.moment = moment;
    }
  }
  return columns;
}

std::string title_of(const ColumnSample& column) {
  return column.request.name.empty() ? fmt::format("column {}", column.request.number) : in_quotes(column.request.name);
}

bool is_subject(const ColumnSample& column) {
  return is_among(column.bare, {"id", "subject", "patient", "run", "experiment"});
}

bool is_bookkeeping(const ColumnSample& column) {
  return is_subject(column) ||
         is_among(column.bare, {"#", "no", "no.", "nr", "index", "row", "sample", "rep", "replicate", "well", "amt",
                                "evid", "mdv", "cmt", "addl", "ii", "ss", "cens", "dvid"});
}

/// The higher, the likelier.
int rank_as_time(const ColumnSample& column) {
  if (column.numbers + column.moments <= column.words) return 0;
  const std::string& name = column.request.name;
  const NameAndUnit parts = split_unit(name);
  if (is_time_name(name) && (parts.name != "T" || is_time_unit(parts.unit)))
    return column.bare == "time" ? 7 : column.bare == "t" ? 6 : 5;
  return column.moments > 0 ? 4 : is_time_name(name) ? 3 : name.empty() || is_bookkeeping(column) ? 1 : 2;
}

int rank_as_measured(const ColumnSample& column) {
  if (column.numbers <= column.words || is_bookkeeping(column) ||
      (is_time_name(column.request.name) && column.bare != "t"))
    return 0;
  if (is_among(column.bare, {"dv", "value", "measurement"})) return 4;
  const bool circumstance = is_among(
      first_word(column.bare), {"t", "temp", "temperature", "dose", "wt", "sd", "se", "sem", "err", "error", "cv"});
  return column.request.name.empty() ? 1 : circumstance ? 2 : 3;
}

void guess_time(const ColumnSample& time, TableSurvey& survey) {
  const int rank = rank_as_time(time);
  survey.data.time = time.request;
  survey.guesses.push_back(fmt::format("The time is {}, {}.", title_of(time),
                                       rank == 4  ? "which holds dates or clock times"
                                       : rank > 2 ? "by its name"
                                                  : "only because it comes first"));
  if (!time.moment) return;
  const Moment& moment = *time.moment;
  survey.data.times.unit = moment.hours + moment.minutes > 0 || !moment.has_date ? "h" : "d";
  survey.guesses.push_back(
      fmt::format("The model counts time in {}.", survey.data.times.unit == "h" ? "hours" : "days"));
}

}  // namespace

TableSurvey survey_table(DataFiles& files, const std::filesystem::path& table) {
  TableSurvey survey;
  survey.data.file.name = table.string();
  Header header;
  const std::vector<Sheet>& sheets = files.sheets(survey.data);
  for (auto sheet = sheets.begin(); sheet != sheets.end() && header.names.empty(); ++sheet) {
    header = guess_header(sheet->text, {});
    survey.data.sheet.name = sheet->name;
  }
  if (header.names.empty()) throw InputError({table.string()}, "found no header above rows with a time and a number");
  if (sheets.size() > 1)
    survey.guesses.push_back(
        fmt::format("The sheet is {}, the first with a table.", in_quotes(survey.data.sheet.name)));

  std::vector<ColumnSample> columns = sample_columns(header);
  const auto time = std::ranges::max_element(columns, {}, rank_as_time);
  guess_time(*time, survey);
  // Measurements mostly follow their times.
  std::rotate(columns.begin(), time + 1, columns.end());
  columns.pop_back();
  const auto measured = std::ranges::max_element(columns, {}, rank_as_measured);
  if (rank_as_measured(*measured) == 0)
    throw InputError({table.string()}, "found no column of numbers beside the time");
  survey.measured = measured->request;
  survey.measured.content = Content::kMeasured;
  for (const ColumnSample& column : columns) {
    if (&column != &*measured && rank_as_measured(column) > 1) survey.others.push_back(column.request.name);
    if (is_subject(column) && survey.subject.empty()) survey.subject = column.request.name;
    if (column.bare == "amt") survey.doses = column.request.name;
  }
  survey.guesses.push_back(
      fmt::format("The measurements are {}{}.", title_of(*measured),
                  survey.others.empty() ? "" : "; the other columns of numbers are comments under [errors]"));
  if (!survey.subject.empty())
    survey.guesses.push_back(
        fmt::format("The rows of every {} are pooled; a comment under [data] makes an experiment of each.",
                    in_quotes(survey.subject)));
  return survey;
}

}  // namespace pavior
