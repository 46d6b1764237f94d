// The linearly implicit Euler method with extrapolation, which stops at every switch.
#pragma once

#include <array>
#include <cstdint>
#include <functional>

namespace pavior::oracle {

class Extrapolation {
 public:
  static constexpr int kMostStates = 7;
  /// The time, then the states. A state whose rate was undefined is NaN from there on.
  using Point = std::array<double, kMostStates + 1>;
  /// Fills the derivative of a point, and returns a hash of the sides that the switches take there.
  using Field = std::function<std::uint64_t(const Point&, Point&)>;

  /// Unless it is `stiff`, the steps are explicit.
  Extrapolation(Field field, int states, bool stiff, double tolerance)
      : field_(std::move(field)), size_(states + 1), stiff_(stiff), tolerance_(tolerance) {}

  /// False if it gives up, as at a blow-up or where the solution slides along a switch.
  bool advance(Point& point, double until);

 private:
  using Matrix = std::array<Point, kMostStates + 1>;

  void linearise(const Point& point);
  Matrix inverse_of_step(double h) const;
  bool euler(const Point& point, double length, int parts, Point& change) const;
  int extrapolate(Point& point, double end) const;
  void cross(Point& point, double end) const;

  Field field_;
  int size_;
  bool stiff_;
  double tolerance_, step_ = 0.02;
  int attempts_ = 0, crossings_ = 0;

  // At the start of the step.
  Point slope_{};
  Matrix jacobian_{};
  std::uint64_t sides_ = 0;
};

}  // namespace pavior::oracle
