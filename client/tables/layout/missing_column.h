// Tells how to read a table that has no column of a wanted name.
#pragma once

#include "client/tables/layout/header.h"

namespace pavior {

/// `time` is the index of the time's column, or nothing if that is the one that is missing.
[[noreturn]] void refuse_missing_column(const Header& header, const std::string& file, const ColumnRequest& column,
                                        std::optional<int> time);

}  // namespace pavior
