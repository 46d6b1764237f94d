// The messages of a Solve call.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/search/search.h"

namespace pavior {

/// Returns false once the client has gone.
using SendEvent = std::function<bool(const v1::SolveEvent&)>;

void describe_job(const Problem& problem, v1::Accepted& accepted);

/// Leaves out the first `skip` boxes, or bytes of the tree.
bool send_paving(const v1::Accepted& job, std::span<const std::uint8_t> tree, v1::Encoding encoding, std::int64_t skip,
                 const SendEvent& send);

/// Fills all that follows from the paving itself. An interrupted search counts as cancelled.
void summarise(const Problem& problem, const Outcome& outcome, v1::Summary& summary);

}  // namespace pavior
