// The messages of a Solve call.
#pragma once

#include "pavior/v1/pavior.pb.h"
#include "server/search/search.h"

namespace pavior {

/// Returns false once the client has gone.
using SendEvent = std::function<bool(const v1::SolveEvent&)>;

void describe_job(const Problem& problem, v1::Accepted& accepted);

/// Adds a box of the searched inputs as one of all parameters.
void add_box(const v1::Accepted& job, const Box& searched, google::protobuf::RepeatedPtrField<v1::Interval>& to);

void add_vector(const v1::Accepted& job, std::span<const double> searched, google::protobuf::RepeatedField<double>& to);

v1::Standing standing_message(const v1::Accepted& job, const Standing& standing);
v1::Snapshot snapshot_message(const v1::Accepted& job, const Snapshot& snapshot, double seconds);

void cite(const v1::Job& job, const Source& source, v1::Citation& citation);

/// Leaves out the first `skip` boxes, or bytes of the tree.
bool send_paving(const v1::Accepted& job, std::span<const std::uint8_t> tree, v1::Encoding encoding, std::int64_t skip,
                 const SendEvent& send);

/// Fills all that follows from the outcome itself. An interrupted search counts as cancelled.
void summarise(const Problem& problem, const v1::Accepted& job, const Outcome& outcome, ThreadPool& pool,
               v1::Summary& summary);

}  // namespace pavior
