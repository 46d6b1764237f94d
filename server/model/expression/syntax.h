// Parses expressions and equations. Names get their meaning later.
#pragma once

#include <string>
#include <vector>

#include "server/model/expression/decimal.h"

namespace pavior {

/// One step of an expression in postfix order.
struct Item {
  enum class Kind : std::uint8_t {
    kNumber,
    kName,
    kPrimed,
    kCall,
    kNegate,
    kSum,
    kMultiply,
    kDivide,
    kPower,
    kLess,  ///< a < b or a <= b, as the first argument of `piecewise`
    kGreater,
  };

  Kind kind;
  int offset, length;  ///< in the text
  int operands = 0;
};

struct Formula {
  std::string text;
  Place place;
  std::vector<Item> items;

  std::string_view word(const Item& item) const { return std::string_view(text).substr(item.offset, item.length); }
  Place place_of(const Item& item) const { return place.part(item.offset, item.length); }
  bool is_single(Item::Kind kind) const { return items.size() == 1 && items[0].kind == kind; }
  bool has(Item::Kind kind) const { return std::ranges::find(items, kind, &Item::kind) != items.end(); }
};

struct Equation {
  Formula left, right;
  Place place;
};

bool is_name(std::string_view text);

Formula parse_expression(std::string_view text, const Place& place);

/// One equation for each line that holds more than a comment.
std::vector<Equation> parse_equations(std::string_view text, Place place);

}  // namespace pavior
