#include "server/store/job_store.h"

#include <fmt/format.h>

#include <filesystem>

namespace pavior {
namespace {

constexpr int kSchemaVersion = 1;

// `info` and the request are messages of pavior.v1, and a tree has the version that its `info` names.
constexpr const char* kSchema[] = {
    "CREATE TABLE jobs (number INTEGER PRIMARY KEY, id BLOB NOT NULL UNIQUE, owner BLOB NOT NULL, key BLOB NOT NULL, "
    "ended INTEGER NOT NULL, info BLOB NOT NULL)",
    "CREATE INDEX jobs_by_owner ON jobs (owner, number)", "CREATE INDEX jobs_by_key ON jobs (owner, key)",
    "CREATE TABLE parts (id BLOB NOT NULL, part INTEGER NOT NULL, bytes BLOB NOT NULL, PRIMARY KEY (id, part))"};

std::string file_in(const std::string& folder) {
  if (folder.empty()) return "";
  if (std::filesystem::create_directories(folder))
    std::filesystem::permissions(folder, std::filesystem::perms::owner_all);
  return std::filesystem::absolute(std::filesystem::path(folder) / "jobs.sqlite");
}

v1::JobInfo info_of(const Statement& row) {
  v1::JobInfo info;
  if (!info.ParseFromString(row.bytes(0))) throw StorageError("a stored job is damaged");
  return info;
}

std::optional<v1::JobInfo> first_of(Statement rows) {
  return rows.step() ? std::optional(info_of(rows)) : std::nullopt;
}

}  // namespace

bool has_ended(const v1::JobInfo& info) {
  return info.state() == v1::JobInfo::FINISHED || info.state() == v1::JobInfo::FAILED;
}

JobStore::JobStore(const std::string& folder, std::int64_t max_mib) : database_(file_in(folder)) {
  database_.run("PRAGMA locking_mode = EXCLUSIVE");  // keeps a second server out
  const auto pragma = [&](const char* sql) {
    Statement row = database_.query(sql);
    return row.step() ? row.number(0) : 0;
  };
  const std::int64_t version = pragma("PRAGMA user_version");
  if (version > kSchemaVersion)
    throw StorageError(fmt::format("a later pavior wrote this state folder (schema {}): update this program", version));
  database_.run("PRAGMA journal_mode = WAL");
  database_.run("PRAGMA journal_size_limit = 67108864");
  database_.run("PRAGMA synchronous = FULL");
  if (max_mib > 0)
    database_.run(fmt::format("PRAGMA max_page_count = {}", (max_mib << 20) / pragma("PRAGMA page_size")).c_str());
  database_.transaction([&] {
    if (version > 0) return;
    for (const char* sql : kSchema) database_.run(sql);
    database_.run(fmt::format("PRAGMA user_version = {}", kSchemaVersion).c_str());
  });
}

void JobStore::write(const std::string& id, Parts parts) {
  for (const auto& [part, bytes] : parts) {
    database_.run("DELETE FROM parts WHERE id = ? AND part = ?", id, part);
    if (!bytes.empty()) database_.run("INSERT INTO parts VALUES (?, ?, ?)", id, part, bytes);
  }
}

void JobStore::add(const std::string& owner, const v1::JobInfo& info, Parts parts) {
  const std::lock_guard lock(mutex_);
  database_.transaction([&] {
    database_.run("INSERT INTO jobs VALUES (NULL, ?, ?, ?, 0, ?)", info.job().job_id(), owner, info.key(),
                  info.SerializeAsString());
    write(info.job().job_id(), parts);
  });
}

void JobStore::update(const v1::JobInfo& info, Parts parts) {
  const std::lock_guard lock(mutex_);
  database_.transaction([&] {
    write(info.job().job_id(), parts);
    database_.run("UPDATE jobs SET ended = ?, info = ? WHERE id = ?", std::int64_t{has_ended(info)},
                  info.SerializeAsString(), info.job().job_id());
  });
}

void JobStore::remove(const std::string& id) {
  const std::lock_guard lock(mutex_);
  database_.transaction([&] {
    database_.run("DELETE FROM parts WHERE id = ?", id);
    database_.run("DELETE FROM jobs WHERE id = ?", id);
  });
}

std::optional<v1::JobInfo> JobStore::find(const std::string& owner, const std::string& id) {
  const std::lock_guard lock(mutex_);
  return first_of(database_.query("SELECT info FROM jobs WHERE owner = ? AND id = ?", owner, id));
}

std::optional<v1::JobInfo> JobStore::find_by_key(const std::string& owner, const std::string& key) {
  const std::lock_guard lock(mutex_);
  return first_of(database_.query("SELECT info FROM jobs WHERE owner = ? AND key = ?", owner, key));
}

std::vector<v1::JobInfo> JobStore::list(const std::string& owner, const std::string& after, std::int64_t most) {
  const std::lock_guard lock(mutex_);
  std::vector<v1::JobInfo> jobs;
  Statement rows = database_.query(
      "SELECT info FROM jobs WHERE owner = ?1 AND number > "
      "coalesce((SELECT number FROM jobs WHERE owner = ?1 AND id = ?2), 0) ORDER BY number LIMIT ?3",
      owner, after, most);
  while (rows.step()) jobs.push_back(info_of(rows));
  return jobs;
}

std::vector<std::pair<std::string, v1::JobInfo>> JobStore::unfinished() {
  const std::lock_guard lock(mutex_);
  std::vector<std::pair<std::string, v1::JobInfo>> jobs;
  Statement rows = database_.query("SELECT info, owner FROM jobs WHERE ended = 0 ORDER BY number");
  while (rows.step()) jobs.emplace_back(rows.bytes(1), info_of(rows));
  return jobs;
}

std::string JobStore::read(const std::string& id, Part part) {
  const std::lock_guard lock(mutex_);
  Statement row = database_.query("SELECT bytes FROM parts WHERE id = ? AND part = ?", id, part);
  return row.step() ? row.bytes(0) : "";
}

}  // namespace pavior
