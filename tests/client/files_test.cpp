#include <gmock/gmock.h>

#include "client/report/summary_text.h"
#include "client/tables/records.h"
#include "client/tables/table.h"
#include "client/tables/text_file.h"
#include "common/tree_reader.h"
#include "tests/support/jobs.h"

namespace pavior::test {
namespace {

using testing::HasSubstr;

/// The columns t and y as "t:y t:y ...", or the refusal.
std::string read(const std::string& bytes, char mark = 0) {
  std::string cells;
  TableFindings findings;
  const std::string refused = refusal([&] {
    for (const TableRow& row : read_table(decode_text(bytes, {"d.csv"}), "d.csv",
                                          {{"t", {}}, {"y", {}, Content::kMeasured}}, {mark}, findings)
                                   .rows) {
      cells += (cells.empty() ? "" : " ") + row.values[0] + ":" + row.values[1];
    }
  });
  return refused == "accepted" ? cells : refused;
}

std::string utf16(std::string_view ascii) {
  std::string bytes = "\xff\xfe";
  for (const char c : ascii) bytes += {c, '\0'};
  return bytes;
}

TEST(Tables, AsPeopleSaveThemReadTheSame) {
  const std::string forms[] = {
      "t,y\n0.5,1.25\n1,\n2,-3\n",
      "\xef\xbb\xbft,y\r\n0.5,1.25\r\n1,NA\r\n2,-3",
      "t,y\r0.5,1.25\r1,NaN\r2,\u22123\r",
      utf16("t\ty\r\n0.5\t1.25\r\n1\t\r\n2\t-3\r\n"),
      "t;y;\xb5g\n0,5;1,25;caf\xe9\n1;;\n2;-3;\n;;\n",
      "sep=;\nt;y\n0,5;1,25\n1;#N/A\n2;-3\n",
      "\"t\",\"y\"\n\"0,5\",\"1,25\"\n\"1\",\"\"\n\"2\",\"-3\"\n",
      "Growth of y with t\n\n Y , note , T \n1.25,\"a, \"\"b\"\"\nc\",0.5\n\n# it's \"late\n,,1\n-3,,2\n",
      "# t y\n0.5   1.25\n1     nan\n2    -3  \n",
      "t,y\n0.5,1.25\n1\nt,y\n2,-3,,\n",
  };
  for (const std::string& form : forms) EXPECT_EQ(read(form), "0.5:1.25 1: 2:-3") << form;
}

TEST(Tables, AnAmbiguousCellIsNamedAndAKeySettlesIt) {
  EXPECT_THAT(read("t;y\n1;1,234\n"), HasSubstr("d.csv:2:3: '1,234' may be a fraction or thousands"));
  EXPECT_THAT(read("t;y\n1;1.234\n"), HasSubstr("decimal = "));
  EXPECT_THAT(read("t;y\n0.5;1,234\n"), HasSubstr("different marks"));
  EXPECT_EQ(read("t;y\n1;1,234\n", ','), "1:1.234");
  EXPECT_EQ(read("t;y\n1;1,234\n", '.'), "1:1234");
  EXPECT_EQ(read("t;y\n1;-1.234.567,5\n", ','), "1:-1234567.5");
  EXPECT_THAT(read("t;y\n1;1,23\n", '.'), HasSubstr("not a number"));
}

TEST(Tables, DamageIsNeverReadAsData) {
  EXPECT_THAT(read("t,y\n0,5,1,25\n"), HasSubstr("d.csv:2: this row has 4 cells, but the header has 2"));
  EXPECT_THAT(read("t y z\n1 2\n"), HasSubstr("write NA"));
  EXPECT_THAT(read("t,y\n1,2 mg\n"), HasSubstr("d.csv:2:3: '2 mg' in column 'y' is not a number"));
  EXPECT_THAT(read("t,y\n1,inf\n"), HasSubstr("not a number"));
  EXPECT_THAT(read("t,y\n,2\n"), HasSubstr("no 't'"));
  EXPECT_THAT(read("t,y,y\n1,2,3\n"), HasSubstr("two columns"));
  EXPECT_THAT(read("t,y\n1,\"2\n2,3\n"), HasSubstr("quote is not closed"));
  EXPECT_THAT(read("t,y\n"), HasSubstr("no rows"));
  EXPECT_THAT(read("PK\x03\x04"), HasSubstr("may be .xlsx or CSV"));
}

TEST(Jobs, KeepTheirDigitsAndTheirOrder) {
  const v1::Job read =
      job("\xef\xbb\xbf[parameters]\r\n\"é\" = [1_000.10000000000000000001, 2e3]\r\na = [+1, 0x10]\r\n");
  EXPECT_EQ(read.parameters(0).range().lo().text(), "1000.10000000000000000001");
  EXPECT_EQ(read.parameters(0).range().hi().text(), "2e3");
  EXPECT_EQ(read.parameters(1).range().hi().text(), "16");
}

TEST(Output, TextStaysTextInASpreadsheet) {
  EXPECT_EQ(csv_cell("=A1"), "'=A1");
  EXPECT_EQ(csv_cell("a,\"b\""), "\"a,\"\"b\"\"\"");
}

TEST(Output, RangesAreRoundedOutward) {
  EXPECT_EQ(directed_decimal(1.23451, 4, true), "1.235");
  EXPECT_EQ(directed_decimal(-1.23451, 4, false), "-1.235");
  EXPECT_EQ(directed_decimal(1.99999, 4, false), "1.999");
  EXPECT_EQ(directed_decimal(0.1, 17, false), "0.1");
  EXPECT_EQ(directed_decimal(0.1, 17, true), "0.10000000000000001");
}

std::string decoded(const std::vector<std::uint8_t>& bytes) {
  std::string text;
  tree::Reader(bytes, {{0, 8}, {0, 1}}).boxes([&](const tree::Box& box, bool inner) {
    text += fmt::format("{}[{},{}][{},{}] ", inner ? "i" : "b", box[0].lo, box[0].hi, box[1].lo, box[1].hi);
  });
  return text;
}

TEST(TreeFormat, Version1ReadsAsTheContractSays) {
  const std::vector<std::uint8_t> bytes{16, 5, 1, 0,   0,   0,   0,    0,    0,    0xd0, 0x3f, 1, 0,  // cuts at 0.25
                                        3,  0, 1, 255, 255, 255, 255,  0xff, 0xff, 0,    0,    0, 0,
                                        0,  0, 0, 0,   0,   0,   0xff, 0xff, 0xff, 0xff};
  EXPECT_EQ(decoded(bytes), "i[0,4][0,0.25] i[4,6][0,0.5] b[6,8][0,1] ");
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THROW(decoded({bytes.begin(), bytes.begin() + static_cast<long>(size)}), std::runtime_error);
  }
  // Half of the smallest double rounds to zero, outside its side.
  std::vector<std::uint8_t> subnormal{5, 0, 1, 0, 0, 0, 0, 0, 0,   0,   0,   5,   0,   1, 0,
                                      0, 0, 0, 0, 0, 0, 3, 0, 255, 255, 255, 255, 255, 1};
  subnormal.resize(subnormal.size() + 16);
  EXPECT_THROW(decoded(subnormal), std::runtime_error);
  EXPECT_THROW(decoded({18, 1, 1}), std::runtime_error);
  EXPECT_THROW(decoded(std::vector<std::uint8_t>(100000, 16)), std::runtime_error);
}

}  // namespace
}  // namespace pavior::test
