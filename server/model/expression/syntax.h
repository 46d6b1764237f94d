// Parses expressions. Names get their meaning later.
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
    kCompare,  ///< its word is the sign
    kChain,    ///< a comparison that leaves its right side for the next one, as in a < b < c
    kNot,
    kAnd,
    kOr,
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

/// The bytes of the name that `text` begins with; 0 if it begins with none.
std::size_t name_length(std::string_view text);
bool is_name(std::string_view text);

/// With `leibniz`, dx/dt and d/dt(x) mean x'.
Formula parse_expression(std::string_view text, const Place& place, bool leibniz = false);

}  // namespace pavior
