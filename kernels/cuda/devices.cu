// The CUDA runtime behind `Launcher`.
#include <cuda_runtime.h>
#include <thrust/system/cuda/execution_policy.h>

#include <chrono>
#include <thread>

#include "kernels/arithmetic/cuda.h"
#include "kernels/cuda/launcher.h"

namespace pavior {
namespace {

constexpr int kQueuesPerDevice = 2;
constexpr int kThreadsPerBlock = 64;

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  throw BackendUnavailable(std::string(call) + " failed: " + cudaGetErrorString(status));
}

#define PAVIOR_CUDA(call, ...) check(call(__VA_ARGS__), #call)

using CudaKernel = WarpKernel<Cuda>;

__global__ void __launch_bounds__(kThreadsPerBlock) integrate_boxes(int count, IntegrateBox<CudaKernel> integrate) {
  const int i = static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
  if (i < count) integrate(i);
}

// A release can only fail after an earlier error, which a checked call has reported.
struct Release {
  void operator()(char* memory) const { (void)cudaFree(memory); }
  void operator()(int* pinned) const { (void)cudaFreeHost(pinned); }
  void operator()(cudaStream_t stream) const { (void)cudaStreamDestroy(stream); }
};

class CudaRuntime {
 public:
  using Kernel = CudaKernel;

  explicit CudaRuntime(int device) : device_(device) {
    activate();
    cudaDeviceProp properties{};
    PAVIOR_CUDA(cudaGetDeviceProperties, &properties, device);
    name_ = properties.name;
    std::size_t free = 0, total = 0;
    PAVIOR_CUDA(cudaMemGetInfo, &free, &total);
    budget_ = free / 2 / kQueuesPerDevice;  // half is left for threads' stacks, Thrust and other programs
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
  auto policy() const { return thrust::cuda::par.on(stream_.get()); }
  const int* interrupt() const { return mapped_flag_; }

  char* reserve(std::size_t bytes) {
    if (bytes <= reserved_) return memory_.get();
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

  /// Waits for the kernel, passing the host's interrupt on to it.
  void for_each_box(int count, const IntegrateBox<Kernel>& integrate, const int* host_interrupt) const {
    volatile int& flag = *flag_;
    flag = 0;
    integrate_boxes<<<(count + kThreadsPerBlock - 1) / kThreadsPerBlock, kThreadsPerBlock, 0, stream_.get()>>>(
        count, integrate);
    check(cudaGetLastError(), "launching the integration kernel");
    cudaError_t status = cudaSuccess;
    while ((status = cudaStreamQuery(stream_.get())) == cudaErrorNotReady) {
      if (host_interrupt != nullptr) flag = __atomic_load_n(host_interrupt, __ATOMIC_RELAXED);
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    check(status, "the integration kernel");
  }

 private:
  int device_;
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
