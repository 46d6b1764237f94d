#include "client/results/stored_result.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "client/results/result_files.h"
#include "client/tables/records.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

void read_header(const Record& record, const std::string& file, StoredResult& result) {
  bool good = record.cells.size() % 2 == 1 && record.cells.size() > 1 && record.cells[0].text == "kind";
  for (std::size_t i = 1; good && i < record.cells.size(); i += 2) {
    const std::string &lo = record.cells[i].text, name = lo.substr(0, lo.rfind('_'));
    good = lo == name + "_lo" && record.cells[i + 1].text == name + "_hi";
    result.parameters.push_back(name);
  }
  if (!good) throw InputError({file, record.line}, "expected the header kind,NAME_lo,NAME_hi,...");
}

void read_box(const Record& record, const std::string& file, StoredResult& result) {
  const std::string& kind = record.cells[0].text;
  if (record.cells.size() != 2 * result.parameters.size() + 1 || (kind != "inner" && kind != "boundary")) {
    throw InputError({file, record.line},
                     fmt::format("expected 'inner' or 'boundary', and {} numbers", 2 * result.parameters.size()));
  }
  const auto number = [&](const Record::Cell& cell) {
    double x = 0;
    const char* const last = cell.text.data() + cell.text.size();
    const auto [end, error] = std::from_chars(cell.text.data(), last, x);
    if (error == std::errc() && end == last && std::isfinite(x)) return x;
    throw InputError({file, record.line, cell.column, cell.length}, in_quotes(cell.text) + " is not a finite number");
  };
  for (std::size_t i = 1; i < record.cells.size(); i += 2) {
    result.sides.push_back({number(record.cells[i]), number(record.cells[i + 1])});
    if (result.sides.back().width() < 0)
      throw InputError({file, record.line, record.cells[i].column}, "this side is reversed");
  }
  result.inner.push_back(kind == "inner");
  result.lines.push_back(record.line);
}

// A paving may be far larger than any other file, so it is read in blocks of whole lines.
void read_paving(const std::filesystem::path& path, StoredResult& result) {
  std::ifstream stream(path, std::ios::binary);
  const std::string file = path.string();
  if (!stream) throw InputError({}, fmt::format("cannot read '{}'", file));
  Record record;
  for (int line = 1; stream;) {
    std::string block(16U << 20, '\0'), rest;
    block.resize(stream.read(block.data(), std::ssize(block)).gcount());
    if (std::getline(stream, rest)) block += rest + "\n";
    block = decode_text(std::move(block), {file});
    for (RecordReader reader(block, ',', line); reader.next(record); line = record.line + 1) {
      if (record.cells.size() == 1 && record.cells[0].text.empty()) continue;
      result.parameters.empty() ? read_header(record, file, result) : read_box(record, file, result);
    }
  }
  if (result.parameters.empty()) throw InputError({file}, "the file is empty");
}

void read_summary(const std::filesystem::path& path, StoredResult& result) {
  try {
    const auto json = nlohmann::json::parse(read_text(path, {}));
    if (json.value("format_version", 1) > kResultFormatVersion) {
      throw InputError({path.string()}, "a later pavior wrote this result: update this program");
    }
    result.inner_boxes = json.at("inner").at("boxes");
    result.boundary_boxes = json.at("boundary").at("boxes");
    if (json.contains("numerical_version") && json.at("numerical_version").is_number())
      result.numerical_version = json.at("numerical_version");
    result.method = json.value("method", "auto");
    result.backend = json.value("backend", "");
    result.error_factor = json.value("error_factor", "1");
    if (json.contains("outliers")) result.outliers = json.at("outliers").get<std::int64_t>();
    if (json.contains("threshold") && !json.at("threshold").is_null())
      result.threshold = json.at("threshold").get<double>();
    for (const std::string& name : result.parameters) {
      if (const auto& hull = json.at("hull"); !hull.is_null())
        result.hull.push_back({hull.at(name).at(0), hull.at(name).at(1)});
    }
  } catch (const nlohmann::json::exception& error) {
    throw InputError({path.string()}, std::string("this is not the summary of that paving: ") + error.what());
  }
}

}  // namespace

StoredResult read_result(const std::filesystem::path& folder) {
  StoredResult result;
  read_paving(folder / "paving.csv", result);
  read_summary(folder / "summary.json", result);
  return result;
}

}  // namespace pavior
