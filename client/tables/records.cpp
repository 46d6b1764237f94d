#include "client/tables/records.h"

#include "client/tables/text_file.h"

namespace pavior {

bool RecordReader::at_delimiter() const {
  return text_[at_] == delimiter_ || (delimiter_ == ' ' && text_[at_] == '\t');
}

void RecordReader::skip_spaces() {
  while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && delimiter_ != '\t'))) ++at_;
}

Record::Cell RecordReader::cell(Record& record) {
  const std::size_t begin = at_, column = at_ - line_start_ + 1;
  std::string content;
  // A stray quote in a comment must not swallow the rows below it.
  bool quoted = at_ < text_.size() && text_[at_] == '"';
  for (at_ += quoted ? 1 : 0; at_ < text_.size(); ++at_) {
    const char c = text_[at_];
    if ((c == '\n' && (!quoted || record.comment)) || (!quoted && at_delimiter())) break;
    if (c == '\n') {
      ++line_;
      line_start_ = at_ + 1;
    }
    if (quoted && c == '"') {
      quoted = text_.substr(at_).starts_with("\"\"");
      if (!quoted) continue;
      ++at_;
    }
    content += c;
  }
  record.open_quote = quoted;
  return {std::string(trimmed(content)), static_cast<int>(column), static_cast<int>(at_ - begin)};
}

bool RecordReader::next(Record& record) {
  if (at_ >= text_.size()) return false;
  line_start_ = at_;
  record.line = line_;
  record.cells.clear();
  skip_spaces();
  record.comment = text_.substr(at_).starts_with('#') && !text_.substr(at_).starts_with("#N/A");
  if (record.comment) ++at_;
  record.spaced = record.comment && text_.substr(at_).starts_with(' ');
  for (bool more = true; more; ++at_) {
    skip_spaces();
    record.cells.push_back(cell(record));
    more = at_ < text_.size() && text_[at_] != '\n';
  }
  if (delimiter_ == ' ' && record.cells.back().length == 0) record.cells.pop_back();
  ++line_;
  return true;
}

std::string csv_cell(std::string_view text) {
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",;\"\n\r") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace pavior
