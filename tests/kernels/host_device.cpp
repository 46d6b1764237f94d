#include "tests/kernels/host_device.h"

#include <random>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"
#include "kernels/cuda/launcher.h"

namespace pavior::test {
namespace {

class HostRuntime {
 public:
  using Lane = pavior::Lane<ScalarIsa<kWarp>>;

  explicit HostRuntime(HostDeviceOptions options) : options_(options) {}

  static std::string name() { return "a device on the host"; }
  static void activate() {}
  std::size_t budget() const { return options_.memory; }
  int most_boxes() const { return options_.most_boxes; }
  const int* interrupt() const { return &flag_; }

  /// Filled with noise, as a device's memory is not cleared: NaN in one call, and random bits in the next.
  char* reserve(std::size_t bytes) {
    if (bytes > options_.memory) throw std::logic_error("over the budget");
    memory_ = std::vector<std::uint64_t>((bytes + 7) / 8, ~std::uint64_t{0});
    if (reservations_++ % 2 == 1) std::ranges::generate(memory_, std::mt19937_64(reservations_));
    return reinterpret_cast<char*>(memory_.data());
  }

  static void upload(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }
  static void download(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }

  void integrate(Method method, const Launch& launch, const int* /*interrupt*/) {
    if (options_.launches != nullptr) ++*options_.launches;
    const RoundUp mode;
    if (options_.rounds_to_nearest) _MM_SET_ROUNDING_MODE(_MM_ROUND_NEAREST);
    for (int i = 0; i < launch.batch.count; ++i) {
      flag_ = i >= options_.boxes_before_watchdog ? 1 : 0;
      if (options_.thread != nullptr) {
        options_.thread(static_cast<int>(method), i, &launch);
      } else {
        visit_method<Lane>(method, [&]<Method M>(MethodConstant<M>) { launch.integrate<Lane, M>(i); });
      }
    }
  }

  void contract(const ContractionLaunch& launch) const {
    const RoundUp mode;
    if (options_.contracts_to_nearest) _MM_SET_ROUNDING_MODE(_MM_ROUND_NEAREST);
    for (int i = 0; i < launch.integrated.batch.count; ++i)
      options_.thread != nullptr ? options_.thread(-1, i, &launch) : launch.contract<Lane>(i);
  }

  static std::size_t selection_bytes(int count) { return count; }

  static void select(std::span<char> scratch, int count, HasModels keep, int* kept, int* kept_count) {
    std::ranges::fill(scratch, 1);
    *kept_count = 0;
    for (int i = 0; i < count; ++i) {
      if (keep(i)) kept[(*kept_count)++] = i;
    }
  }

  static void gather(std::size_t count, const GatherModels& move) {
    for (std::size_t k = 0; k < count; ++k) move(static_cast<std::int64_t>(k));
  }

 private:
  HostDeviceOptions options_;
  std::vector<std::uint64_t> memory_;
  int flag_ = 0, reservations_ = 0;
};

}  // namespace

std::unique_ptr<Device> host_device(HostDeviceOptions options) {
  return std::make_unique<Launcher<HostRuntime>>(options);
}

}  // namespace pavior::test
