// Jobs, their checkpoints and their results. Any thread may call; each call is one transaction.
#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "pavior/v1/pavior.pb.h"
#include "server/store/database.h"

namespace pavior {

/// Its functions throw `StorageError`.
class JobStore {
 public:
  /// Without a folder, the jobs last as long as the store.
  JobStore(const std::string& folder, std::int64_t max_mib);

  enum Part : std::int64_t { kRequest, kCheckpoint, kTree };
  using Parts = std::initializer_list<std::pair<Part, std::string_view>>;

  void add(const std::string& owner, const v1::JobInfo& info, Parts parts);
  void update(const v1::JobInfo& info, Parts parts);
  void remove(const std::string& id);

  std::optional<v1::JobInfo> find(const std::string& owner, const std::string& id);
  std::optional<v1::JobInfo> find_by_key(const std::string& owner, const std::string& key);
  /// In the order of their submission, after the job `after`.
  std::vector<v1::JobInfo> list(const std::string& owner, const std::string& after, std::int64_t most);
  /// Each with its owner.
  std::vector<std::pair<std::string, v1::JobInfo>> unfinished();
  /// Empty if there is none.
  std::string read(const std::string& id, Part part);

 private:
  void write(const std::string& id, Parts parts);

  std::mutex mutex_;
  Database database_;
};

bool has_ended(const v1::JobInfo& info);

}  // namespace pavior
