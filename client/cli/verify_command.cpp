#include <fmt/format.h>
#include <grpcpp/client_context.h>

#include <random>

#include "client/cli/connection.h"
#include "client/job/job_file.h"
#include "client/results/box_index.h"
#include "common/input_error.h"

namespace pavior {
namespace {

constexpr int kPointsPerSample = 16, kIntegrationsPerBox = 64;

class Verifier {
 public:
  Verifier(const CommonArguments& common, const VerifyArguments& arguments, const Hosting& hosting)
      : common_(common),
        samples_(arguments.samples),
        paving_(read_result(arguments.folder)),
        index_(paving_),
        stub_(connect(common, hosting)) {
    *request_.mutable_job() = read_job(common.job, true).job;
    const std::int64_t stated = request_.job().search().outliers();
    request_.mutable_job()->mutable_search()->set_outliers(paving_.outliers.value_or(stated));
    if (paving_.outliers.value_or(stated) != stated) {
      fmt::print("The result allows {} outliers where the job allows {}. It is checked as it stands.\n",
                 *paving_.outliers, stated);
    }
    request_.mutable_job()->mutable_error_factor()->set_text(paving_.error_factor);
    if (paving_.error_factor != "1") {
      fmt::print("The result multiplies the job's error bounds by {}. It is checked as it stands.\n",
                 printable(paving_.error_factor));
    }
    const v1::Accepted job = classify({}, "auto", 1).job();
    if (!std::ranges::equal(job.parameters(), paving_.parameters)) {
      throw InputError({arguments.folder}, "this result has other parameters than the job");
    }
    for (const v1::Interval& side : job.prior()) prior_.push_back({side.lo(), side.hi()});
    for (std::size_t i = 0; i < paving_.size(); ++i) {
      if (paving_.inner[i] && is_in_prior(paving_.box(i))) inner_.push_back(i);
    }
  }

  int run() {
    check_boxes();
    check_inner_points();
    check_outside_points();
    check_inner_boxes();
    if (faults_ > 0) {
      fmt::print("\nThis is not a valid result of this job.\n");
      return kFailed;
    }
    fmt::print(
        "\nNo fault was found. Every box was checked for the first three lines; the rest are samples.\n"
        "Not established: that no fitting vector lies outside the paving, or that the other inner boxes fit.\n"
        "Only solving the job again proves that. These checks share pavior's model reader and arithmetic.\n");
    return kDone;
  }

 private:
  v1::ClassifyResponse classify(const std::vector<tree::Box>& boxes, const std::string& method, int integrations) {
    CommonArguments options = common_;
    options.method = method;
    *request_.mutable_options() = options_of(options);
    request_.set_integrations(integrations);
    request_.clear_ends();
    for (const tree::Box& box : boxes) {
      for (const tree::Side side : box) {
        request_.add_ends(side.lo);
        request_.add_ends(side.hi);
      }
    }
    Call context(common_);
    v1::ClassifyResponse response;
    check_call(stub_->Classify(&context, request_, &response), context, common_);
    if (response.verdicts_size() != std::ssize(boxes)) throw std::runtime_error("the server's answer is incomplete");
    return response;
  }

  void state(bool holds, const std::string& finding, const std::string& fault) {
    fmt::print("{}  {}\n", holds ? "ok   " : "FAULT", holds ? finding : fault);
    faults_ += holds ? 0 : 1;
  }

  bool is_in_prior(BoxIndex::Sides box) const {
    return std::ranges::equal(
        box, prior_, [](tree::Side side, tree::Side prior) { return prior.lo <= side.lo && side.hi <= prior.hi; });
  }

  void check_boxes() {
    int stray = 0;
    tree::Box hull;
    for (std::size_t i = 0; i < paving_.size(); ++i) {
      const auto box = paving_.box(i);
      if (stray == 0 && !is_in_prior(box)) stray = paving_.lines[i];
      if (i == 0) hull.assign(box.begin(), box.end());
      for (std::size_t v = 0; v < hull.size(); ++v)
        hull[v] = {std::min(hull[v].lo, box[v].lo), std::max(hull[v].hi, box[v].hi)};
    }
    state(stray == 0, fmt::format("all {} boxes lie in the prior", paving_.size()),
          fmt::format("the box on line {} leaves the prior", stray));
    const BoxIndex::Pair overlap = index_.find_overlap();
    state(!overlap, "no two boxes overlap",
          overlap ? fmt::format("the boxes on lines {} and {} overlap", paving_.lines[overlap->first],
                                paving_.lines[overlap->second])
                  : "");
    const std::int64_t inner = std::count(paving_.inner.begin(), paving_.inner.end(), true);
    state(hull == paving_.hull && inner == paving_.inner_boxes && std::ssize(paving_) - inner == paving_.boundary_boxes,
          "summary.json has the counts and the ranges of paving.csv",
          "summary.json does not have the counts and the ranges of paving.csv");
  }

  double share() { return static_cast<double>(random_() >> 11) * 0x1p-53; }

  /// Its corners are where a wrong box shows first.
  tree::Box point_of(BoxIndex::Sides box, bool corner) {
    tree::Box point;
    for (const tree::Side side : box) {
      const double x =
          corner ? (share() < 0.5 ? side.lo : side.hi) : std::min(side.lo + share() * side.width(), side.hi);
      point.push_back({x, x});
    }
    return point;
  }

  /// Reports whether `boxes` are what the paving says: that they fit, or that they do not.
  void judge(const std::vector<tree::Box>& boxes, bool should_fit, const std::string& what, const std::string& method,
             int integrations) {
    if (boxes.empty()) return fmt::print("none   there are no {}\n", what);
    const v1::ClassifyResponse response = classify(boxes, method, integrations);
    int confirmed = 0, contradicted = 0;
    std::string example;
    for (int i = 0; i < response.verdicts_size(); ++i) {
      const v1::Verdict& verdict = response.verdicts(i);
      if (!(should_fit ? verdict.some_misfit() : verdict.some_fit())) {
        confirmed += verdict.some_undecided() ? 0 : 1;
        continue;
      }
      for (std::size_t v = 0; contradicted == 0 && v < prior_.size(); ++v) {
        const tree::Side side = boxes[i][v];
        example += " " + printable(paving_.parameters[v]) +
                   (side.width() > 0 ? fmt::format("=[{}, {}]", side.lo, side.hi) : fmt::format("={}", side.lo));
      }
      ++contradicted;
    }
    const auto undecided = std::ssize(boxes) - confirmed;
    if (contradicted == 0 && confirmed == 0)
      return fmt::print("open   none of {} {} could be decided\n", boxes.size(), what);
    state(contradicted == 0,
          fmt::format("{} of {} {} are proved {}to fit{}", confirmed, boxes.size(), what, should_fit ? "" : "not ",
                      undecided > 0 ? fmt::format("; {} stay undecided", undecided) : ""),
          fmt::format("{} of {} {} {}, such as{}", contradicted, boxes.size(), what, should_fit ? "do not fit" : "fit",
                      example));
  }

  void check_inner_points() {
    std::vector<tree::Box> points;
    for (int i = 0; i < samples_ * kPointsPerSample && !inner_.empty(); ++i) {
      points.push_back(point_of(paving_.box(inner_[random_() % inner_.size()]), i % 4 != 0));
    }
    judge(points, true, "points of inner boxes", "auto", 1);
  }

  // Most are a short way from a box, where a lost vector would lie; the rest are anywhere in the prior.
  void check_outside_points() {
    std::vector<tree::Box> points;
    const int wanted = samples_ * kPointsPerSample;
    for (int tries = 0; std::ssize(points) < wanted && tries < 100 * wanted; ++tries) {
      tree::Box near = prior_;
      if (paving_.size() > 0 && tries % 16 != 0) {
        const double reach = tries % 2 == 0 ? 0.1 : 2;
        std::ranges::transform(paving_.box(random_() % paving_.size()), near.begin(), [&](tree::Side side) {
          return tree::Side{side.lo - reach * side.width(), side.hi + reach * side.width()};
        });
      }
      const tree::Box point = point_of(near, false);
      if (is_in_prior(point) && !index_.covers(point)) points.push_back(point);
    }
    judge(points, false, "points outside the paving", "auto", 1);
  }

  void check_inner_boxes() {
    const std::string method = common_.method != "auto"     ? common_.method
                               : paving_.method == "taylor" ? "polynomial"
                                                            : "taylor";
    std::vector<std::size_t> chosen;
    std::ranges::sample(inner_, std::back_inserter(chosen), samples_, random_);
    std::vector<tree::Box> boxes;
    boxes.reserve(chosen.size());
    for (const std::size_t i : chosen) boxes.emplace_back(paving_.box(i).begin(), paving_.box(i).end());
    judge(boxes, true, fmt::format("inner boxes, integrated again by '{}',", method), method, kIntegrationsPerBox);
  }

  const CommonArguments& common_;
  int samples_;
  StoredResult paving_;
  BoxIndex index_;
  std::unique_ptr<v1::Pavior::Stub> stub_;
  v1::ClassifyRequest request_;
  tree::Box prior_;
  std::vector<std::size_t> inner_;
  std::mt19937_64 random_;
  int faults_ = 0;
};

}  // namespace

int verify_command(const CommonArguments& common, const VerifyArguments& arguments, const Hosting& hosting) {
  return Verifier(common, arguments, hosting).run();
}

}  // namespace pavior
