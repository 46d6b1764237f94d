#include "client/tables/workbook.h"

#include <fmt/core.h>
#include <zip.h>

#include <chrono>
#include <cmath>
#include <map>
#include <memory>
#include <pugixml.hpp>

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
  return text;
}

enum class Shown : std::uint8_t { kNumber, kClock, kDate };

Shown shown_by(int format, std::string_view code) {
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
  if (letters.find_first_of("dyDY") != std::string::npos) return Shown::kDate;
  return letters.find_first_of("hsHS") != std::string::npos ? Shown::kClock : Shown::kNumber;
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
        all.push_back({sheet.attribute("name").value(), text_of(part(paths[id.value()]))});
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
    require(document.load_buffer(bytes.data(), bytes.size()).status == pugi::status_ok);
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
    const long long whole = shown == Shown::kDate ? milliseconds / 86400000 : 0, rest = milliseconds - whole * 86400000;
    std::string clock =
        fmt::format("{}:{:02}:{:02}.{:03}", rest / 3600000, rest / 60000 % 60, rest / 1000 % 60, rest % 1000);
    if (shown == Shown::kClock) return clock;
    const std::chrono::year_month_day date{
        std::chrono::sys_days(std::chrono::days(whole - (from_1904_ ? 24107 : 25569)))};
    return fmt::format("{}-{:02}-{:02} {}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                       static_cast<unsigned>(date.day()), clock);
  }

  std::string value_of(pugi::xml_node cell) const {
    const std::string_view type = cell.attribute("t").as_string("n");
    const pugi::xml_text value = child(cell, "v").text();
    if (type == "inlineStr") return string_of(child(cell, "is"));
    if (value.empty()) return type == "n" && !child(cell, "f").empty() ? "a formula that was never computed" : "";
    if (type == "s") {
      require(value.as_uint() < strings_.size());
      return strings_[value.as_uint()];
    }
    if (type == "b") return value.as_bool() ? "TRUE" : "FALSE";
    char* end = nullptr;
    const double number = std::strtod(value.get(), &end);
    if (type != "n" || *end != '\0') return value.get();
    const unsigned style = cell.attribute("s").as_uint();
    if (style < styles_.size() && styles_[style] != Shown::kNumber && number >= 0 && number < 2.9e6)
      return moment(number, styles_[style]);
    std::string digits = fmt::format("{}", number);
    if (mark_ == ',') std::ranges::replace(digits, '.', ',');
    return digits;
  }

  std::string text_of(const pugi::xml_document& sheet) {
    std::string text;
    int line = 0;
    for (const pugi::xml_node row : children(child(sheet.document_element(), "sheetData"), "row")) {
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
        const std::string value = printable(value_of(cell));
        if (value.empty()) continue;
        spend(value.size());
        text.append(column - written, '\t');
        written = column;
        const bool comment = column == 1 && value.starts_with('#') && !is_error(cell);
        text += comment ? "" : "\"";
        for (const char c : value) text.append(c == '"' ? 2 : 1, c);
        text += comment ? "" : "\"";
      }
      text += '\n';
      spend(text.size() - before);
    }
    return text;
  }

  static bool is_error(pugi::xml_node cell) { return std::string_view(cell.attribute("t").value()) == "e"; }

  Place file_;
  char mark_;
  std::unique_ptr<zip_t, decltype(&zip_discard)> archive_{nullptr, zip_discard};
  std::size_t spent_ = 0;
  std::vector<std::string> strings_;
  std::vector<Shown> styles_;
  bool from_1904_ = false;
};

}  // namespace

std::vector<Sheet> read_workbook(std::string_view bytes, const Place& file, char decimal_mark) {
  return Workbook(bytes, file, decimal_mark).sheets();
}

}  // namespace pavior
