// Stands in for devices.cu in a build without the CUDA toolkit.
#include "kernels/cuda/device.h"

namespace pavior {

std::vector<std::unique_ptr<Device>> open_cuda_devices() {
  throw BackendUnavailable("this pavior was built without the CUDA toolkit");
}

}  // namespace pavior
