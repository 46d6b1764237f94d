#include "tests/oracle/jobs/writing/files.h"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <sstream>

namespace pavior::oracle {
namespace {

std::string key_form(const std::string& key) {
  const bool bare = std::ranges::all_of(key, [](char c) { return std::isalnum(c) != 0 || c == '_'; });
  return bare ? key : '"' + key + '"';
}

std::string sheet_xml(const Cells& cells) {
  std::string xml = "<worksheet><sheetData>";
  for (const auto& row : cells) {
    xml += "<row>";
    for (const std::string& cell : row) {
      char* end = nullptr;
      std::strtod(cell.c_str(), &end);
      xml += cell.empty()   ? "<c/>"
             : *end == '\0' ? fmt::format("<c><v>{}</v></c>", cell)
                            : fmt::format(R"(<c t="inlineStr"><is><t><![CDATA[{}]]></t></is></c>)", cell);
    }
    xml += "</row>";
  }
  return xml + "</sheetData></worksheet>";
}

}  // namespace

Toml Toml::number(double value) { return {fmt::format("{}", value)}; }

Toml Toml::text(const std::string& value) {
  const char* quotes = value.find('\n') == std::string::npos ? "\"" : R"(""")";
  return {quotes + value + quotes};
}

bool Toml::has(const std::string& key) const { return std::ranges::count(keys, key) > 0; }

Toml& Toml::operator[](const std::string& key) {
  if (has(key)) return values[std::ranges::find(keys, key) - keys.begin()];
  keys.push_back(key);
  return values.emplace_back();
}

void Toml::erase(const std::string& key) {
  const auto place = std::ranges::find(keys, key);
  values.erase(values.begin() + (place - keys.begin()));
  keys.erase(place);
}

std::string Toml::inline_form() const {
  if (!literal.empty()) return literal;
  std::string items;
  for (std::size_t i = 0; i < values.size(); ++i)
    items += (i > 0 ? ", " : "") + (is_list ? "" : key_form(keys[i]) + " = ") + values[i].inline_form();
  return is_list ? "[" + items + "]" : "{ " + items + " }";
}

std::string Toml::document() const {
  std::string top, sections;
  const auto line = [](const Toml& table, std::size_t i) {
    return fmt::format("{} = {}\n", key_form(table.keys[i]), table.values[i].inline_form());
  };
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!values[i].is_table()) {
      top += line(*this, i);
      continue;
    }
    sections += fmt::format("[{}]\n", keys[i]);
    for (std::size_t j = 0; j < values[i].keys.size(); ++j) sections += line(values[i], j);
  }
  return top + sections;
}

void write_text(const std::filesystem::path& file, const std::string& text) {
  if (!(std::ofstream(file) << text)) throw std::runtime_error("cannot write " + file.string());
}

void write_delimited(const std::filesystem::path& file, const Cells& cells, char delimiter) {
  std::string text;
  for (const auto& row : cells) text += fmt::format("{}\n", fmt::join(row, std::string(1, delimiter)));
  write_text(file, text);
}

void write_workbook(const std::filesystem::path& file, const std::vector<std::pair<std::string, Cells>>& sheets) {
  std::map<std::string, std::string> parts;
  std::string listed, related;
  for (const auto& [name, cells] : sheets) {
    listed += fmt::format(R"(<sheet name="{0}" r:id="{0}"/>)", name);
    related += fmt::format(R"(<Relationship Id="{0}" Type="relationships/worksheet" Target="{0}.xml"/>)", name);
    parts["xl/" + name + ".xml"] = sheet_xml(cells);
  }
  parts["xl/workbook.xml"] = "<workbook><sheets>" + listed + "</sheets></workbook>";
  parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + related + "</Relationships>";
  zip_t* archive = zip_open(file.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  if (archive == nullptr) throw std::runtime_error("cannot write " + file.string());
  for (const auto& [path, xml] : parts)
    zip_file_add(archive, path.c_str(), zip_source_buffer(archive, xml.data(), xml.size(), 0), 0);
  if (zip_close(archive) != 0) throw std::runtime_error("cannot write " + file.string());
}

std::string text_of(const std::filesystem::path& file) {
  std::ostringstream text;
  text << std::ifstream(file).rdbuf();
  return text.str();
}

Cells cells_of(const std::string& csv) {
  Cells cells;
  std::istringstream lines(csv);
  for (std::string line; std::getline(lines, line);) {
    std::vector<std::string>& row = cells.emplace_back(1);
    bool quoted = false;
    for (const char c : line) {
      if (c == '"') {
        quoted = !quoted;
      } else if (c == ',' && !quoted) {
        row.emplace_back();
      } else {
        row.back() += c;
      }
    }
  }
  return cells;
}

}  // namespace pavior::oracle
