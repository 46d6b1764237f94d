#include "client/tables/number_cells.h"

#include <fmt/core.h>

#include "client/tables/decimal_text.h"
#include "client/tables/moment.h"
#include "client/tables/text_file.h"

namespace pavior {
namespace {

constexpr std::size_t kLongestFactor = 400;  // characters, which is the limit on any number of a job

constexpr std::pair<std::string_view, char> kLimitSigns[] = {{"<=", '<'}, {">=", '>'}, {"<", '<'},
                                                             {">", '>'},  {"≤", '<'},  {"≥", '>'}};

/// '<' or '>' for a word that laboratories write beyond a limit, else 0.
char side_of_word(std::string_view cell) {
  std::string word = lower_case(std::string(cell.substr(0, 40)));
  std::erase_if(word, [](char c) { return c == '.' || c == ' ' || c == '_'; });
  if (is_among(word, {"blq", "bql", "bloq", "blloq", "bdl", "bld", "blod", "lod", "loq", "lloq", "nd", "bmdl",
                      "notdetected", "undetectable", "belowlod", "belowloq", "belowlloq", "under"}))
    return '<';
  return is_among(word, {"alq", "aql", "aloq", "auloq", "uloq", "aboveuloq", "over", "overflow", "ovrflw", "tntc"})
             ? '>'
             : 0;
}

/// The parts before and after a sign such as ±. The second is empty if there is none.
std::pair<std::string_view, std::string_view> split_at_plus_minus(std::string_view cell) {
  for (const std::string_view sign : {"±", "+/-", "+/−", "+-"}) {
    const std::size_t at = cell.find(sign);
    if (at == std::string_view::npos || at == 0 || trimmed(cell.substr(at + sign.size())).empty()) continue;
    return {trimmed(cell.substr(0, at)), trimmed(cell.substr(at + sign.size()))};
  }
  return {cell, {}};
}

bool remove_percent_sign(std::string_view& text) {
  if (!text.ends_with('%')) return false;
  text = trimmed(text.substr(0, text.size() - 1));
  return true;
}

/// Whether the mark could separate thousands, as in 12,345.
bool could_group(std::string_view text, std::size_t mark) {
  const std::size_t first = text.find_first_not_of("+-");
  return mark > first && mark - first <= 3 && text[first] != '0' && text.size() == mark + 4 &&
         text.find_first_of("eE") == std::string_view::npos;
}

std::string without_groups(std::string text, char separator) {
  const std::size_t end = std::min(text.find_first_not_of(std::string("+-0123456789") + separator), text.size());
  std::size_t at = end;
  while (at >= 5 && text[at - 4] == separator && text.find(separator, at - 3) >= at) at -= 4;
  if (at == end || text.find(separator) != at || !could_group(std::string_view(text).substr(0, at + 4), at))
    return text;
  std::string whole = text.substr(0, end);
  std::erase(whole, separator);
  return whole + text.substr(end);
}

/// In ASCII, with "e" before an exponent, and without the spaces or apostrophes that group thousands.
std::string plainly_spelt(std::string_view cell) {
  std::string text(cell);
  if (text.find_first_not_of("0123456789+-.,eE") == std::string::npos || text.size() > kLongestFactor) return text;
  constexpr std::pair<std::string_view, std::string_view> kSpellings[] = {
      {"−", "-"},  {"–", "-"},    {"\u00a0", " "}, {"\u202f", " "}, {"\u2009", " "}, {"’", "'"},
      {"．", "."}, {"－", "-"},   {"×", "*"},      {"·", "*"},      {"x", "*"},      {" *", "*"},
      {"* ", "*"}, {"*10^", "e"}, {"D+", "e+"},    {"D-", "e-"}};
  for (const auto& [from, to] : kSpellings) replace_all(text, from, to);
  constexpr std::string_view kWideDigits = "０１２３４５６７８９";
  for (int digit = 0; digit < 10; ++digit) replace_all(text, kWideDigits.substr(3 * digit, 3), std::to_string(digit));
  return without_groups(without_groups(text, ' '), '\'');
}

bool is_about_percent(const std::string& header) {
  const std::string lower = lower_case(header);
  return std::ranges::any_of(std::array{"%", "percent", "pct"},
                             [&](const char* word) { return lower.find(word) != std::string::npos; });
}

}  // namespace

bool is_missing(std::string_view cell) {
  if (!cell.empty() && is_digit(cell[0])) return false;
  return is_among(lower_case(std::string(cell.substr(0, 8))),
                  {"", "na", "nan", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nat", "null", "none", "missing", "-", "--",
                   "–", "—", "."});
}

bool is_error_cell(std::string_view cell) {
  if (cell.size() < 3 || cell.size() > 20 || cell[0] != '#') return false;
  const bool capitals = std::ranges::none_of(cell, [](char c) { return c == ' ' || (c >= 'a' && c <= 'z'); });
  // A spreadsheet fills a cell with '#' if its number does not fit.
  return (capitals && (cell.ends_with('!') || cell.ends_with('?'))) ||
         cell.find_first_not_of('#') == std::string_view::npos;
}

bool begins_like_number(std::string_view cell) {
  if (cell.empty() || is_digit(cell[0])) return !cell.empty();
  const std::string text = plainly_spelt(cell.substr(0, 40));
  const std::size_t first = text.find_first_not_of("+-.,<>= ");
  return (first != std::string::npos && is_digit(text[first])) || is_numeric(cell) || is_error_cell(cell) ||
         is_among(lower_case(text), {"inf", "-inf", "infinity", "-infinity"});
}

bool is_numeric(std::string_view cell) {
  if (is_missing(cell)) return false;
  if (side_of_word(cell) != 0 ||
      std::ranges::any_of(kLimitSigns, [&](auto sign) { return cell.starts_with(sign.first); }))
    return true;
  std::string_view value = split_at_plus_minus(cell).first;
  remove_percent_sign(value);
  std::string text = plainly_spelt(value);
  std::erase_if(text, [](char c) { return c == ',' || c == '.'; });
  return is_decimal(text);
}

std::string number_in(std::string_view cell, char mark) {
  const bool percent = remove_percent_sign(cell);
  std::string text = plainly_spelt(cell);
  if (mark != 0) text = without_groups(text, mark == ',' ? '.' : ',');
  if (const std::size_t comma = text.find(',');
      comma != std::string::npos && (mark == ',' || (mark == 0 && !could_group(text, comma))))
    text[comma] = '.';
  return is_decimal(text) ? decimal_product(text, percent ? "0.01" : "1") : "";
}

bool matches(std::string_view cell, const Label& label, char mark) {
  if (cell == label.text) return true;
  if (label.numeric) return number_in(cell, mark) == canonical_decimal(label.text);
  if (label.text == "true" || label.text == "false") return lower_case(std::string(cell)) == label.text;
  const std::optional<Moment> wanted = parse_moment(label.text), found = wanted ? parse_moment(cell) : std::nullopt;
  return found && is_same_moment(*wanted, *found);
}

void NumberCells::refuse(const Cell& cell, std::string_view cause) {
  throw InputError(cell.place,
                   fmt::format("{} in column {} {}", in_quotes(cell.text), in_quotes(cell.column.name), cause));
}

void NumberCells::warn_once(char kind, const Cell& cell, std::string_view sentence) {
  if (std::ranges::count(warned_, std::pair(kind, cell.column.name)) > 0) return;
  warned_.emplace_back(kind, cell.column.name);
  findings_.warn({cell.place.file, cell.place.line},
                 fmt::format("{} in column {} {}", in_quotes(cell.text), in_quotes(cell.column.name), sentence));
}

std::string NumberCells::decimal(std::string_view part, const Cell& cell) {
  const char stated = format_.decimal_mark;
  std::string text = plainly_spelt(part);
  // Of two different marks, the first can only group thousands.
  const std::size_t point = text.find('.'), comma = text.find(',');
  if (stated != 0 || std::max(point, comma) != std::string::npos)
    text = without_groups(text, stated == ',' || (stated == 0 && point < comma) ? '.' : ',');
  const std::size_t at = text.find_first_of(".,");
  const char mark = at == std::string::npos ? stated : text[at];
  if (at != std::string::npos) text[at] = '.';
  if (!is_decimal(text) || (stated != 0 && mark != stated)) {
    if (stated == 0 && at != std::string::npos && text.find_first_not_of("+-0123456789.,") == std::string::npos)
      refuse(cell, R"(is not a number; if it groups thousands, set decimal = "." or "," under [data])");
    refuse(cell, fmt::format("is not a number; correct it, or under [data] list it in missing = [...] or leave out its "
                             "row with skip_lines = [{}]",
                             cell.place.line));
  }
  if (stated != 0 || at == std::string::npos) return text;
  std::optional<Seen>& first = mark == ',' ? comma_ : point_;
  if (!first) first = {std::string(part), cell.place};
  settled_ = settled_ || !could_group(text, at);
  if (point_ && comma_) {
    const Seen& other = mark == ',' ? *point_ : *comma_;
    throw InputError(cell.place,
                     fmt::format(R"({} and {} on line {} use different marks; set decimal = "." or "," under [data])",
                                 in_quotes(part), in_quotes(other.cell), other.place.line));
  }
  return text;
}

std::string NumberCells::number(std::string_view part, const Cell& cell) {
  const bool percent = remove_percent_sign(part);
  std::string value = decimal(part, cell);
  const Content content = cell.column.content;
  if (content == Content::kPercentage || (content == Content::kShare && percent)) return decimal_product(value, "0.01");
  // The server warns of any share from 1 on.
  if (content == Content::kShare && is_about_percent(cell.column.name) && std::strtod(value.c_str(), nullptr) < 1)
    warn_once('s', cell,
              fmt::format("is read as {}% of the value. If the column is in percent, name it with rel_percent_column.",
                          decimal_product(value, "100")));
  if (!percent || format_.percent == Percent::kNumber) return value;
  std::string fraction = decimal_product(value, "0.01");
  if (format_.percent == Percent::kUnstated)
    warn_once(
        '%', cell,
        fmt::format(
            R"(is read as {}. Under [data], percent = "number" reads it as {}, and percent = "fraction" confirms this.)",
            fraction, value));
  return fraction;
}

std::string NumberCells::measured(std::string_view part, const Cell& cell) {
  char side = side_of_word(part);
  for (const auto& [sign, meaning] : kLimitSigns) {
    if (side != 0 || !part.starts_with(sign)) continue;
    side = meaning;
    const std::string_view limit = trimmed(part.substr(sign.size()));
    if (limit.find_first_of("0123456789") < 5) return side + number(limit, cell);
  }
  if (side == 0) {
    std::string value = number(part, cell);
    if (value.starts_with("-99") && is_among(canonical_decimal(value), {"-99", "-999", "-9999", "-99999", "-999.9"}))
      warn_once(
          '9', cell,
          fmt::format("is read as a measurement. If it stands for none, set missing = [{}] under [data].", value));
    return value;
  }
  const std::string& limit = side == '<' ? cell.column.lower_limit : cell.column.upper_limit;
  if (limit.empty())
    refuse(cell, fmt::format("needs the limit as a number: add {}_limit = ... to this output under [errors]; or, if it "
                             "means no value, list it in missing = [...] under [data]",
                             side == '<' ? "lower" : "upper"));
  if (is_among(lower_case(std::string(part)), {"nd", "n.d.", "n.d"}))
    warn_once('n', cell,
              "is read as not detected: below lower_limit. If it means not determined, list it in missing = [...] "
              "under [data].");
  return side + limit;
}

std::string NumberCells::spread(const Cell& cell) {
  auto [value, amount] = split_at_plus_minus(cell.text);
  if (amount.empty()) return {};
  if (value.ends_with('%') || !remove_percent_sign(amount)) return number(amount, cell);
  if (cell.text.size() > kLongestFactor) refuse(cell, "is too long for a number");
  std::string size = decimal(value, cell);
  if (size.starts_with('-')) size.erase(0, 1);
  return decimal_product(decimal_product(size, decimal(amount, cell)), "0.01");
}

std::string NumberCells::read(std::string_view text, const ColumnRequest& column, const Place& place) {
  const Cell cell{text, column, place};
  if (text == kUncomputedCell)
    throw InputError(
        place,
        fmt::format(
            "column {} has a formula that was never computed; open the workbook in a spreadsheet program, and save it",
            in_quotes(column.name)));
  if (column.content == Content::kText) return std::string(text);
  if (is_missing(text) || std::ranges::any_of(format_.missing, [&](const Label& label) {
        return matches(text, label, format_.decimal_mark);
      }))
    return {};
  if (column.content == Content::kSpread) return spread(cell);
  if (column.content != Content::kMeasured) return number(text.starts_with("±") ? trimmed(text.substr(2)) : text, cell);
  const auto [value, amount] = split_at_plus_minus(text);
  if (!amount.empty() && !column.may_have_spread)
    refuse(
        cell,
        R"(has two numbers; say what the second is: add plus_minus = "bound", "sd" or "ignore" to this output under [errors])");
  if (value.ends_with('%') && !amount.empty() && !amount.ends_with('%'))
    refuse(cell, "needs a percent sign on both numbers, or on neither");
  return measured(value, cell);
}

// Semicolons come from the places where a point groups thousands.
void NumberCells::finish() const {
  const std::optional<Seen>& doubtful = comma_ || delimiter_ != ';' ? comma_ : point_;
  if (settled_ || !doubtful) return;
  throw InputError(
      doubtful->place,
      fmt::format(R"({} may be a fraction or thousands; name the decimal mark with decimal = "." or "," under [data])",
                  in_quotes(doubtful->cell)));
}

}  // namespace pavior
