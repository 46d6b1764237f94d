// Runs the library that ptx_test.py makes of nvcc's PTX as a device, and prints the methods that differ from the CPU:
// first as it is, then with the wrong rounding mode in the integration, and then in the contraction.
#include <dlfcn.h>

#include <iostream>

#include "server/selftest/selftest.h"
#include "tests/kernels/host_device.h"

int main(int argc, char** argv) {
  constexpr int kBoxes = 37;  // more than a warp
  void* library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : nullptr;
  pavior::test::HostDeviceOptions options;
  if (library != nullptr) options.thread = reinterpret_cast<decltype(options.thread)>(dlsym(library, "run_thread"));
  if (options.thread == nullptr) {
    std::cerr << "usage: pavior_ptx_on_host LIBRARY, which defines run_thread\n";
    return 2;
  }
  for (int fault = 0; fault < 3; ++fault) {
    const int boxes = fault == 0 ? kBoxes : 2;
    options.rounds_to_nearest = fault == 1;
    options.contracts_to_nearest = fault == 2;
    for (const pavior::Method method : pavior::differing_methods(*pavior::test::host_device(options), boxes))
      std::cout << static_cast<int>(method) << ' ';
    std::cout << '\n';
  }
  return 0;
}
