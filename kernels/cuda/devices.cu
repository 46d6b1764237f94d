// The CUDA runtime behind `Launcher`.
#include <cuda_runtime.h>
#include <thrust/iterator/counting_iterator.h>

#include <chrono>
#include <climits>
#include <cub/device/device_select.cuh>
#include <thread>

#include "kernels/arithmetic/cuda.h"
#include "kernels/cuda/launcher.h"

namespace pavior {
namespace {

constexpr int kQueuesPerDevice = 2;
constexpr int kThreadsPerBlock = 64;
/// So many threads of a multiprocessor may each have 255 registers, with which no kernel spills. A batch seldom has
/// boxes for more.
constexpr int kResidentThreads = 256, kResidentBlocks = kResidentThreads / kThreadsPerBlock;
/// A driver ends a launch of a few seconds on a device that also drives a display; both queues must fit in that.
constexpr std::chrono::milliseconds kLongestWatchedLaunch(500);

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  throw BackendUnavailable(std::string(call) + " failed: " + cudaGetErrorString(status));
}

#define PAVIOR_CUDA(call, ...) check(call(__VA_ARGS__), #call)

template <Method M>
__global__ void __launch_bounds__(kThreadsPerBlock, kResidentBlocks) integrate_boxes(Launch launch) {
  const int i = static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
  if (i < launch.batch.count) launch.integrate<Cuda, M>(i);
}

__global__ void __launch_bounds__(kThreadsPerBlock, kResidentBlocks) contract_boxes(ContractionLaunch launch) {
  launch.contract<Cuda>(static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x));
}

__global__ void __launch_bounds__(kThreadsPerBlock) gather_models(std::size_t count, GatherModels gather) {
  const std::size_t k = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (k < count) gather(static_cast<std::int64_t>(k));
}

unsigned blocks_for(std::size_t threads) {
  return static_cast<unsigned>((threads + kThreadsPerBlock - 1) / kThreadsPerBlock);
}

// A release can only fail after an earlier error, which a checked call has reported.
struct Release {
  void operator()(char* memory) const { (void)cudaFree(memory); }
  void operator()(int* pinned) const { (void)cudaFreeHost(pinned); }
  void operator()(cudaStream_t stream) const { (void)cudaStreamDestroy(stream); }
};

class CudaRuntime {
 public:
  using Lane = Cuda;

  explicit CudaRuntime(int device) : device_(device) {
    activate();
    cudaDeviceProp properties{};
    PAVIOR_CUDA(cudaGetDeviceProperties, &properties, device);
    name_ = properties.name;
    cudaFuncAttributes attributes{};
    if (const cudaError_t status = cudaFuncGetAttributes(&attributes, gather_models); status != cudaSuccess) {
      (void)cudaGetLastError();  // or the next launch would report it
      throw BackendUnavailable(name_ + " cannot load this build's kernels (" + cudaGetErrorString(status) +
                               "): update its driver, or build with -DCMAKE_CUDA_ARCHITECTURES=" +
                               std::to_string(10 * properties.major + properties.minor));
    }
    int watched = 0;
    PAVIOR_CUDA(cudaDeviceGetAttribute, &watched, cudaDevAttrKernelExecTimeout, device);
    watched_ = watched != 0;
    most_boxes_ = watched_ ? properties.multiProcessorCount * kResidentThreads : INT_MAX;
    std::size_t free = 0, total = 0;
    PAVIOR_CUDA(cudaMemGetInfo, &free, &total);
    budget_ = free / 2 / kQueuesPerDevice;  // half is left for threads' stacks and other programs
    cudaStream_t stream = nullptr;
    PAVIOR_CUDA(cudaStreamCreateWithFlags, &stream, cudaStreamNonBlocking);
    stream_.reset(stream);
    void *flag = nullptr, *mapped = nullptr;
    PAVIOR_CUDA(cudaHostAlloc, &flag, sizeof(int), cudaHostAllocMapped);
    flag_.reset(static_cast<int*>(flag));
    PAVIOR_CUDA(cudaHostGetDevicePointer, &mapped, flag, 0);
    mapped_flag_ = static_cast<const int*>(mapped);
  }

  std::string name() const { return name_; }
  void activate() const { PAVIOR_CUDA(cudaSetDevice, device_); }
  std::size_t budget() const { return budget_; }
  int most_boxes() const { return most_boxes_; }
  const int* interrupt() const { return mapped_flag_; }

  /// The block at least doubles when it grows, since an allocation stalls the device's other queue.
  char* reserve(std::size_t bytes) {
    if (bytes <= reserved_) return memory_.get();
    bytes = std::max(bytes, std::min(2 * reserved_, budget_));
    memory_.reset();
    reserved_ = 0;
    void* memory = nullptr;
    PAVIOR_CUDA(cudaMalloc, &memory, bytes);
    memory_.reset(static_cast<char*>(memory));
    reserved_ = bytes;
    return memory_.get();
  }

  void upload(void* to, const void* from, std::size_t bytes) const {
    PAVIOR_CUDA(cudaMemcpyAsync, to, from, bytes, cudaMemcpyHostToDevice, stream_.get());
  }

  void download(void* to, const void* from, std::size_t bytes) const {
    if (bytes > 0) PAVIOR_CUDA(cudaMemcpyAsync, to, from, bytes, cudaMemcpyDeviceToHost, stream_.get());
    PAVIOR_CUDA(cudaStreamSynchronize, stream_.get());
  }

  /// Waits for the kernel. It passes the host's interrupt on, and raises its own before a watchdog would strike.
  void integrate(Method method, const Launch& launch, const int* host_interrupt) const {
    volatile int& flag = *flag_;
    flag = 0;
    void (*entry)(Launch) = nullptr;
    visit_method<Cuda>(method, [&]<Method M>(MethodConstant<M>) { entry = integrate_boxes<M>; });
    entry<<<blocks_for(launch.batch.count), kThreadsPerBlock, 0, stream_.get()>>>(launch);
    check(cudaGetLastError(), "launching the integration kernel");
    const auto deadline = std::chrono::steady_clock::now() + kLongestWatchedLaunch;
    cudaError_t status = cudaSuccess;
    while ((status = cudaStreamQuery(stream_.get())) == cudaErrorNotReady) {
      if (host_interrupt != nullptr && __atomic_load_n(host_interrupt, __ATOMIC_RELAXED) != 0) flag = 1;
      if (watched_ && std::chrono::steady_clock::now() > deadline) flag = 1;
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    check(status, "the integration kernel");
  }

  /// Its linear programs have a limit on their pivots, so it needs no interrupt.
  void contract(const ContractionLaunch& launch) const {
    contract_boxes<<<blocks_for(launch.integrated.batch.count), kThreadsPerBlock, 0, stream_.get()>>>(launch);
    check(cudaGetLastError(), "launching the contraction");
  }

  /// The scratch memory with which `select` can take up to `count` boxes.
  std::size_t selection_bytes(int count) const {
    std::size_t bytes = 0;
    select_if(nullptr, bytes, count, {}, nullptr, nullptr);
    return bytes;
  }

  /// Lists the indices below `count` that `keep` accepts, in order.
  void select(std::span<char> scratch, int count, HasModels keep, int* kept, int* kept_count) const {
    std::size_t bytes = scratch.size();
    select_if(scratch.data(), bytes, count, keep, kept, kept_count);
  }

  void gather(std::size_t count, const GatherModels& move) const {
    if (count > 0) gather_models<<<blocks_for(count), kThreadsPerBlock, 0, stream_.get()>>>(count, move);
    check(cudaGetLastError(), "launching the compaction");
  }

 private:
  /// Without scratch memory, CUB only says how much it needs.
  void select_if(void* scratch, std::size_t& bytes, int count, HasModels keep, int* kept, int* kept_count) const {
    PAVIOR_CUDA(cub::DeviceSelect::If, scratch, bytes, thrust::counting_iterator<int>(0), kept, kept_count, count, keep,
                stream_.get());
  }

  int device_, most_boxes_ = 0;
  bool watched_ = false;
  std::string name_;
  std::size_t budget_ = 0, reserved_ = 0;
  std::unique_ptr<CUstream_st, Release> stream_;
  std::unique_ptr<int, Release> flag_;
  const int* mapped_flag_ = nullptr;
  std::unique_ptr<char, Release> memory_;
};

}  // namespace

std::vector<std::unique_ptr<Device>> open_cuda_devices() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaErrorInsufficientDriver)
    throw BackendUnavailable("no NVIDIA driver is installed, or it is older than this build's CUDA");
  check(status, "cudaGetDeviceCount");
  if (count == 0) throw BackendUnavailable("there is no CUDA device");
  std::vector<std::unique_ptr<Device>> devices;
  for (int i = 0; i < count * kQueuesPerDevice; ++i)
    devices.push_back(std::make_unique<Launcher<CudaRuntime>>(i % count));
  return devices;
}

}  // namespace pavior
