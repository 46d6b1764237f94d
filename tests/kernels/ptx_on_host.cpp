// Runs the library that ptx_test.py makes of nvcc's PTX as a device, and prints the methods that differ from the CPU:
// first as it is, and then with the wrong rounding mode.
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
  for (const auto& [faulty, boxes] : {std::pair(false, kBoxes), std::pair(true, 2)}) {
    options.rounds_to_nearest = faulty;
    for (const pavior::Method method : pavior::differing_methods(*pavior::test::host_device(options), boxes))
      std::cout << static_cast<int>(method) << ' ';
    std::cout << '\n';
  }
  return 0;
}
