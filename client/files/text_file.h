// Reads text as editors and spreadsheets save it.
#pragma once

#include <filesystem>
#include <string>

#include "proto/input_error.h"

namespace pavior {

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252 with any line ends. Throws `InputError`.
std::string decode_text(std::string bytes, const Place& file);

/// `named_at` is where the user gave the path.
std::string read_text(const std::filesystem::path& path, const Place& named_at);

/// Line 1 is the first. Empty past the end.
std::string_view line_of(std::string_view text, int line);

/// Without spaces at either end, no-break ones included.
std::string_view trimmed(std::string_view text);

}  // namespace pavior
