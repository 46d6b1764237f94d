#include "client/report/report.h"

#include <fmt/core.h>

#include "client/report/figures.h"
#include "client/report/job_text.h"
#include "client/report/likelihood_text.h"
#include "client/report/profile_figure.h"
#include "client/report/summary_text.h"
#include "client/report/svg.h"

namespace pavior {
namespace {

using svg::escaped;

constexpr int kMostSeries = 24, kMostParts = 10;

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none';style-src 'unsafe-inline';script-src 'unsafe-inline'">
<style>
body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:66rem;margin:auto;padding:1rem;overflow-wrap:anywhere}
h1{font-size:1.6rem;margin-bottom:0}h2{font-size:1.2rem;margin-top:2rem;break-after:avoid}
.warning{border-left:.3rem solid #d98a00;background:#fff6e5;padding:.4rem .7rem}
.verdict{font-size:1.15rem}p{max-width:46rem}
table{border-collapse:collapse;font-variant-numeric:tabular-nums}
th,td{text-align:left;padding:.25rem 1.2rem .25rem 0;border-bottom:1px solid #ccc;overflow-wrap:normal}
.scroll,figure div{overflow-x:auto}
figure{display:inline-block;vertical-align:top;margin:.5rem 1rem .5rem 0;max-width:100%;break-inside:avoid}
svg{max-width:100%;height:auto}
figcaption,footer{font-size:.9rem;color:#444}figcaption{width:0;min-width:100%}
figcaption i{display:inline-block;width:.8em;height:.8em;margin-right:.3em;print-color-adjust:exact}
pre{font-size:.85rem;white-space:pre-wrap;background:#f4f4f4;padding:.8rem}
@media screen and (max-width:34rem){svg{font-size:16px}h1{font-size:1.35rem}figure{margin-right:0}
table,tbody,tr,td{display:block}tr:first-child{display:none}tr{border-bottom:1px solid #ccc;padding:.4rem 0}
td{display:flex;flex-wrap:wrap;justify-content:flex-end;gap:0 .5rem;border:0;padding:0;text-align:right;font-size:.88rem}td:first-child{justify-content:flex-start;font-weight:bold;font-size:1rem}
td+td::before{content:attr(data-name);color:#555;text-align:left;flex:1 0 auto}}
@media print{button{display:none}svg{min-width:0!important}}
</style>
)";

constexpr const char* kScript = R"(<script>
for (const figure of document.querySelectorAll("figure")) figure.querySelector("button").onclick = () => {
  const svg = figure.querySelector("svg"), link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], {type: "image/svg+xml"}));
  link.download = svg.querySelector("title").textContent.replace(/[^\p{L}\p{N}]+/gu, "-") + ".svg";
  link.click();
};
</script>
)";

std::string paragraph(const std::string& text) { return "<p>" + escaped(text, 20000) + "</p>\n"; }

std::string table(const std::vector<std::vector<std::string>>& rows) {
  std::string html = R"(<div class="scroll"><table>)";
  for (const auto& row : rows) {
    html += "<tr>";
    // A phone shows each row as a list, and each cell beside its heading.
    for (std::size_t c = 0; c < row.size(); ++c)
      html += &row == rows.data() ? "<th>" + escaped(row[c]) + "</th>"
                                  : fmt::format(R"(<td data-name="{}">{}</td>)", escaped(rows[0][c]), escaped(row[c]));
    html += "</tr>\n";
  }
  return html + "</table></div>\n";
}

std::string ranges_table(const Result& result) {
  const v1::Summary& s = result.summary;
  std::vector<std::vector<std::string>> rows{
      {"", "everything that fits is in", "proved fits span", "bounded by", "prior"}};
  for (int i = 0; i < s.hull_size(); ++i) {
    const v1::Interval& prior = result.job.prior(i);
    rows.push_back({result.job.parameters(i), range_text(s.hull(i), true),
                    s.inner().hull().empty() ? "none" : range_text(s.inner().hull(i), false), bound_text(result, i),
                    fmt::format("[{:.12g}, {:.12g}]", prior.lo(), prior.hi())});
    if (s.best().vector_size() >= s.hull_size())
      rows.back().insert(rows.back().begin() + 3, fmt::format("{:.6g}", s.best().vector(i)));
  }
  for (std::vector<std::string>& row : derived_rows(s)) {
    if (s.best().vector_size() >= s.hull_size()) row.insert(row.begin() + 3, "");
    rows.push_back(std::move(row));
  }
  if (s.best().vector_size() >= s.hull_size()) rows[0].insert(rows[0].begin() + 3, "best found");
  return table(rows);
}

std::string parts_table(const Result& result) {
  const auto& parts = result.summary.part_ranges();
  if (parts.size() < 2) return "";
  std::vector<std::vector<std::string>> rows{{""}};
  for (const std::string& name : result.job.parameters()) rows[0].push_back(name);
  for (int p = 0; p < std::min(parts.size(), kMostParts); ++p) {
    rows.push_back({parts[p].has_inner() ? fmt::format("part {}", p + 1) : "undecided"});
    for (const v1::Interval& range : parts[p].hull()) rows.back().push_back(range_text(range, true));
  }
  return table(rows);
}

std::string advice_list(const v1::Summary& summary) {
  std::string items;
  for (const std::string& advice : summary.advice()) items += "<li>" + escaped(advice, 2000) + "</li>";
  return items.empty() ? "" : "<ul>" + items + "</ul>\n";
}

std::string likelihood_section(const Result& result) {
  if (!result.summary.has_likelihood()) return "";
  const TextTable modes = modes_table(result);
  return (modes.empty() ? "" : table(modes)) + paragraph(undetermined_text(result) + threshold_text(result)) +
         paragraph(proof_text(result));
}

std::string blame_list(const v1::Summary& summary) {
  const std::vector<std::string> lines = blame_lines(summary);
  if (lines.empty()) return "";
  std::string html = paragraph(lines[0]) + "<ul>";
  for (std::size_t i = 1; i < lines.size(); ++i) html += "<li>" + escaped(lines[i]) + "</li>";
  return html + "</ul>\n";
}

std::string data_legend(const std::vector<SeriesPlot>& plots, const v1::Summary& s, bool banded) {
  const auto noisy = std::ranges::count(plots, true, &SeriesPlot::noisy);
  std::string text = fmt::format("Each bar is a measurement with {}.",
                                 noisy == 0                   ? "its error bound"
                                 : noisy == std::ssize(plots) ? "one standard deviation"
                                                              : "its error bound, or one standard deviation");
  if (banded)
    text +=
        " The band holds every solution that fits. It is proved at about 100 points, and drawn straight between them.";
  const bool fitted = std::ranges::any_of(plots, [](const SeriesPlot& plot) {
    return std::ranges::any_of(plot.points, [](const PlotPoint& point) { return !std::isnan(point.model); });
  });
  if (fitted)
    text += fmt::format(
        " The line is the {}, with any uncertain constant or start at its middle. Below it are its residuals: measured "
        "less model.",
        s.hull().empty() ? "vector that came closest" : "best vector that was found");
  return s.conflict().empty() && s.broken().empty() ? text : text + " Crosses mark the measurements named above.";
}

std::string data_section(const v1::Job& job, const Result& result,
                         const std::function<v1::Rows(const std::string&)>& bands, const Residuals& residuals) {
  const std::vector<SeriesPlot> plots = series_plots(job, result, kMostSeries, residuals);
  std::string figures;
  bool banded = false;
  for (auto plot = plots.begin(); plot != plots.end();) {
    const std::string& experiment = plot->experiment;
    // A model of several variables has no band over one of them.
    const v1::Measurement& first = plot->points[0].measurement;
    const bool one_variable = first.predictors_size() == (first.time().empty() ? 1 : 0);
    const v1::Rows rows = one_variable && !result.summary.hull().empty() ? bands(experiment) : v1::Rows();
    banded = banded || !rows.times().empty();
    for (; plot != plots.end() && plot->experiment == experiment; ++plot) figures += series_figure(*plot, rows);
    if (!rows.breakdown().empty()) figures += paragraph("The band is incomplete: " + rows.breakdown() + ".");
  }
  std::ptrdiff_t outputs = 0;
  for (const v1::Experiment& experiment : experiments_of(job))
    outputs += std::ranges::count_if(experiment.series(),
                                     [](const v1::Series& series) { return !series.measurements().empty(); });
  if (outputs > kMostSeries)
    figures += paragraph(fmt::format("Only {} of {} outputs are drawn.", kMostSeries, outputs));
  return "<h2>The data</h2>\n" + paragraph(data_legend(plots, result.summary, banded)) + figures;
}

}  // namespace

std::string report_html(const v1::Job& job, const Result& result,
                        const std::function<v1::Rows(const std::string&)>& bands, const Residuals& residuals) {
  const v1::Summary& s = result.summary;
  std::string html = kHead;
  html += fmt::format("<title>{0}</title>\n<h1>{0}</h1>\n",
                      escaped(job.title().empty() ? "The parameters that fit" : job.title()));
  const char* meaning = s.hull().empty() ? ""
                        : s.inner().count() == 0
                            ? " No values are proved to fit, and none outside these ranges can."
                            : " Some values are proved to fit the data, and none outside these ranges can.";
  html += fmt::format(R"(<p class="verdict"><b>{}</b>{}</p>)", escaped(verdict_text(s), 1000), meaning);
  for (const std::string& warning : s.warnings())
    html += fmt::format(R"(<p class="warning"><b>Warning:</b> {}</p>)", escaped(warning, 2000));
  html += blame_list(s) + advice_list(s);
  if (!s.hull().empty())
    html += ranges_table(result) + paragraph(shape_text(result)) + parts_table(result) + likelihood_section(result) +
            corner_figure(result) + profile_figures(result);
  html += data_section(job, result, bands, residuals);
  html += "<h2>The search</h2>\n" + paragraph(cost_text(s)) + gap_figure(s);
  html += "<h2>The job</h2>\n<pre>" + escaped(job_text(job), 100000) + "</pre>\n";
  html += fmt::format(
      "<footer>{} Made by pavior " PAVIOR_VERSION ".</footer>\n",
      s.has_likelihood()
          ? "The proof takes the equations and the prior as true."
          : "The proof takes the equations, the prior and the error bounds as true. It is not a confidence interval.");
  return html + kScript + "</html>\n";
}

}  // namespace pavior
