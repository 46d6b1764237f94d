#include "server/store/database.h"

#include <sqlite3.h>

namespace pavior {
namespace {

void check(sqlite3* database, int status) {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  throw StorageError(status == SQLITE_BUSY ? "another server is using this state folder"
                                           : std::string("the job store failed: ") + sqlite3_errmsg(database));
}

}  // namespace

Statement::Statement(sqlite3* database, const char* sql) : database_(database), statement_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  check(database, sqlite3_prepare_v2(database, sql, -1, &prepared, nullptr));
  statement_.reset(prepared);
}

// A null pointer would bind NULL instead of an empty blob.
void Statement::bind(int index, std::string_view bytes) {
  check(database_,
        sqlite3_bind_blob64(statement_.get(), index, bytes.empty() ? "" : bytes.data(), bytes.size(), SQLITE_STATIC));
}

void Statement::bind(int index, std::int64_t number) {
  check(database_, sqlite3_bind_int64(statement_.get(), index, number));
}

bool Statement::step() {
  const int status = sqlite3_step(statement_.get());
  check(database_, status);
  return status == SQLITE_ROW;
}

std::string Statement::bytes(int column) const {
  const auto* first = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  return first == nullptr ? "" : std::string(first, sqlite3_column_bytes(statement_.get(), column));
}

std::int64_t Statement::number(int column) const { return sqlite3_column_int64(statement_.get(), column); }

Database::Database(const std::string& path) : database_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  const int status = sqlite3_open(path.c_str(), &opened);
  database_.reset(opened);
  check(opened, status);
}

// After some errors, a full disk among them, SQLite has rolled back already.
void Database::roll_back() {
  if (sqlite3_get_autocommit(database_.get()) == 0)
    sqlite3_exec(database_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

}  // namespace pavior
