// A TOML file whose numbers keep their digits and whose values keep their places.
#pragma once

#include <toml++/toml.h>

#include "common/input_error.h"
#include "pavior/v1/pavior.pb.h"

namespace pavior {

class TomlSource {
 public:
  struct Entry {
    std::string key;
    Place place;
    const toml::node* value;
  };

  /// Throws `InputError`, as do all its functions.
  TomlSource(std::string text, std::string file);

  const toml::table& root() const { return root_; }
  Place place(const toml::node& node) const { return place(node.source()); }

  /// In the file's order. With `known`, any other key is an error.
  std::vector<Entry> entries(const toml::node& table, const std::string& name,
                             const std::vector<std::string>& known = {}) const;

  std::string string(const Entry& entry) const;
  bool boolean(const Entry& entry) const;
  double real(const Entry& entry) const;
  std::int64_t integer(const Entry& entry) const;
  /// A number as it is written, or a string.
  v1::Text text(const toml::node& node, const std::string& key) const;
  /// The same, or one of TOML's dates and times.
  v1::Text time(const toml::node& node, const std::string& key) const;
  /// An array's elements, or else the node itself.
  static std::vector<const toml::node*> one_or_many(const toml::node& node);
  /// Each line of a string.
  std::vector<v1::Text> lines(const Entry& entry) const;

 private:
  Place place(const toml::source_region& region) const;
  std::string_view line(int number) const;
  std::size_t byte_column(toml::source_position position) const;

  std::string text_, file_;
  std::vector<std::size_t> line_starts_;
  toml::table root_;
};

v1::Text make_text(std::string_view text, const Place& place);

}  // namespace pavior
