#include "kernels/cpu/refill.h"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

namespace pavior {
namespace {

/// The stops at which boxes may wait. Neighbours end at nearby stops, so with more they would be moved again and again.
constexpr int kMostHalts = 8;
/// In numbers. Boxes with larger work spaces stay where they are, which bounds the memory of those that wait.
constexpr std::size_t kLargestMovedColumn = 1U << 17;

/// Boxes that have left their lanes, by the stop that they are to reach next.
class WaitingRoom {
 public:
  WaitingRoom(int lanes, std::span<double> workspace) : lanes_(lanes), workspace_(workspace) {}

  bool empty() const { return waiting_.empty(); }
  int earliest_stop() const { return waiting_.begin()->first; }
  int count_at(int stop) const { return static_cast<int>(waiting_.count(stop)); }

  void admit(Group& group) {
    for (int lane = 0; lane < lanes_; ++lane) {
      if (group.boxes[lane] == Group::kFree) continue;
      Waiting box{std::exchange(group.boxes[lane], Group::kFree), std::make_unique_for_overwrite<double[]>(rows())};
      for (std::size_t k = 0; k < rows(); ++k) box.column[k] = workspace_[k * lanes_ + lane];
      waiting_.emplace(group.stop, std::move(box));
    }
  }

  void fill(Group& group) {
    for (int lane = 0; lane < lanes_; ++lane) {
      const auto next = waiting_.find(group.stop);
      if (group.boxes[lane] != Group::kFree || next == waiting_.end()) continue;
      group.boxes[lane] = next->second.index;
      for (std::size_t k = 0; k < rows(); ++k) workspace_[k * lanes_ + lane] = next->second.column[k];
      waiting_.erase(next);
    }
  }

 private:
  struct Waiting {
    int index;
    std::unique_ptr<double[]> column;
  };

  std::size_t rows() const { return workspace_.size() / lanes_; }

  int lanes_;
  std::span<double> workspace_;
  std::multimap<int, Waiting> waiting_;
};

}  // namespace

void run_with_refills(const Plan& plan, int first, int end, int lanes, std::span<double> workspace,
                      const std::function<void(Group&)>& run) {
  const bool refills =
      kMostHalts > 0 && lanes > 1 && end - first > lanes && workspace.size() / lanes <= kLargestMovedColumn;
  WaitingRoom room(lanes, workspace);
  while (first < end || !room.empty()) {
    Group group{{}, first < end ? 0 : room.earliest_stop(), refills ? plan.stops.size / (kMostHalts + 1) + 1 : 0};
    for (int lane = 0; lane < lanes; ++lane) group.boxes[lane] = first < end ? first++ : Group::kFree;
    for (int free = 0; free < lanes;) {
      room.fill(group);
      run(group);
      free = static_cast<int>(std::count(group.boxes, group.boxes + lanes, Group::kFree));
      const bool more_may_come = first < end || (!room.empty() && room.earliest_stop() < group.stop);
      if (free == lanes || room.count_at(group.stop) >= free || !more_may_come) continue;
      room.admit(group);
      free = lanes;
    }
  }
}

}  // namespace pavior
