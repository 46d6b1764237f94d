// SQLite, with exceptions.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>

struct sqlite3;
struct sqlite3_stmt;

namespace pavior {

struct StorageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Statement {
 public:
  Statement(sqlite3* database, const char* sql);

  /// Text is bound as a blob, without a copy: it must outlive the statement's steps.
  void bind(int index, std::string_view bytes);
  void bind(int index, std::int64_t number);
  /// False after the last row.
  bool step();
  std::string bytes(int column) const;
  std::int64_t number(int column) const;

 private:
  sqlite3* database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

class Database {
 public:
  /// An empty path gives a temporary file that no other process sees.
  explicit Database(const std::string& path);

  template <class... Values>
  Statement query(const char* sql, const Values&... values) {
    Statement statement(database_.get(), sql);
    [[maybe_unused]] int index = 0;
    (statement.bind(++index, values), ...);
    return statement;
  }

  template <class... Values>
  void run(const char* sql, const Values&... values) {
    for (Statement statement = query(sql, values...); statement.step();) {
    }
  }

  /// All of `body` takes effect, or none.
  template <class Body>
  void transaction(const Body& body) {
    run("BEGIN IMMEDIATE");
    try {
      body();
      run("COMMIT");
    } catch (...) {
      roll_back();
      throw;
    }
  }

 private:
  void roll_back();

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

}  // namespace pavior
