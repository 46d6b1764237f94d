// How a server and a worker are set up. The command line fills these in.
#pragma once

#include <cstdint>
#include <string>

namespace pavior {

/// The contents of PEM files.
struct Certificates {
  std::string authority, chain, key;
};

struct BrokerOptions {
  std::string url;  ///< empty for no cluster
  std::string authority_file, chain_file, key_file, token;
};

struct ServerOptions {
  std::string listen = {};  ///< empty for a server that only its own process can reach
  std::string state = {};   ///< a folder; empty to keep jobs only while the server runs
  Certificates tls = {};    ///< the authority is that of the clients
  std::string tokens = {};  ///< lines of a caller's name and its token
  std::string metrics = {};
  BrokerOptions broker = {};
  int max_running = 2, max_queued = 10000;
  double short_seconds = 1;  ///< after which a job counts as long; only long ones go to the cluster
  double max_seconds = 7 * 86400;
  std::int64_t max_state_mib = 0;  ///< 0 for no limit but the disk's
};

struct WorkerOptions {
  BrokerOptions broker;
  std::string backend = "auto";
  int threads = 0;
};

}  // namespace pavior
