#include "client/tables/workbook.h"

#include <fmt/core.h>
#include <zip.h>

#include <chrono>
#include <cmath>
#include <map>
#include <memory>
#include <pugixml.hpp>

#include "client/tables/decimal_text.h"
#include "client/tables/number_cells.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr int kMostRows = 1 << 20, kMostColumns = 1 << 14;  // of the format

/// Without the prefix of a namespace, which some programs write.
bool is_named(std::string_view name, std::string_view local) { return name.substr(name.find(':') + 1) == local; }

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent) {
    if (is_named(node.name(), name)) found.push_back(node);
  }
  return found;
}

pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return is_named(node.name(), name); });
}

/// Plain, or in runs of different fonts.
std::string string_of(pugi::xml_node item) {
  std::string text = child(item, "t").child_value();
  for (const pugi::xml_node run : children(item, "r")) text += child(run, "t").child_value();
  // The format's escapes for control characters.
  for (const char* escape : {"_x000D_", "_x000A_", "_x0009_"}) replace_all(text, escape, " ");
  return text;
}

enum class Shown : std::uint8_t { kNumber, kPercent, kClock, kDuration, kDate };

Shown shown_by(int format, std::string_view code) {
  if (format == 9 || format == 10) return Shown::kPercent;
  if ((format >= 18 && format <= 21) || (format >= 45 && format <= 47)) return Shown::kClock;
  if ((format >= 14 && format <= 22) || (format >= 27 && format <= 36) || (format >= 50 && format <= 58))
    return Shown::kDate;
  std::string letters;  // outside quotes, escapes and colours
  for (std::size_t at = 0; at < code.size(); ++at) {
    const bool elapsed = code[at] == '[' && code.find_first_not_of("hmsHMS", at + 1) == code.find(']', at);
    if (code[at] == '"' || (code[at] == '[' && !elapsed)) {
      at = std::min(code.find(code[at] == '"' ? '"' : ']', at + 1), code.size());
    } else if (code[at] == '\\' || code[at] == '_' || code[at] == '*') {
      ++at;
    } else {
      letters += code[at];
    }
  }
  letters = lower_case(letters.substr(0, letters.find(';')));
  replace_all(letters, "general", "");
  const auto has = [&](const char* any) { return letters.find_first_of(any) != std::string::npos; };
  // A count of one unit, as in [mm], is shown as a plain number.
  if (const std::size_t end = letters.find(']'); end != std::string::npos)
    return letters.find_first_of(":ms", end) == std::string::npos ? Shown::kDuration : Shown::kClock;
  if (has("dy") || (has("m") && !has("hs") && !has("0#"))) return Shown::kDate;
  return has("hs") ? Shown::kClock : has("%") ? Shown::kPercent : Shown::kNumber;
}

class Workbook {
 public:
  Workbook(std::string_view bytes, Place file, char decimal_mark) : file_(std::move(file)), mark_(decimal_mark) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    archive_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (!archive_) zip_source_free(source);
    require(archive_ != nullptr);
  }

  std::vector<Sheet> sheets() && {
    const pugi::xml_document book = part("xl/workbook.xml"), relations = part("xl/_rels/workbook.xml.rels");
    from_1904_ = child(book.document_element(), "workbookPr").attribute("date1904").as_bool();
    stale_ = child(book.document_element(), "calcPr").attribute("fullCalcOnLoad").as_bool();
    std::map<std::string, std::string> paths;
    for (const pugi::xml_node relation : relations.document_element()) {
      const std::string target = relation.attribute("Target").value();
      const std::string path = target.starts_with('/') ? target.substr(1) : "xl/" + target;
      const std::string_view type = relation.attribute("Type").value();
      if (type.ends_with("/worksheet")) paths[relation.attribute("Id").value()] = path;
      if (type.ends_with("/sharedStrings")) read_strings(part(path));
      if (type.ends_with("/styles")) read_styles(part(path));
    }
    std::vector<Sheet> all;
    for (const pugi::xml_node sheet : child(book.document_element(), "sheets")) {
      const auto id = sheet.find_attribute([](pugi::xml_attribute a) { return is_named(a.name(), "id"); });
      if (paths.contains(id.value()))
        all.push_back(read_sheet(sheet.attribute("name").as_string("?"), part(paths[id.value()])));
    }
    require(!all.empty());
    return all;
  }

 private:
  void require(bool condition) const {
    if (!condition) throw InputError(file_, "this is not an .xlsx workbook, or it is damaged; save it as .xlsx or CSV");
  }

  void spend(std::size_t bytes) {
    spent_ += bytes;
    if (spent_ > kLargestFile)
      throw InputError(file_, fmt::format("a workbook may unpack to at most {} MiB", kLargestFile >> 20));
  }

  pugi::xml_document part(const std::string& path) {
    const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(zip_fopen(archive_.get(), path.c_str(), 0),
                                                                  zip_fclose);
    require(file != nullptr);
    std::string bytes;
    char block[1 << 14];
    for (zip_int64_t count = 0; (count = zip_fread(file.get(), block, sizeof block)) != 0;) {
      require(count > 0);
      spend(count);
      bytes.append(block, count);
    }
    pugi::xml_document document;
    require(
        document.load_buffer(bytes.data(), bytes.size(), pugi::parse_default | pugi::parse_ws_pcdata_single).status ==
        pugi::status_ok);
    return document;
  }

  void read_strings(const pugi::xml_document& strings) {
    for (const pugi::xml_node item : children(strings.document_element(), "si")) strings_.push_back(string_of(item));
  }

  void read_styles(const pugi::xml_document& styles) {
    std::map<int, std::string> codes;
    for (const pugi::xml_node format : child(styles.document_element(), "numFmts"))
      codes[format.attribute("numFmtId").as_int()] = format.attribute("formatCode").value();
    for (const pugi::xml_node style : children(child(styles.document_element(), "cellXfs"), "xf")) {
      const int format = style.attribute("numFmtId").as_int();
      styles_.push_back(shown_by(codes.contains(format) ? 0 : format, codes.contains(format) ? codes[format] : ""));
    }
  }

  /// From days since the workbook's epoch, to the millisecond.
  std::string moment(double days, Shown shown) const {
    const long long milliseconds = std::llround(days * 86400000);
    if (shown == Shown::kDuration) return decimal_product(std::to_string(milliseconds), "0.001") + " s";
    const long long whole = shown == Shown::kDate ? milliseconds / 86400000 : 0, rest = milliseconds - whole * 86400000;
    std::string clock =
        fmt::format("{}:{:02}:{:02}.{:03}", rest / 3600000, rest / 60000 % 60, rest / 1000 % 60, rest % 1000);
    if (shown == Shown::kClock) return clock;
    const std::chrono::year_month_day date{
        std::chrono::sys_days(std::chrono::days(whole - (from_1904_ ? 24107 : 25569)))};
    return fmt::format("{}-{:02}-{:02}{}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                       static_cast<unsigned>(date.day()), rest == 0 ? "" : " " + clock);
  }

  std::string value_of(pugi::xml_node cell, bool computed) const {
    const std::string_view type = cell.attribute("t").as_string("n");
    const pugi::xml_text value = child(cell, "v").text();
    if (type == "inlineStr") return string_of(child(cell, "is"));
    const bool no_value = type == "str" ? child(cell, "v").empty() : value.empty();
    if (has_formula(cell) && (no_value || !computed)) return std::string(kUncomputedCell);
    if (value.empty()) return "";
    if (type == "s") {
      require(value.as_uint() < strings_.size());
      return strings_[value.as_uint()];
    }
    if (type == "b") return value.as_bool() ? "TRUE" : "FALSE";
    char* end = nullptr;
    const double number = std::strtod(value.get(), &end);
    if (type != "n" || *end != '\0') return value.get();
    const unsigned style = cell.attribute("s").as_uint();
    const Shown shown = style < styles_.size() ? styles_[style] : Shown::kNumber;
    const bool timed = shown != Shown::kNumber && shown != Shown::kPercent;
    if (timed && (number >= 0 || shown == Shown::kDuration) && std::abs(number) < 2.9e6) return moment(number, shown);
    std::string digits = fmt::format("{}", number);
    // A spreadsheet cannot show a negative time either, and its number of days must not pass for the time.
    if (timed) return "########";
    if (shown == Shown::kPercent && is_decimal(digits)) digits = decimal_product(digits, "100") + "%";
    if (mark_ == ',') std::ranges::replace(digits, '.', ',');
    return digits;
  }

  static bool has_formula(pugi::xml_node cell) { return !child(cell, "f").empty(); }

  /// Libraries that write formulas store 0 as their values, and ask for the workbook to be computed when it is opened.
  Sheet read_sheet(const std::string& name, const pugi::xml_document& document) {
    const std::vector<pugi::xml_node> rows = children(child(document.document_element(), "sheetData"), "row");
    std::string first_zero;
    bool computed = !stale_;
    for (const pugi::xml_node row : stale_ ? rows : std::vector<pugi::xml_node>()) {
      for (const pugi::xml_node cell : row) {
        const std::string_view value = child(cell, "v").child_value();
        if (!has_formula(cell) || value.empty()) continue;
        computed = computed || value != "0";
        if (value == "0" && first_zero.empty()) first_zero = cell.attribute("r").as_string("?");
      }
    }
    Sheet sheet{name, text_of(rows, computed)};
    if (computed && !first_zero.empty())
      sheet.warnings.push_back(
          fmt::format("the formula in {} of the sheet {} has the value 0, and may never have been computed. Open the "
                      "workbook in a spreadsheet program, and save it.",
                      in_quotes(first_zero), in_quotes(name)));
    const auto hidden = std::ranges::find_if(
        rows, [](pugi::xml_node row) { return row.attribute("hidden").as_bool() && !child(row, "c").empty(); });
    if (hidden != rows.end())
      sheet.warnings.push_back(
          fmt::format("the sheet {} has hidden rows, such as row {}, which are read like any other. To leave rows out, "
                      "use skip_lines or where under [data].",
                      in_quotes(name), hidden->attribute("r").as_int()));
    return sheet;
  }

  std::string text_of(const std::vector<pugi::xml_node>& rows, bool computed) {
    std::string text;
    int line = 0;
    for (const pugi::xml_node row : rows) {
      const int number = row.attribute("r").as_int(line + 1);
      require(number > line && number <= kMostRows);
      const std::size_t before = text.size();
      text.append(number - line - 1, '\n');
      line = number;
      int column = 0, written = 1;
      for (const pugi::xml_node cell : children(row, "c")) {
        int place = 0;
        for (const char* letter = cell.attribute("r").value(); *letter >= 'A' && place <= kMostColumns; ++letter)
          place = 26 * place + (*letter - 'A' + 1);
        require(place == 0 || (place > column && place <= kMostColumns));
        column = place > 0 ? place : column + 1;
        const std::string value = printable(value_of(cell, computed));
        if (value.empty()) continue;
        spend(value.size());
        text.append(column - written, '\t');
        written = column;
        const bool comment = column == 1 && value.starts_with('#') && !is_error_cell(value);
        text += comment ? "" : "\"";
        for (const char c : value) text.append(c == '"' && !comment ? 2 : 1, c);
        text += comment ? "" : "\"";
      }
      text += '\n';
      spend(text.size() - before);
    }
    return text;
  }

  Place file_;
  char mark_;
  std::unique_ptr<zip_t, decltype(&zip_discard)> archive_{nullptr, zip_discard};
  std::size_t spent_ = 0;
  std::vector<std::string> strings_;
  std::vector<Shown> styles_;
  bool from_1904_ = false;
  bool stale_ = false;  ///< the workbook asks to be computed when it is opened
};

}  // namespace

std::vector<Sheet> read_workbook(std::string_view bytes, const Place& file, char decimal_mark) {
  return Workbook(bytes, file, decimal_mark).sheets();
}

}  // namespace pavior
