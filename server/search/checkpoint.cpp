// All the state that a search carries from one round to the next.
#include <fmt/format.h>

#include "kernels/version.h"
#include "server/search/archive.h"
#include "server/search/hull_search.h"
#include "server/search/volume_search.h"

namespace pavior {

void Portfolio::transfer(Archive& archive) {
  archive(settings_, turns_, helpers_, cost_, main_cost_, main_boxes_, met_stiffness_);
}

void Portfolio::transfer(Archive& archive, Evidence& e) const {
  int tables = e.tables == nullptr ? 0 : e.tables == &tables_ ? 1 : 2;
  archive(tables, e.kind, e.spare, e.unknown, e.open, e.models, e.influence, e.haste, e.ending, e.centre);
  e.tables = tables == 0 ? nullptr : tables == 1 ? &tables_ : &affine_tables_;
}

void CellTree::transfer(Archive& archive, const std::function<void(Cell&)>& transfer_cell) {
  archive.size_of(nodes_);
  for (Node& node : nodes_) {
    bool has_cell = node.cell != nullptr;
    archive(node.kind, node.axis, node.lower, node.at, has_cell);
    if (has_cell && archive.reading()) node.cell = std::make_unique<Cell>();
    if (has_cell) transfer_cell(*node.cell);
  }
}

void Strategy::transfer(Archive& archive) {
  std::int64_t integrations = engine_.integrations();
  archive(doomed_volume_, failed_before_, integrations);
  engine_.set_integrations(integrations);
  portfolio_.transfer(archive);
  tree_.transfer(archive, [&](Cell& c) {
    archive(c.box, c.tolerance, c.node, c.family, c.doom, c.cuts, c.shrank, c.halvings, c.depth, c.levels, c.paved.tree,
            c.paved.tally);
    portfolio_.transfer(archive, c.evidence);
  });
  archive.size_of(open_);
  for (Cell*& cell : open_) {
    int node = archive.reading() ? 0 : cell->node;
    archive(node);
    cell = tree_.cell_at(node);
  }
}

void VolumeSearch::transfer(Archive& archive) {
  Strategy::transfer(archive);
  archive(started_, settled_, settled_hull_, cost_of_strays_);
}

void HullSearch::transfer(Archive& archive) {
  Strategy::transfer(archive);
  archive(started_, settled_);
  for (Reach& end : ends_) archive(end.inner, end.outer, end.witness);
}

std::string VolumeSearch::signature() const {
  return fmt::format("pavior {} volume {};", kNumericalVersion, epsilon_halvings_);
}
std::string HullSearch::signature() const { return fmt::format("pavior {} hull;", kNumericalVersion); }

std::string Strategy::checkpoint() {
  Archive archive;
  transfer(archive);
  return archive.take().insert(0, signature());
}

void Strategy::resume(std::string_view checkpoint) {
  if (!checkpoint.starts_with(signature())) return;
  Archive archive(checkpoint.substr(signature().size()));
  transfer(archive);
}

}  // namespace pavior
