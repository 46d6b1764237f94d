#include "tests/kernels/host_device.h"

#include <thrust/execution_policy.h>

#include "kernels/arithmetic/float_mode.h"
#include "kernels/arithmetic/scalar.h"
#include "kernels/cuda/launcher.h"

namespace pavior::test {
namespace {

class HostRuntime {
 public:
  using Kernel = WarpKernel<Lane<ScalarIsa<kWarp>>>;

  explicit HostRuntime(HostDeviceOptions options) : options_(options) {}

  static std::string name() { return "a device on the host"; }
  static void activate() {}
  std::size_t budget() const { return options_.memory; }
  static auto policy() { return thrust::host; }
  static const int* interrupt() { return nullptr; }

  /// Filled with NaN, as a device's memory is not cleared.
  char* reserve(std::size_t bytes) {
    if (bytes > options_.memory) throw std::logic_error("over the budget");
    memory_ = std::vector<char>(bytes, '\xff');
    return memory_.data();
  }

  static void upload(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }
  static void download(void* to, const void* from, std::size_t bytes) { std::memcpy(to, from, bytes); }

  void for_each_box(int count, const IntegrateBox<Kernel>& integrate, const int* /*interrupt*/) const {
    if (options_.launches != nullptr) ++*options_.launches;
    const RoundUp mode;
    if (options_.rounds_to_nearest) _MM_SET_ROUNDING_MODE(_MM_ROUND_NEAREST);
    thrust::for_each_n(policy(), thrust::counting_iterator<int>(0), count, integrate);
  }

 private:
  HostDeviceOptions options_;
  std::vector<char> memory_;
};

}  // namespace

std::unique_ptr<Device> host_device(HostDeviceOptions options) {
  return std::make_unique<Launcher<HostRuntime>>(options);
}

}  // namespace pavior::test
