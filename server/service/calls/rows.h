// Tables and lists of boxes on the wire.
#pragma once

#include "pavior/v1/pavior.grpc.pb.h"
#include "server/search/search.h"

namespace pavior {

/// `values` holds `per_row` values for each of the first times. False once the client has gone.
bool send_rows(std::span<const std::string> columns, std::span<const std::string> times, std::span<const double> values,
               std::size_t per_row, const std::string& breakdown, grpc::ServerWriter<v1::Rows>& writer);
bool send_bounds(std::span<const std::string> columns, std::span<const std::string> times,
                 std::span<const Bounds> values, const std::string& breakdown, grpc::ServerWriter<v1::Rows>& writer);

/// Boxes of the searched inputs that hold a client's boxes of parameters. Throws `InputError`.
std::vector<Box> searched_boxes(const google::protobuf::RepeatedField<double>& ends, const Problem& problem, int most);

}  // namespace pavior
