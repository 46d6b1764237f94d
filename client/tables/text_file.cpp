#include "client/tables/text_file.h"

#include <fmt/core.h>
#include <iconv.h>

#include <cstring>
#include <fstream>
#include <optional>

namespace pavior {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> converted(std::string& bytes, const char* from) {
  iconv_t converter = iconv_open("UTF-8", from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char *in = bytes.data(), *out = text.data();
  std::size_t unread = bytes.size(), room = text.size();
  iconv(converter, &in, &unread, &out, &room);
  iconv_close(converter);
  text.resize(text.size() - room);
  return unread == 0 ? std::optional(std::move(text)) : std::nullopt;
}

/// From the byte-order mark or, without one, from the zero bytes of the first character.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

}  // namespace

std::string decode_text(std::string bytes, const Place& file) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0")) {
    throw InputError(file, "this is a workbook or an archive, not text; a table may be .xlsx or CSV");
  }
  const char* wide = wide_encoding(bytes);
  std::optional<std::string> text = converted(bytes, wide != nullptr ? wide : "UTF-8");
  if (!text && wide == nullptr) text = converted(bytes, "WINDOWS-1252");
  if (!text || text->find('\0') != std::string::npos)
    throw InputError(file, "this is not text in UTF-8, UTF-16 or Windows-1252");

  std::string_view rest = *text;
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);
  std::string clean;
  clean.reserve(rest.size());
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r' || i + 1 == rest.size() || rest[i + 1] != '\n') clean += rest[i] == '\r' ? '\n' : rest[i];
  }
  return clean;
}

std::string read_bytes(const std::filesystem::path& path, const Place& named_at) {
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  for (char block[1 << 16]; file && bytes.size() <= kLargestFile;) {
    file.read(block, sizeof block);
    bytes.append(block, file.gcount());
  }
  const Place place{path.string()};
  if (bytes.size() > kLargestFile)
    throw InputError(place, fmt::format("a file may have at most {} MiB", kLargestFile >> 20));
  if (!file.eof()) throw InputError(named_at, fmt::format("cannot read '{}': {}", path.string(), std::strerror(errno)));
  return bytes;
}

std::string read_text(const std::filesystem::path& path, const Place& named_at) {
  return decode_text(read_bytes(path, named_at), {path.string()});
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = 0; (at = text.find(from, done)) != std::string::npos; done = at + from.size())
    result.append(text, done, at - done).append(to);
  if (done > 0) text = result.append(text, done);
}

std::string toml_string(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    const bool special = c == '"' || c == '\\' || static_cast<unsigned char>(c) < ' ' || c == 0x7f;
    result += special ? fmt::format("\\u{:04x}", int{c}) : std::string(1, c);
  }
  return result + '"';
}

std::string toml_key(std::string_view text) {
  const bool bare =
      !text.empty() &&
      lower_case(std::string(text)).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
  return bare ? std::string(text) : toml_string(text);
}

std::string lower_case(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c | ' ') : c;
  return text;
}

std::string_view line_of(std::string_view text, int line) {
  for (; line > 1; --line) {
    const std::size_t end = text.find('\n');
    if (end == std::string_view::npos) return {};
    text.remove_prefix(end + 1);
  }
  return text.substr(0, text.find('\n'));
}

std::string_view trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" "sv, "\t"sv, "\n"sv, "\u00a0"sv, "\u202f"sv, "\u200b"sv}) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

}  // namespace pavior
