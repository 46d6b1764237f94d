// Reads text as editors and spreadsheets save it.
#pragma once

#include <filesystem>
#include <string>

#include "common/input_error.h"

namespace pavior {

constexpr std::size_t kLargestFile = 256U << 20;

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252 with any line ends. Throws `InputError`.
std::string decode_text(std::string bytes, const Place& file);

/// `named_at` is where the user gave the path.
std::string read_bytes(const std::filesystem::path& path, const Place& named_at);
std::string read_text(const std::filesystem::path& path, const Place& named_at);

/// Line 1 is the first. Empty past the end.
std::string_view line_of(std::string_view text, int line);

inline std::size_t characters(std::string_view text) {
  return std::ranges::count_if(text, [](char c) { return (c & 0xc0) != 0x80; });
}

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

inline bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

void replace_all(std::string& text, std::string_view from, std::string_view to);

/// Text as a job file must write it, as a value and as a key.
std::string toml_string(std::string_view text);
std::string toml_key(std::string_view text);

/// Of ASCII letters only.
std::string lower_case(std::string text);

/// Without spaces at either end, no-break ones included.
std::string_view trimmed(std::string_view text);

}  // namespace pavior
