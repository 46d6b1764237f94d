// Bad input, in the words that client and server both use.
#pragma once

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace pavior {

constexpr const char* kFaultMetadata = "pavior-fault-bin";

/// Zero or empty where unknown.
struct Place {
  std::string file;
  int line = 0, column = 0, length = 0;

  /// The part of this text that begins `offset` bytes in.
  Place part(std::size_t offset, std::size_t size) const {
    return {file, line, column == 0 ? 0 : column + static_cast<int>(offset), static_cast<int>(size)};
  }

  std::string prefix() const {
    std::string text = file;
    if (line > 0) text += (file.empty() ? "line " : ":") + std::to_string(line);
    if (line > 0 && column > 0) text += ":" + std::to_string(column);
    return text.empty() ? text : text + ": ";
  }

  template <class Message>
  static Place from(const Message& m) {
    return {m.file(), m.line(), m.column(), m.length()};
  }

  template <class Message>
  void to(Message& m) const {
    m.set_file(file);
    m.set_line(line);
    m.set_column(column);
    m.set_length(length);
  }
};

struct InputError : std::runtime_error {
  Place place;
  std::string cause;

  InputError(Place where, std::string why)
      : std::runtime_error(where.prefix() + why), place(std::move(where)), cause(std::move(why)) {}
};

/// A user's text without control characters, so that it cannot forge a line or steer a terminal.
inline std::string printable(std::string_view text) {
  std::string shown(text);
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return shown;
}

/// A user's text for a message, cut short between two characters if it is long.
inline std::string in_quotes(std::string_view text) {
  std::size_t kept = std::min<std::size_t>(text.size(), 60);
  while (kept > 0 && kept < text.size() && (text[kept] & 0xc0) == 0x80) --kept;
  return "'" + printable(text.substr(0, kept)) + (kept < text.size() ? "...'" : "'");
}

/// "; did you mean 'x'?" if a known word is a slip of the keyboard away, else nothing.
inline std::string suggestion(std::string_view word, const std::vector<std::string>& known) {
  std::size_t best = std::min<std::size_t>(word.size() / 3, 2) + 1;
  std::string hint;
  if (word.size() > 100) return hint;
  for (const std::string& candidate : known) {
    if (candidate.size() > word.size() + 2) continue;
    std::vector<std::size_t> distance(word.size() + 1);
    std::iota(distance.begin(), distance.end(), 0);
    for (const char c : candidate) {
      std::size_t diagonal = distance[0]++;
      for (std::size_t i = 1; i <= word.size(); ++i) {
        const std::size_t changed = diagonal + ((c | ' ') == (word[i - 1] | ' ') ? 0 : 1);
        diagonal = distance[i];
        distance[i] = std::min({changed, distance[i] + 1, distance[i - 1] + 1});
      }
    }
    if (distance.back() >= best) continue;
    best = distance.back();
    hint = "; did you mean " + in_quotes(candidate) + "?";
  }
  return hint;
}

}  // namespace pavior
