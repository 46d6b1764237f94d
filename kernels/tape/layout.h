// Gives each needed node of a tape its place in a kernel's work space.
#pragma once

#include <vector>

#include "kernels/tape/plan.h"

namespace pavior {

struct Expansion {
  int order = 1;  ///< coefficients in time
  int variables = 0;
  int degree = 0;
  bool keep_all_orders = true;
  bool turned = false;  ///< each input that is a variable depends on all variables
};

/// A `Program` before it is packed into a plan.
struct Layout {
  std::vector<Node> nodes;
  std::vector<Term> terms;
  std::vector<int> support, results;
  std::vector<Partial> partials;
  std::vector<int> node_of;  ///< for each node of the tape, or -1
  int states = 0, order = 1, storage = 0, norm_storage = 0;
  bool reads_states = false, reads_time = false, nonlinear = false, switches = false;
  bool convolves_states = false;  ///< some node reads a lower order of one that depends on a state
  double operations = 0;          ///< multiplications in one evaluation, roughly
};

/// What to compute of a tape.
struct Wanted {
  bool results = true;
  int columns = 0;  ///< the partials whose column is below this
  std::vector<int> nodes = {};
};

Layout lay_out(const Tape& tape, const Wanted& wanted, Expansion expansion);

std::vector<Smoothness> smoothness_of_results(const Tape& tape);

}  // namespace pavior
