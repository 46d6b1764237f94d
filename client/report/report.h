// report.html: one file that needs no network, and stays small whatever the job.
#pragma once

#include <functional>

#include "client/report/series_plot.h"

namespace pavior {

/// `bands` gives the table of `Predict` for an experiment's measured outputs; its `breakdown` says what is missing.
std::string report_html(const v1::Job& job, const Result& result,
                        const std::function<v1::Rows(const std::string& experiment)>& bands,
                        const Residuals& residuals);

}  // namespace pavior
