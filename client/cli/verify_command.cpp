#include <fmt/format.h>
#include <grpcpp/client_context.h>

#include <random>

#include "client/cli/connection.h"
#include "client/job/job_file.h"
#include "client/job/uncertain_values.h"
#include "client/results/box_index.h"
#include "common/earlier_proofs.h"
#include "common/input_error.h"

namespace pavior {
namespace {

constexpr int kPointsPerSample = 16, kIntegrationsPerBox = 64;
/// The simulated points are dealt out to so many choices of the uncertain values: all low, all high, and mixed ones.
constexpr int kExtremes = 8;

/// What was found of some boxes that should all fit, or all not.
struct Agreement {
  int asked = 0, confirmed = 0, contradicted = 0;
  tree::Box example;  ///< the first that was contradicted

  void add(std::span<const tree::Box> boxes, const v1::ClassifyResponse& response, bool should_fit) {
    asked += static_cast<int>(boxes.size());
    for (int i = 0; i < response.verdicts_size(); ++i) {
      const v1::Verdict& verdict = response.verdicts(i);
      if (!(should_fit ? verdict.some_misfit() : verdict.some_fit())) {
        confirmed += verdict.some_undecided() ? 0 : 1;
      } else if (contradicted++ == 0) {
        example = boxes[i];
      }
    }
  }
};

class Verifier {
 public:
  Verifier(const CommonArguments& common, const VerifyArguments& arguments, const Hosting& hosting)
      : common_(common),
        samples_(arguments.samples),
        paving_(read_result(arguments.folder)),
        index_(paving_),
        stub_(connect(common, hosting)) {
    job_ = read_job(common.job, true).job;
    if (const std::string warning = earlier_proof_warning(job_, paving_.numerical_version, paving_.backend);
        !warning.empty())
      fmt::print("Warning: {}\n", warning);
    if (paving_.threshold) job_.mutable_search()->set_threshold(*paving_.threshold);
    const std::int64_t stated = job_.search().outliers();
    job_.mutable_search()->set_outliers(paving_.outliers.value_or(stated));
    if (paving_.outliers.value_or(stated) != stated) {
      fmt::print("The result allows {} outliers where the job allows {}. It is checked as it stands.\n",
                 *paving_.outliers, stated);
    }
    if (paving_.error_factor != "1") {
      job_.mutable_error_factor()->set_text(paving_.error_factor);
      fmt::print("The result multiplies the job's error bounds by {}. It is checked as it stands.\n",
                 printable(paving_.error_factor));
    }
    const v1::Accepted job = classify(request_for(job_), {}).job();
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
    const std::vector<tree::Box> inside = inner_points(), outside = outside_points();
    prove(inside, true, "points of inner boxes", "auto", 1);
    prove(outside, false, "points outside the paving", "auto", 1);
    check_inner_boxes();
    simulate(inside, true, "points of inner boxes");
    simulate(outside, false, "points outside the paving");
    if (faults_ > 0) {
      fmt::print("\nThis is not a valid result of this job.\n");
      return kFailed;
    }
    fmt::print(
        "\nNo fault was found. Every box was checked for the first three lines; the rest are samples.\n"
        "Not established: that no fitting vector lies outside the paving, or that the other inner boxes fit.\n"
        "Only solving the job again proves that. All checks share pavior's model reader, and all but the\n"
        "simulations its arithmetic.\n");
    return kDone;
  }

 private:
  v1::ClassifyRequest request_for(const v1::Job& job, const std::string& method = "auto") const {
    CommonArguments options = common_;
    options.method = method;
    v1::ClassifyRequest request;
    *request.mutable_job() = job;
    *request.mutable_options() = options_of(options);
    return request;
  }

  v1::ClassifyResponse classify(v1::ClassifyRequest request, std::span<const tree::Box> boxes) {
    for (const tree::Box& box : boxes) {
      for (const tree::Side side : box) {
        request.add_ends(side.lo);
        request.add_ends(side.hi);
      }
    }
    Call context(common_);
    v1::ClassifyResponse response;
    check_call(stub_->Classify(&context, request, &response), context, common_);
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

  std::string text_of(const tree::Box& box) const {
    std::string text;
    for (std::size_t v = 0; v < box.size(); ++v) {
      text += " " + printable(paving_.parameters[v]) +
              (box[v].width() > 0 ? fmt::format("=[{}, {}]", box[v].lo, box[v].hi) : fmt::format("={}", box[v].lo));
    }
    return text;
  }

  /// `agree` and `disagree` say what the boxes did.
  void report(const Agreement& found, const std::string& what, const std::string& agree, const std::string& disagree) {
    const int undecided = found.asked - found.confirmed;
    if (found.contradicted + found.confirmed == 0)
      return fmt::print("open   none of {} {} could be decided\n", found.asked, what);
    state(found.contradicted == 0,
          fmt::format("{} of {} {} {}{}", found.confirmed, found.asked, what, agree,
                      undecided > 0 ? fmt::format("; {} stay undecided", undecided) : ""),
          fmt::format("{} of {} {} {}, such as{}", found.contradicted, found.asked, what, disagree,
                      text_of(found.example)));
  }

  /// Reports whether `boxes` are what the paving says: that they fit, or that they do not.
  void prove(const std::vector<tree::Box>& boxes, bool should_fit, const std::string& what, const std::string& method,
             int integrations) {
    if (boxes.empty()) return fmt::print("none   there are no {}\n", what);
    v1::ClassifyRequest request = request_for(job_, method);
    request.set_integrations(integrations);
    Agreement found;
    found.add(boxes, classify(request, boxes), should_fit);
    report(found, what, should_fit ? "are proved to fit" : "are proved not to fit", should_fit ? "do not fit" : "fit");
  }

  /// Likewise. The paving's promise is for every choice of the uncertain values, and the extreme ones break it first.
  void simulate(std::span<const tree::Box> points, bool should_fit, const std::string& what) {
    if (points.empty()) return;
    Agreement found;
    for (int choice = 0; choice < kExtremes; ++choice) {
      const std::size_t first = points.size() * choice / kExtremes;
      const auto part = points.subspan(first, points.size() * (choice + 1) / kExtremes - first);
      v1::ClassifyRequest request =
          request_for(at_extremes(job_, [&] { return choice < 2 ? choice == 1 : share() < 0.5; }));
      request.set_simulate(true);
      v1::ClassifyResponse response;
      try {
        response = classify(request, part);
        if (!response.simulated()) return fmt::print("open   this server is too old to simulate the {}\n", what);
      } catch (const InputError&) {
        response.Clear();  // an end of a range may leave the model undefined, as a divisor of zero does
      }
      found.add(part, response, should_fit);
    }
    const std::string fit = "fit in a plain simulation", misfit = "do not " + fit;
    report(found, what, should_fit ? fit : misfit, should_fit ? misfit : fit);
  }

  std::vector<tree::Box> inner_points() {
    std::vector<tree::Box> points;
    for (int i = 0; i < samples_ * kPointsPerSample && !inner_.empty(); ++i) {
      points.push_back(point_of(paving_.box(inner_[random_() % inner_.size()]), i % 4 != 0));
    }
    return points;
  }

  // Most are a short way from a box, where a lost vector would lie; the rest are anywhere in the prior.
  std::vector<tree::Box> outside_points() {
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
    return points;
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
    prove(boxes, true, fmt::format("inner boxes, integrated again by '{}',", method), method, kIntegrationsPerBox);
  }

  const CommonArguments& common_;
  int samples_;
  StoredResult paving_;
  BoxIndex index_;
  std::unique_ptr<v1::Pavior::Stub> stub_;
  v1::Job job_;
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
