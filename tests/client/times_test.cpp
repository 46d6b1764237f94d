#include <gmock/gmock.h>

#include "client/tables/clock.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

/// The times with spaces between them, or the refusal.
std::string converted(const std::vector<std::string>& texts, const TimeFormat& format = {"h", "", "", {}, {}}) {
  std::vector<TimeCell> cells;
  cells.reserve(texts.size());
  for (const std::string& text : texts) cells.push_back({text, {"d.csv", static_cast<int>(cells.size()) + 1}});
  std::string times;
  const std::string refused =
      refusal([&] { times = fmt::to_string(fmt::join(Clock(format).convert(cells, true), " ")); });
  return refused == "accepted" ? times : refused;
}

TEST(Times, DatesInEveryUsualFormGiveTheSameExactTimes) {
  const std::vector<std::string> forms[] = {{"2024-02-28 23:50", "2024-03-01 00:00"},
                                            {"2024-02-28T23:50:00.000000000", "2024-03-01"},
                                            {"2024-02-28T22:50Z", "2024-03-01 01:00:00+02:00"},
                                            {"28.02.2024 23:50", "1.3.24 0:00"},
                                            {"2/28/2024 11:50 PM", "3/1/2024 12:00 AM"},
                                            {"28/02/2024 23:50", "01/03/2024 00:00"},
                                            {"28-Feb-2024 23:50", "March 1, 2024, 00:00"},
                                            {"2024/2/28 23:50", "2024/3/1"},
                                            {"23:50:00", "48:00:00"}};
  for (const auto& form : forms) EXPECT_EQ(converted(form), "0 145/6") << form[0];
  EXPECT_EQ(converted({"2024-03-09", "2024-03-02"}, {"days", "", "", {"2024-03-01 12:00", {}}, {}}), "15/2 1/2");
}

TEST(Times, AnAmbiguousCellIsNamedAndAKeySettlesIt) {
  EXPECT_THAT(converted({"01/02/2024", "02/02/2024"}),
              HasSubstr("d.csv:1: '01/02/2024' can be read as several dates; set date_order"));
  EXPECT_THAT(converted({"24/03/01", "24/03/02"}), HasSubstr("date_order"));
  EXPECT_EQ(converted({"01/02/2024", "02/02/2024"}, {"d", "mdy", "", {}, {}}), "0 31");
  EXPECT_THAT(converted({"22:00", "01:30"}),
              HasSubstr("d.csv:2: '01:30' may be on the next day, or out of order; set past_midnight"));
  EXPECT_EQ(converted({"22:00", "01:30"}, {"h", "", "", {}, true}), "0 7/2");
  EXPECT_EQ(converted({"22:00", "01:30"}, {"h", "", "", {}, false}), "41/2 0");
  EXPECT_THAT(converted({"0:00", "1:30"}, {"s", "", "", {}, {}}), HasSubstr("set clock"));
  EXPECT_EQ(converted({"0:00", "1:30"}, {"s", "", "m:ss", {}, {}}), "0 90");
  EXPECT_THAT(converted({"08:00"}, {}), HasSubstr("set time_unit"));
}

TEST(Times, DamageIsNeverReadAsATime) {
  EXPECT_THAT(converted({"2023-02-29"}), HasSubstr("no date of the calendar"));
  EXPECT_THAT(converted({"13/01/2024", "01/13/2024"}), HasSubstr("d.csv:2: '01/13/2024' is no date"));
  EXPECT_THAT(converted({"2024-01-01", "08:00"}), HasSubstr("only one of them has a date"));
  EXPECT_THAT(converted({"2024-01-01 08:00Z", "2024-01-01 09:00"}), HasSubstr("time zone"));
  for (const char* cell : {"8:61", "8:5", "13:00 pm", "2024-01-01 24:00", "1.5", "08:00 CET", "8:00:00.0000001"})
    EXPECT_THAT(converted({"07:00", cell}), HasSubstr("is not a date or a clock time")) << cell;
}

}  // namespace
}  // namespace pavior::test
