#include "client/job/toml_source.h"

#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "client/tables/decimal_text.h"
#include "client/tables/text_file.h"

namespace pavior {

v1::Text make_text(std::string_view text, const Place& place) {
  v1::Text message;
  message.set_text(std::string(text));
  place.to(*message.mutable_place());
  return message;
}

TomlSource::TomlSource(std::string text, std::string file)
    : text_(std::move(text)), file_(std::move(file)), line_starts_{0} {
  for (std::size_t at = 0; (at = text_.find('\n', at)) != std::string::npos;) line_starts_.push_back(++at);
  for (bool pasted = false;; pasted = true) {
    try {
      root_ = toml::parse(text_);
      return;
    } catch (const toml::parse_error& error) {
      if (pasted) throw InputError(place(error.source()), "syntax error: " + std::string(error.description()));
    }
    // Text from a web page has no-break spaces, and may have its code fence. Every byte keeps its place.
    replace_all(text_, "\u00a0", "  ");
    for (const std::size_t start : line_starts_) {
      if (text_.compare(start, 3, "```") == 0) text_[start] = '#';
    }
  }
}

std::string_view TomlSource::line(int number) const {
  return number < 1 || number > std::ssize(line_starts_)
             ? ""
             : line_of(std::string_view(text_).substr(line_starts_[number - 1]), 1);
}

// toml++ counts characters.
std::size_t TomlSource::byte_column(toml::source_position position) const {
  const std::string_view bytes = line(static_cast<int>(position.line));
  std::size_t at = 0;
  for (unsigned column = 1; column < position.column && at < bytes.size(); ++column) {
    for (++at; at < bytes.size() && (bytes[at] & 0xc0) == 0x80;) ++at;
  }
  return at + 1;
}

Place TomlSource::place(const toml::source_region& region) const {
  const auto column = static_cast<int>(byte_column(region.begin));
  const int length = region.end.line == region.begin.line ? static_cast<int>(byte_column(region.end)) - column : 1;
  return {file_, static_cast<int>(region.begin.line), column, std::max(length, 1)};
}

std::vector<TomlSource::Entry> TomlSource::entries(const toml::node& table, const std::string& name,
                                                   const std::vector<std::string>& known) const {
  if (!table.is_table()) throw InputError(place(table), in_quotes(name) + " must be a table of keys and values");
  std::vector<Entry> list;
  for (const auto& [key, value] : *table.as_table())
    list.push_back({std::string(key.str()), place(key.source()), &value});
  std::ranges::sort(list, {}, [](const Entry& e) { return std::pair(e.place.line, e.place.column); });
  for (const Entry& entry : list) {
    if (known.empty() || std::ranges::find(known, entry.key) != known.end()) continue;
    const std::string hint = suggestion(entry.key, known);
    throw InputError(entry.place,
                     fmt::format("unknown key {} in {}{}", in_quotes(entry.key), name,
                                 hint.empty() ? fmt::format("; its keys are {}", fmt::join(known, ", ")) : hint));
  }
  return list;
}

std::string TomlSource::string(const Entry& entry) const {
  if (!entry.value->is_string())
    throw InputError(place(*entry.value), in_quotes(entry.key) + " must be text in quotes");
  return entry.value->as_string()->get();
}

bool TomlSource::boolean(const Entry& entry) const {
  if (!entry.value->is_boolean())
    throw InputError(place(*entry.value), in_quotes(entry.key) + " must be true or false");
  return entry.value->as_boolean()->get();
}

double TomlSource::real(const Entry& entry) const {
  if (const auto* quoted = entry.value->as_string(); quoted != nullptr && is_decimal(quoted->get()))
    return std::strtod(quoted->get().c_str(), nullptr);
  const std::optional<double> value = entry.value->is_number() ? entry.value->value<double>() : std::nullopt;
  if (!value) throw InputError(place(*entry.value), in_quotes(entry.key) + " must be a number");
  return *value;
}

std::int64_t TomlSource::integer(const Entry& entry) const {
  if (entry.value->is_integer()) return entry.value->as_integer()->get();
  const double value = real(entry);
  if (value != std::floor(value) || std::abs(value) > 1e18)
    throw InputError(place(*entry.value), in_quotes(entry.key) + " must be a whole number");
  return static_cast<std::int64_t>(value);
}

v1::Text TomlSource::text(const toml::node& node, const std::string& key) const {
  const Place where = place(node);
  const std::string_view written = line(where.line).substr(where.column - 1);
  if (node.is_integer()) return make_text(std::to_string(node.as_integer()->get()), where);
  if (node.is_string()) {
    const std::string& value = node.as_string()->get();
    return make_text(value,
                     written.substr(1).starts_with(value) ? where.part(1, value.size()) : Place{file_, where.line});
  }
  if (!node.is_floating_point()) throw InputError(where, in_quotes(key) + " must be a number");
  std::string digits(written.substr(0, written.find_first_not_of("0123456789+-._eEinfa")));
  std::erase(digits, '_');
  // The digits come from the file, so make sure that they are the ones that the parser read.
  const double value = node.as_floating_point()->get();
  if (digits.empty() || (std::isfinite(value) && std::strtod(digits.c_str(), nullptr) != value)) {
    throw InputError(where, "cannot find this number's digits; write it in quotes");
  }
  return make_text(digits, where);
}

v1::Text TomlSource::time(const toml::node& node, const std::string& key) const {
  std::ostringstream written;
  if (node.is_date()) written << node.as_date()->get();
  if (node.is_time()) written << node.as_time()->get();
  if (node.is_date_time()) written << node.as_date_time()->get();
  return written.view().empty() ? text(node, key) : make_text(written.view(), place(node));
}

std::vector<const toml::node*> TomlSource::one_or_many(const toml::node& node) {
  if (!node.is_array()) return {&node};
  std::vector<const toml::node*> nodes;
  for (const toml::node& element : *node.as_array()) nodes.push_back(&element);
  return nodes;
}

std::vector<v1::Text> TomlSource::lines(const Entry& entry) const {
  const std::string value = string(entry);
  const toml::source_region& region = entry.value->source();
  std::vector<v1::Text> list;
  auto next = static_cast<int>(region.begin.line);
  for (std::string_view rest = value; !rest.empty();
       rest.remove_prefix(std::min(line_of(rest, 1).size() + 1, rest.size()))) {
    const std::string_view text = line_of(rest, 1);
    if (trimmed(text).empty()) continue;
    // Escapes and continued lines make the string differ from the file, so look for each line's place.
    Place where{file_, std::min(next, static_cast<int>(region.end.line))};
    for (int number = next; number <= std::min(static_cast<int>(region.end.line), next + 100) && where.column == 0;
         ++number) {
      const std::size_t at =
          line(number).find(text, number == static_cast<int>(region.begin.line) ? byte_column(region.begin) : 0);
      if (at != std::string_view::npos)
        where = {file_, number, static_cast<int>(at) + 1, static_cast<int>(text.size())};
    }
    if (where.column > 0 && region.end.line > region.begin.line) next = where.line + 1;
    list.push_back(make_text(text, where));
  }
  return list;
}

}  // namespace pavior
