// Numbers that keep all their digits from the imported file to the job.
#pragma once

#include <gmpxx.h>

#include <optional>
#include <string>

namespace pavior::importer {

using Exact = mpq_class;

/// Nothing unless the text is a finite decimal number.
std::optional<Exact> read_number(std::string_view text);

/// The shortest decimal that reads back as `x`, which is what a file wrote. Throws for infinity and NaN.
Exact shortest_decimal(double x);

bool is_decimal(const Exact& x);

/// A decimal that TOML accepts, or else a quotient of whole numbers.
std::string number_text(const Exact& x);

}  // namespace pavior::importer
