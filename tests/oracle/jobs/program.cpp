#include "tests/oracle/jobs/program.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <iostream>

#include "client/cli/cli.h"
#include "server/service/server.h"
#include "tests/oracle/jobs/writing/files.h"

namespace pavior::oracle {
namespace {

class Redirection {
 public:
  Redirection(int descriptor, const std::filesystem::path& file) : descriptor_(descriptor), saved_(dup(descriptor)) {
    std::filesystem::remove(file);  // truncating would wait for the disk
    const int opened = open(file.c_str(), O_WRONLY | O_CREAT, 0600);
    if (opened < 0 || saved_ < 0) throw std::runtime_error("cannot write " + file.string());
    point_to(opened);
  }
  ~Redirection() { point_to(saved_); }
  Redirection(const Redirection&) = delete;
  Redirection& operator=(const Redirection&) = delete;

 private:
  void point_to(int target) const {
    std::cout.flush();
    std::fflush(nullptr);
    dup2(target, descriptor_);
    close(target);
  }

  int descriptor_, saved_;
};

int spawned(const char* program, const char* const* argv) {
  pid_t child = 0;
  int status = 0;
  if (posix_spawn(&child, program, nullptr, nullptr, const_cast<char* const*>(argv), environ) != 0 ||
      waitpid(child, &status, 0) != child)
    throw std::runtime_error(std::string("cannot run ") + program);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

}  // namespace

Reply run_pavior(const std::vector<std::string>& arguments, const std::filesystem::path& folder) {
  std::vector<const char*> argv{"pavior"};
  for (const std::string& argument : arguments) argv.push_back(argument.c_str());
  argv.push_back(nullptr);
  int status = 0;
  {
    const Redirection output(STDOUT_FILENO, folder / "output"), errors(STDERR_FILENO, folder / "errors");
    std::optional<Server> server;
    Hosting hosting;
    hosting.configure_logging = configure_logging;
    hosting.embed = [&] { return server.emplace(ServerOptions{}).channel(); };
    const char* program = std::getenv("PAVIOR_PROGRAM");
    status = program != nullptr ? spawned(program, argv.data())
                                : run_cli(static_cast<int>(argv.size()) - 1, argv.data(), hosting);
  }
  return {status, text_of(folder / "output"), text_of(folder / "errors")};
}

}  // namespace pavior::oracle
