#include "client/import/sbml/xml_screen.h"

#include <fmt/core.h>

#include <pugixml.hpp>

namespace pavior::importer {
namespace {

// libSBML recurses through the elements, and turns a sum of n terms into a tree n deep.
constexpr int kDeepestElement = 250, kDeepestSum = 5000;

std::string_view local_name(std::string_view name) { return name.substr(name.find(':') + 1); }

class Screen {
 public:
  Screen(const std::string& text, const std::string& file) : text_(text), file_(file) {}

  Place place(std::ptrdiff_t offset) const {
    const auto end = text_.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text_));
    return {file_, 1 + static_cast<int>(std::count(text_.begin(), end, '\n'))};
  }

  void nesting(const pugi::xml_node& node, int depth, std::ptrdiff_t operands) const {
    if (local_name(node.name()) == "apply") operands += std::distance(node.begin(), node.end());
    if (depth > kDeepestElement || operands > kDeepestSum) {
      throw InputError(place(node.offset_debug()),
                       fmt::format("elements may nest at most {} deep, and an operation may have at most {} operands",
                                   kDeepestElement, kDeepestSum));
    }
    for (const pugi::xml_node& child : node.children()) nesting(child, depth + 1, operands);
  }

  void packages(const pugi::xml_node& root) const {
    for (const pugi::xml_attribute& attribute : root.attributes()) {
      const std::string name = attribute.name();
      if (local_name(name) != "required") continue;
      const std::string prefix = name.substr(0, name.find(':'));
      const std::string_view address = root.attribute(("xmlns:" + prefix).c_str()).value();
      // Flux balance calls itself optional, but its bounds and objectives are the model.
      const bool matters = attribute.as_bool() || address.find("/fbc/") != std::string_view::npos;
      const auto in_package = [&](const auto& item) { return std::string_view(item.name()).starts_with(prefix + ":"); };
      const pugi::xml_node use = root.find_node([&](const pugi::xml_node& node) {
        return in_package(node) || node.find_attribute(in_package) ||
               node.find_attribute([&](const pugi::xml_attribute& other) { return other.value() == address; });
      });
      if (!matters || !use) continue;
      throw InputError(place(use.offset_debug()),
                       fmt::format("the SBML package {} cannot be imported; export the model as core SBML{}",
                                   in_quotes(prefix), prefix == "comp" ? ", flattened" : ""));
    }
  }

 private:
  const std::string& text_;
  const std::string& file_;
};

}  // namespace

std::string screened_xml(std::string text, const std::string& file) {
  const std::size_t start = std::min(text.find_first_not_of(" \t\n"), text.size());
  if (const std::size_t end = text.find("?>"); end != std::string::npos && text.compare(start, 5, "<?xml") == 0 &&
                                               text.find_first_of(" \t\n", start) == start + 5)
    text.replace(0, end + 2, std::count(text.begin(), text.begin() + end, '\n'), '\n');
  text.insert(0, R"(<?xml version="1.0" encoding="UTF-8"?>)");

  const Screen screen(text, file);
  pugi::xml_document document;
  const pugi::xml_parse_result parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default | pugi::parse_doctype, pugi::encoding_utf8);
  if (!parsed)
    throw InputError(screen.place(parsed.offset), fmt::format("this is not well-formed XML: {}", parsed.description()));
  for (const pugi::xml_node& node : document.children()) {
    if (node.type() != pugi::node_doctype) continue;
    throw InputError(screen.place(node.offset_debug()),
                     "a DOCTYPE is refused, since its entities could read other files; SBML needs none, so remove it");
  }
  const pugi::xml_node root = document.document_element();
  if (local_name(root.name()) != "sbml") {
    throw InputError(screen.place(root.offset_debug()),
                     "this is not SBML: its first element is " + in_quotes(root.name()));
  }
  screen.nesting(document, 0, 0);
  screen.packages(root);
  return text;
}

}  // namespace pavior::importer
