#include "client/results/result_files.h"

#include <fmt/compile.h>
#include <fmt/format.h>
#include <unistd.h>

#include <bit>
#include <cstring>
#include <fstream>
#include <nlohmann/json.hpp>
#include <utility>

#include "client/results/inference_json.h"
#include "client/tables/records.h"
#include "client/tables/text_file.h"
#include "common/paving.h"

namespace pavior {
namespace {

using Json = nlohmann::ordered_json;

/// A file under a temporary name until `commit`.
class PendingFile {
 public:
  explicit PendingFile(std::filesystem::path path)
      : path_(std::move(path)),
        temporary_(path_.string() + fmt::format(".{}.partial", getpid())),
        stream_(temporary_, std::ios::binary) {}
  ~PendingFile() {
    std::error_code ignored;
    std::filesystem::remove(temporary_, ignored);
  }

  void write(std::string_view bytes) {
    stream_.write(bytes.data(), std::ssize(bytes)).flush();
    if (!stream_) throw std::runtime_error(fmt::format("cannot write '{}': {}", path_.string(), std::strerror(errno)));
  }
  void commit() { std::filesystem::rename(temporary_, path_); }

 private:
  std::filesystem::path path_, temporary_;
  std::ofstream stream_;
};

/// Neighbouring boxes share their faces, so nearly every number has just been printed.
class NumberCache {
 public:
  static constexpr std::size_t kLongest = 32;

  /// Writes a comma and the shortest digits that read back as x. It may scribble on kLongest bytes.
  char* append(char* to, double x) {
    const auto bits = std::bit_cast<std::uint64_t>(x);
    Entry& entry = entries_[bits * 0x9e3779b97f4a7c15 >> 54];
    if (entry.length == 0 || entry.bits != bits) {
      entry.bits = bits;
      entry.length = fmt::format_to(entry.text, FMT_COMPILE(",{}"), x) - entry.text;
    }
    std::memcpy(to, entry.text, kLongest);
    return to + entry.length;
  }

 private:
  struct Entry {
    std::uint64_t bits = 0;
    std::ptrdiff_t length = 0;
    char text[kLongest]{};
  };
  std::vector<Entry> entries_ = std::vector<Entry>(1024);
};

void write_paving(const Result& result, PendingFile& file) {
  const v1::Accepted& job = result.job;
  std::string header = "kind";
  for (const std::string& name : job.parameters())
    header += "," + csv_cell(name + "_lo") + "," + csv_cell(name + "_hi");
  file.write(header + "\n");

  constexpr std::ptrdiff_t kFlushAt = 1 << 18;
  std::vector<char> buffer(kFlushAt + (2 * job.prior_size() + 1) * NumberCache::kLongest);
  char* end = buffer.data();
  NumberCache numbers;
  Paving(job).boxes(result.tree, [&](const tree::Box& box, bool inner) {
    end = std::ranges::copy(std::string_view(inner ? "inner" : "boundary"), end).out;
    for (const tree::Side side : box) end = numbers.append(numbers.append(end, side.lo), side.hi);
    *end++ = '\n';
    if (end - buffer.data() >= kFlushAt) file.write({buffer.data(), std::exchange(end, buffer.data())});
  });
  file.write({buffer.data(), end});
}

void write_fits(const Result& result, const std::filesystem::path& path) {
  std::vector<std::string> names;
  for (const std::string& name : result.job.parameters()) names.push_back(csv_cell(name));
  std::string text = fmt::format("{}\n", fmt::join(names, ","));
  std::size_t written = 0;
  for (const double x : result.summary.fits())
    text += fmt::format("{}{}", x, ++written % names.size() == 0 ? '\n' : ',');
  PendingFile file(path);
  file.write(text);
  file.commit();
}

Json hull_json(const v1::Accepted& job, const google::protobuf::RepeatedPtrField<v1::Interval>& hull) {
  Json json;
  for (int i = 0; i < std::min(hull.size(), job.parameters_size()); ++i)
    json[job.parameters(i)] = {hull[i].lo(), hull[i].hi()};
  return json;
}

Json list_json(const google::protobuf::RepeatedPtrField<std::string>& names) {
  return std::vector(names.begin(), names.end());
}

Json citations_json(const google::protobuf::RepeatedPtrField<v1::Citation>& citations) {
  Json list = Json::array();
  for (const v1::Citation& c : citations) {
    list.push_back({{"experiment", c.experiment().empty() ? Json() : Json(c.experiment())},
                    {"output", c.output()},
                    {"time", rough_value(c.measurement().time())},
                    {"value", rough_value(c.measurement().value())},
                    {"file", c.file()},
                    {"line", c.measurement().line()}});
  }
  return list;
}

Json parts_json(const Result& result) {
  Json list = Json::array();
  for (const v1::Summary::Part& part : result.summary.part_ranges())
    list.push_back({{"has_inner", part.has_inner()}, {"hull", hull_json(result.job, part.hull())}});
  return list;
}

Json bounded_by_json(const Result& result) {
  Json json;
  for (int i = 0; i < result.summary.hull_size(); ++i) json[result.job.parameters(i)] = bounded_by(result, i);
  return json;
}

Json standing_json(const v1::Standing& standing) {
  return {{"closed", standing.closed()}, {"open_share", standing.open_share()}};
}

Json statistics_json(const v1::Summary& summary) {
  Json list = Json::array();
  for (const v1::PartStatistics& s : summary.statistics())
    list.push_back({{"part", s.part()}, {"calls", s.calls()}, {"cost", s.cost()}, {"yield", s.yield()}});
  return list;
}

Json best_json(const v1::Accepted& job, const v1::Best& best) {
  Json vector = Json::object();
  for (int i = 0; i < std::min(best.vector_size(), job.parameters_size()); ++i)
    vector[job.parameters(i)] = best.vector(i);
  const double lower = std::max(best.objective().lo(), std::numeric_limits<double>::lowest());  // JSON has no infinity
  return {{"vector", vector}, {"objective", {lower, best.objective().hi()}}};
}

Json logarithmic_json(const v1::Accepted& job) {
  Json names = Json::array();
  for (int v = 0; v < job.logarithmic_size(); ++v) {
    if (job.logarithmic(v)) names.push_back(job.parameters(job.axes(v)));
  }
  return names;
}

}  // namespace

double rough_value(const std::string& text) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  return *end == '/' ? value / std::strtod(end + 1, nullptr) : value;
}

std::array<std::string_view, 2> bounded_by(const Result& result, int parameter) {
  const v1::Interval &prior = result.job.prior(parameter), &outer = result.summary.hull(parameter);
  const auto& inner = result.summary.inner().hull();
  return {outer.lo() > prior.lo()                                 ? "data"
          : !inner.empty() && inner[parameter].lo() <= prior.lo() ? "prior"
                                                                  : "undecided",
          outer.hi() < prior.hi()                                 ? "data"
          : !inner.empty() && inner[parameter].hi() >= prior.hi() ? "prior"
                                                                  : "undecided"};
}

std::string summary_json(const Result& result) {
  const v1::Summary& s = result.summary;
  const std::string& method = v1::Method_Name(result.job.method());
  const auto text_or_null = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
  Json json{{"format_version", kResultFormatVersion},
            {"numerical_version", s.numerical_version() == 0 ? Json() : Json(s.numerical_version())},
            {"status", lower_case(v1::Summary::Status_Name(s.status()))},
            {"reason", text_or_null(s.reason())},
            {"warnings", list_json(s.warnings())},
            {"parameters", list_json(result.job.parameters())},
            {"prior", hull_json(result.job, result.job.prior())},
            {"inner", {{"boxes", s.inner().count()}, {"volume", s.inner().volume()}}},
            {"boundary", {{"boxes", s.boundary().count()}, {"volume", s.boundary().volume()}}},
            {"gap", s.gap()},
            {"hull", hull_json(result.job, s.hull())},
            {"inner_hull", hull_json(result.job, s.inner().hull())},
            {"best", s.has_best() ? best_json(result.job, s.best()) : Json()},
            {"standing", s.has_standing() ? standing_json(s.standing()) : Json()},
            {"advice", list_json(s.advice())},
            {"parts", s.parts()},
            {"undecided_parts", s.undecided_parts()},
            {"touches_prior", touched_edges(result)},
            {"bounded_by", bounded_by_json(result)},
            {"part_ranges", parts_json(result)},
            {"conflict", citations_json(s.conflict())},
            {"always_broken", citations_json(s.broken())},
            {"log_scale", logarithmic_json(result.job)},
            {"without_effect", list_json(s.without_effect())},
            {"failed_share", s.failed_share()},
            {"failure", text_or_null(s.failure())},
            {"outliers", result.job.outliers()},
            {"error_factor", result.job.error_factor().empty() ? "1" : result.job.error_factor()},
            {"method", lower_case(method.substr(method.find('_') + 1))},
            {"integrations", s.integrations()},
            {"largest_batch", s.largest_batch()},
            {"device_share", s.device_share()},
            {"statistics", statistics_json(s)},
            {"backend", s.backend()},
            {"threads", s.threads()},
            {"seconds", s.seconds()}};
  add_inference_json(result, json);
  return json.dump(2) + "\n";
}

std::string snapshot_json(const v1::Accepted& job, const v1::Snapshot& snapshot) {
  Json own{{"seconds", snapshot.seconds()},
           {"hull", hull_json(job, snapshot.hull())},
           {"inner_hull", hull_json(job, snapshot.inner_hull())},
           {"inner", Json::array()},
           {"boundary", Json::array()}};
  const v1::Boxes& boxes = snapshot.boxes();
  for (int i = 0, at = 0; i < boxes.inner_size() && at + 2 * job.parameters_size() <= boxes.ends_size(); ++i) {
    Json box = Json::array();
    for (int p = 0; p < job.parameters_size(); ++p, at += 2) box.push_back({boxes.ends(at), boxes.ends(at + 1)});
    own[boxes.inner(i) ? "inner" : "boundary"].push_back(box);
  }
  return Json{{"snapshot", own}}.dump() + "\n";
}

std::vector<std::string> touched_edges(const Result& result) {
  std::vector<std::string> edges;
  for (const int i : result.job.axes()) {
    if (i >= result.summary.hull_size()) continue;
    if (result.summary.hull(i).lo() <= result.job.prior(i).lo()) edges.push_back(result.job.parameters(i) + "_lo");
    if (result.summary.hull(i).hi() >= result.job.prior(i).hi()) edges.push_back(result.job.parameters(i) + "_hi");
  }
  return edges;
}

void prepare_folder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!error && access(folder.c_str(), W_OK) != 0) error.assign(errno, std::generic_category());
  if (error) throw InputError({}, fmt::format("cannot write to the folder '{}': {}", folder.string(), error.message()));
}

void write_result(const Result& result, const std::filesystem::path& folder) {
  PendingFile paving(folder / "paving.csv"), summary(folder / "summary.json");
  write_paving(result, paving);
  summary.write(summary_json(result));
  std::filesystem::remove(folder / "report.html");
  std::filesystem::remove(folder / "proved_fits.csv");
  paving.commit();
  summary.commit();
  if (!result.summary.fits().empty() && !result.job.parameters().empty())
    write_fits(result, folder / "proved_fits.csv");
}

void write_report(std::string_view html, const std::filesystem::path& folder) {
  PendingFile report(folder / "report.html");
  report.write(html);
  report.commit();
}

}  // namespace pavior
