#include "client/tables/number_cells.h"

#include <fmt/core.h>

#include <charconv>

#include "client/tables/text_file.h"

namespace pavior {
namespace {

bool is_missing(std::string_view cell) {
  const std::string lower = lower_case(std::string(cell.substr(0, 5)));
  constexpr std::string_view kWords[] = {"", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "-"};
  return std::ranges::find(kWords, lower) != std::end(kWords);
}

bool is_decimal(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error != std::errc::invalid_argument && end == text.data() + text.size() &&
         text.find_first_of("iInN") == std::string_view::npos;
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

}  // namespace

std::string NumberCells::read_limit(std::string_view cell, const std::string& column, const Place& place) {
  for (const auto& [sign, side] : {std::pair("<=", "<"), {">=", ">"}, {"<", "<"}, {">", ">"}, {"≤", "<"}, {"≥", ">"}}) {
    if (!cell.starts_with(sign) || is_missing(cell)) continue;
    const std::string_view limit = trimmed(cell.substr(std::string_view(sign).size()));
    if (!is_missing(limit) && limit.find_first_of("0123456789") < 5) return side + read(limit, column, place);
    throw InputError(place, fmt::format("{} in column {} needs the limit as a number, as in <0.05", in_quotes(cell),
                                        in_quotes(column)));
  }
  return read(cell, column, place);
}

std::string NumberCells::read(std::string_view cell, const std::string& column, const Place& place) {
  if (is_missing(cell)) return {};
  std::string text(cell);
  if (text.starts_with("\u2212")) text.replace(0, 3, "-");
  if (mark_ != 0) text = without_groups(text, mark_ == ',' ? '.' : ',');
  const std::size_t at = text.find_first_of(".,");
  const char mark = at == std::string::npos ? mark_ : text[at];
  if (at != std::string::npos) text[at] = '.';
  if (!is_decimal(text) || (mark_ != 0 && mark != mark_)) {
    const bool marks =
        mark_ == 0 && at != std::string::npos && text.find_first_not_of("+-0123456789.,") == std::string::npos;
    throw InputError(place,
                     fmt::format("{} in column {} is not a number{}", in_quotes(cell), in_quotes(column),
                                 marks ? R"(; if it groups thousands, set decimal = "." or "," under [data])" : ""));
  }
  if (mark_ != 0 || at == std::string::npos) return text;
  std::optional<Seen>& first = mark == ',' ? comma_ : point_;
  if (!first) first = {std::string(cell), place};
  settled_ = settled_ || !could_group(text, at);
  if (point_ && comma_) {
    const Seen& other = mark == ',' ? *point_ : *comma_;
    throw InputError(place,
                     fmt::format(R"({} and {} on line {} use different marks; set decimal = "." or "," under [data])",
                                 in_quotes(cell), in_quotes(other.cell), other.place.line));
  }
  return text;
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
