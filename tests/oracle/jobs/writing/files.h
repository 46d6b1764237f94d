// TOML documents and tables, as the oracle writes them.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace pavior::oracle {

/// A table, unless it is a list or has a `literal`.
struct Toml {
  std::string literal = {};
  bool is_list = false;
  std::vector<std::string> keys = {};
  std::vector<Toml> values = {};

  static Toml number(double value);
  static Toml text(const std::string& value);
  static Toml list(std::vector<Toml> items) { return {.is_list = true, .values = std::move(items)}; }

  bool is_table() const { return literal.empty() && !is_list; }
  bool has(const std::string& key) const;
  /// Adds an empty table if the key is new. That ends the life of references to the other values.
  Toml& operator[](const std::string& key);
  void erase(const std::string& key);

  std::string inline_form() const;
  std::string document() const;
};

/// Rows of cells, the header first.
using Cells = std::vector<std::vector<std::string>>;

void write_text(const std::filesystem::path& file, const std::string& text);
void write_delimited(const std::filesystem::path& file, const Cells& cells, char delimiter);
void write_workbook(const std::filesystem::path& file, const std::vector<std::pair<std::string, Cells>>& sheets);

std::string text_of(const std::filesystem::path& file);
/// Cells in quotes may hold commas.
Cells cells_of(const std::string& csv);

}  // namespace pavior::oracle
