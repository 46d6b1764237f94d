#include <gmock/gmock.h>

#include <random>

#include "common/tree_format.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

/// A square of unit boxes, each outside, inner or boundary at random.
struct Grid {
  static constexpr int kSide = 512;
  using Corner = std::array<int, 2>;
  using Group = std::pair<std::array<double, 4>, bool>;  // its hull, and whether it has an inner box

  std::vector<std::uint8_t> kinds;

  explicit Grid(double density) {
    std::mt19937 random(7);
    std::discrete_distribution<int> kind{1 - density, density / 8, density * 7 / 8};
    for (int i = 0; i < kSide * kSide; ++i) kinds.push_back(kind(random));
  }

  /// With cuts of both kinds, and at uneven places.
  void encode(Corner lo, Corner hi, std::vector<std::uint8_t>& bytes) const {
    const int axis = hi[0] - lo[0] >= hi[1] - lo[1] ? 0 : 1, length = hi[axis] - lo[axis];
    if (length == 1) return bytes.push_back(kinds[lo[0] * kSide + lo[1]]);
    Corner below = hi, above = lo;
    below[axis] = above[axis] = lo[axis] + (length % 2 == 0 && length < 100 ? length / 2 : length / 3);
    if (2 * below[axis] == lo[axis] + hi[axis]) {
      bytes.push_back(tree::kHalve + axis);
    } else {
      bytes.insert(bytes.end(), {tree::kCut, static_cast<std::uint8_t>(axis)});
      std::ranges::copy(std::bit_cast<std::array<std::uint8_t, 8>>(1.0 * below[axis]), std::back_inserter(bytes));
    }
    encode(lo, below, bytes);
    encode(above, hi, bytes);
  }

  /// Erases the boxes that are joined to one, by faces or corners.
  Group flood(Corner from) {
    Group group{{kSide, 0, kSide, 0}, false};
    for (std::vector<Corner> open{from}; !open.empty();) {
      const auto [x, y] = open.back();
      open.pop_back();
      if (std::min(x, y) < 0 || std::max(x, y) >= kSide || kinds[x * kSide + y] == tree::kOutside) continue;
      group.second |= std::exchange(kinds[x * kSide + y], tree::kOutside) == tree::kInner;
      auto& hull = group.first;
      hull = {std::min(hull[0], x + 0.0), std::max(hull[1], x + 1.0), std::min(hull[2], y + 0.0),
              std::max(hull[3], y + 1.0)};
      for (int step = 0; step < 9; ++step) open.push_back({x + step / 3 - 1, y + step % 3 - 1});
    }
    return group;
  }
};

// Near a density of 0.41 groups of every size occur, and wind through many of the pieces that the threads share.
TEST(Census, FindsTheGroupsOfAFloodFill) {
  for (const double density : {0.1, 0.4, 0.42, 0.9}) {
    Grid grid(density);
    std::vector<std::uint8_t> bytes;
    grid.encode({0, 0}, {Grid::kSide, Grid::kSide}, bytes);
    ThreadPool pool(3);
    const Census census = take_census(bytes, Box(2, {0, Grid::kSide}), pool);
    EXPECT_EQ(census.inner.boxes, std::ranges::count(grid.kinds, tree::kInner));
    EXPECT_EQ(census.boundary.volume * Grid::kSide * Grid::kSide, std::ranges::count(grid.kinds, tree::kBoundary));

    std::vector<Grid::Group> groups;
    for (int i = 0; i < std::ssize(grid.kinds); ++i) {
      if (grid.kinds[i] != tree::kOutside) groups.push_back(grid.flood({i / Grid::kSide, i % Grid::kSide}));
    }
    EXPECT_EQ(census.parts, std::ranges::count(groups, true, &Grid::Group::second));
    EXPECT_EQ(census.undecided_parts, std::ranges::count(groups, false, &Grid::Group::second));
    ASSERT_EQ(census.largest_parts.size(), std::min<std::size_t>(groups.size(), 100));
    for (const auto& [hull, has_inner] : census.largest_parts) {
      const Grid::Group found{{hull[0].lo, hull[0].hi, hull[1].lo, hull[1].hi}, has_inner};
      EXPECT_NE(std::ranges::find(groups, found), groups.end());
    }
  }
}

TEST(Census, GivesTheExactHullsOfALargePavingOnAnyNumberOfThreads) {
  const Solved result =
      solved(job("equations = 'y = (a^2 - 1)^2 + b^2 + c^2'\nparameters = { a = [-2, 3], b = [-2, "
                 "1.1], c = [-1, 2] }\nerrors.y.abs = 0.5\nsearch.gap = 0.03",
                 "t,y\n0,0\n"));
  ASSERT_GT(result.outcome.tree.size(), 1U << 19);
  std::array<Census::Kind, 2> expected;
  result.for_each_box([&](const Box& box, bool inner) {
    ++expected[inner ? 1 : 0].boxes;
    include(expected[inner ? 1 : 0].hull, box);
  });
  const auto same = [](Bounds a, Bounds b) { return a.lo == b.lo && a.hi == b.hi; };
  for (const int threads : {1, 5}) {
    ThreadPool pool(threads);
    const Census census = take_census(result.outcome.tree, searched_prior(result.problem), pool);
    EXPECT_EQ(census.boundary.boxes, expected[0].boxes);
    EXPECT_EQ(census.inner.boxes, expected[1].boxes);
    EXPECT_TRUE(std::ranges::equal(census.hull, expected[0].hull, same));
    EXPECT_TRUE(std::ranges::equal(census.inner.hull, expected[1].hull, same));
    EXPECT_EQ(census.inner.volume, result.census.inner.volume);
    EXPECT_EQ(census.parts, 2);
  }
}

}  // namespace
}  // namespace pavior::test
