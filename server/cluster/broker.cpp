#include "server/cluster/broker.h"

#include <limits>
#include <utility>

#include "server/cluster/messages.h"

namespace pavior {
namespace {

constexpr std::int64_t kSecond = 1000000000;
constexpr const char *kTaskStream = "PAVIOR_TASKS", *kWorkers = "workers";
/// A broker that neither answers two pings nor takes bytes for this long has gone, even if its socket is open.
constexpr int kSilenceMilliseconds = 10000;

BrokerError::Kind kind_of(natsStatus status, jsErrCode code) {
  if (code == JSStreamNotFoundErr || code == JSConsumerNotFoundErr || code == JSNoMessageFoundErr)
    return BrokerError::kMissing;
  switch (status) {
    case NATS_NOT_FOUND:
    case NATS_NO_RESPONDERS: return BrokerError::kMissing;
    case NATS_NO_SERVER:
    case NATS_TIMEOUT:
    case NATS_IO_ERROR:
    case NATS_SYS_ERROR:
    case NATS_STALE_CONNECTION:
    case NATS_CONNECTION_CLOSED:
    case NATS_CONNECTION_DISCONNECTED:
    case NATS_INVALID_SUBSCRIPTION:
    case NATS_INSUFFICIENT_BUFFER: return BrokerError::kAway;
    default: return BrokerError::kRefused;
  }
}

/// The library's text for this thread's last error, without the "(file.c:12): " before it.
std::string cause_of(natsStatus status) {
  natsStatus last = NATS_OK;
  const char* text = nats_GetLastError(&last);
  if (text == nullptr || last != status || std::string_view(text).ends_with("): ")) return natsStatus_GetText(status);
  const std::string_view cause = text;
  const std::size_t place = cause.starts_with('(') ? cause.find("): ") : std::string::npos;
  return std::string(place == std::string::npos ? cause : cause.substr(place + 3));
}

void check(natsStatus status, const char* doing, jsErrCode code = {}) {
  if (status != NATS_OK)
    throw BrokerError(kind_of(status, code), std::string("cannot ") + doing + ": " + cause_of(status));
}

/// Calls a function of the JetStream API, whose last argument takes the broker's own error code.
template <class Function, class... Arguments>
void request(const char* doing, Function function, Arguments... arguments) {
  jsErrCode code{};
  const natsStatus status = function(arguments..., &code);
  check(status, doing, code);
}

Owned<natsOptions, natsOptions_Destroy> connection_options(const BrokerOptions& options) {
  natsOptions* raw = nullptr;
  check(natsOptions_Create(&raw), "set up NATS");
  Owned<natsOptions, natsOptions_Destroy> owned(raw);
  check(natsOptions_SetURL(raw, options.url.c_str()), "use the NATS URL");
  // The library tries each server of a NATS cluster once. It would not say why further attempts fail, and would stop
  // at the second authentication error, so those are left to `Reconnector`.
  check(natsOptions_SetMaxReconnect(raw, 1), "set up NATS");
  check(natsOptions_SetReconnectWait(raw, 50), "set up NATS");
  check(natsOptions_SetPingInterval(raw, kSilenceMilliseconds), "set up NATS");
  check(natsOptions_SetWriteDeadline(raw, kSilenceMilliseconds), "set up NATS");
  check(natsOptions_SetSendAsap(raw, true), "set up NATS");
  // The default handler prints lines of its own format. The calls that such an error hits report it.
  check(natsOptions_SetErrorHandler(
            raw, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr),
        "set up NATS");
  check(natsOptions_SetSecure(raw, options.url.starts_with("tls://")), "use TLS for NATS");
  if (!options.token.empty()) check(natsOptions_SetToken(raw, options.token.c_str()), "use the NATS token");
  if (!options.authority_file.empty())
    check(natsOptions_LoadCATrustedCertificates(raw, options.authority_file.c_str()), "read --nats-ca");
  if (!options.chain_file.empty())
    check(natsOptions_LoadCertificatesChain(raw, options.chain_file.c_str(), options.key_file.c_str()),
          "read --nats-cert and --nats-key");
  return owned;
}

const char* cure_of(natsStatus status) {
  switch (status) {
    case NATS_CONNECTION_AUTH_FAILED:
      return "; check the token (--nats-token-file or PAVIOR_NATS_TOKEN) or --nats-cert";
    case NATS_SSL_ERROR:
      return "; TLS failed: --nats-ca must have signed the broker's certificate for the URL's host, and the broker may "
             "ask for --nats-cert";
    case NATS_PROTOCOL_ERROR:
      return "; it is not a NATS server, or it hung up because TLS failed: it may demand a --nats-cert from its own "
             "authority";
    case NATS_SECURE_CONNECTION_WANTED: return "; the broker does not offer TLS";
    default: return "";
  }
}

}  // namespace

Broker::Broker(const BrokerOptions& options) {
  natsConnection* connection = nullptr;
  if (const natsStatus status = natsConnection_Connect(&connection, connection_options(options).get());
      status != NATS_OK) {
    throw BrokerError(kind_of(status, {}),
                      "cannot connect to NATS at " + options.url + ": " + cause_of(status) + cure_of(status));
  }
  connection_.reset(connection);
  jsOptions waiting;
  jsOptions_Init(&waiting);
  waiting.Wait = kAnswerMilliseconds;
  jsCtx* jetstream = nullptr;
  check(natsConnection_JetStream(&jetstream, connection, &waiting), "use JetStream");
  jetstream_.reset(jetstream);
}

bool Broker::is_closed() const { return natsConnection_IsClosed(connection_.get()); }

std::string Broker::own_version() { return "numerical version " + std::to_string(kNumericalVersion); }

void Broker::create_queue() {
  const std::string version = own_version(), pattern = kTasks + "*";
  const char* subjects[] = {pattern.c_str()};
  jsStreamConfig stream;
  jsStreamConfig_Init(&stream);
  stream.Name = kTaskStream;
  stream.Description = version.c_str();
  stream.Subjects = subjects;
  stream.SubjectsLen = 1;
  stream.Retention = js_WorkQueuePolicy;
  stream.MaxAge = 86400 * kSecond;  // for what a killed server leaves behind
  jsErrCode code{};
  natsStatus status = js_AddStream(nullptr, jetstream_.get(), &stream, nullptr, &code);
  if (code == JSStreamNameExistErr) status = js_UpdateStream(nullptr, jetstream_.get(), &stream, nullptr, &code);
  if (status == NATS_NO_RESPONDERS || code == JSNotEnabledErr || code == JSNotEnabledForAccountErr) {
    throw BrokerError(
        BrokerError::kRefused,
        "cannot create the work queue: the broker needs JetStream (nats-server -js), and room on its disk");
  }
  check(status, "create the work queue", code);
  add_consumer();
  // A store that has lost its last writes gives new tasks numbers that the consumer has passed.
  const std::uint64_t delivered = consumer_info()->Delivered.Stream;
  if (delivered <= stream_info()->State.LastSeq) return;
  request("remove a consumer", js_DeleteConsumer, jetstream_.get(), kTaskStream, kWorkers, nullptr);
  add_consumer();
}

void Broker::remove_result_stream() { js_DeleteStream(jetstream_.get(), "PAVIOR_RESULTS", nullptr, nullptr); }

void Broker::add_consumer() {
  jsConsumerConfig consumer;
  jsConsumerConfig_Init(&consumer);
  consumer.Durable = kWorkers;
  consumer.AckPolicy = js_AckExplicit;
  consumer.AckWait = kPatienceSeconds * kSecond;
  consumer.MaxAckPending = 100000;
  consumer.MaxWaiting = 10000;
  request("create a consumer", js_AddConsumer, nullptr, jetstream_.get(), kTaskStream, &consumer, nullptr);
}

Owned<jsStreamInfo, jsStreamInfo_Destroy> Broker::stream_info() {
  jsStreamInfo* info = nullptr;
  request("find the work queue", js_GetStreamInfo, &info, jetstream_.get(), kTaskStream, nullptr);
  return Owned<jsStreamInfo, jsStreamInfo_Destroy>(info);
}

std::string Broker::queue_version() {
  const auto info = stream_info();
  return info->Config->Description == nullptr ? "no version" : info->Config->Description;
}

Owned<jsConsumerInfo, jsConsumerInfo_Destroy> Broker::consumer_info() {
  jsConsumerInfo* info = nullptr;
  request("find a consumer", js_GetConsumerInfo, &info, jetstream_.get(), kTaskStream, kWorkers, nullptr);
  return Owned<jsConsumerInfo, jsConsumerInfo_Destroy>(info);
}

// After a crash, nats-server 2.9.10 may hold tasks again that were acknowledged.
std::uint64_t Broker::first_deliverable() {
  const auto info = consumer_info();
  return info->NumPending + info->NumAckPending > 0 ? info->AckFloor.Stream + 1
                                                    : std::numeric_limits<std::uint64_t>::max();
}

int Broker::workers() {
  const auto info = consumer_info();
  return static_cast<int>(info->NumWaiting + info->NumAckPending);
}

// A new store counts from 1 again, so the number alone may be that of another channel's message.
bool Broker::holds(std::uint64_t sequence, const std::string& subject) {
  natsMsg* found = nullptr;
  jsErrCode code{};
  const natsStatus status = js_GetMsg(&found, jetstream_.get(), kTaskStream, sequence, nullptr, &code);
  if (code == JSNoMessageFoundErr || status == NATS_NOT_FOUND) return false;
  check(status, "look a message up", code);
  return natsMsg_GetSubject(Message(found).get()) == subject;
}

// Not by purging the subject: nats-server 2.9.10 then moves the workers' consumer past the tasks of all other jobs.
void Broker::withdraw(std::uint64_t sequence, const std::string& subject) {
  // It fails if a worker has just finished the task.
  if (holds(sequence, subject)) js_DeleteMsg(jetstream_.get(), kTaskStream, sequence, nullptr, nullptr);
}

Subscription Broker::pull_tasks() {
  jsSubOptions options;
  jsSubOptions_Init(&options);
  options.Stream = kTaskStream;
  options.Consumer = kWorkers;
  natsSubscription* subscription = nullptr;
  request("subscribe to a queue", js_PullSubscribe, &subscription, jetstream_.get(), (kTasks + "*").c_str(), kWorkers,
          nullptr, &options);
  return Subscription(subscription);
}

std::vector<Message> Broker::fetch(const Subscription& from, int most, int milliseconds) {
  natsMsgList list{};
  const natsStatus status = natsSubscription_Fetch(&list, from.get(), most, milliseconds, nullptr);
  std::vector<Message> messages(list.Count);
  for (int i = 0; i < list.Count; ++i) messages[i].reset(std::exchange(list.Msgs[i], nullptr));
  natsMsgList_Destroy(&list);
  // NATS_ERR passes on a status such as "Consumer Deleted" or "Server Shutdown".
  if (status == NATS_ERR) throw BrokerError(BrokerError::kMissing, "cannot fetch from a queue: " + cause_of(status));
  if (status != NATS_TIMEOUT) check(status, "fetch from a queue");
  return messages;
}

void Broker::notify(const std::string& subject, std::string_view bytes) {
  check(natsConnection_Publish(connection_.get(), subject.c_str(), bytes.data(), static_cast<int>(bytes.size())),
        "publish to NATS");
}

void Broker::ask(const std::string& subject, std::string_view bytes, const std::string& reply) {
  check(natsConnection_PublishRequest(connection_.get(), subject.c_str(), reply.c_str(), bytes.data(),
                                      static_cast<int>(bytes.size())),
        "publish to NATS");
}

Subscription Broker::listen(const std::string& subject) {
  natsSubscription* raw = nullptr;
  check(natsConnection_SubscribeSync(&raw, connection_.get(), subject.c_str()), "subscribe to NATS");
  Subscription subscription(raw);
  check(natsSubscription_SetPendingLimits(raw, -1, -1), "subscribe to NATS");
  return subscription;
}

Message Broker::await(const Subscription& from, int milliseconds) {
  natsMsg* notice = nullptr;
  if (const natsStatus status = natsSubscription_NextMsg(&notice, from.get(), milliseconds); status != NATS_TIMEOUT)
    check(status, "hear from NATS");
  return Message(notice);
}

Message Broker::take_notice(const Subscription& from) {
  int count = 0;
  natsMsg* notice = nullptr;
  natsSubscription_GetPending(from.get(), &count, nullptr);
  if (count > 0) natsSubscription_NextMsg(&notice, from.get(), 1);
  return Message(notice);
}

std::size_t Broker::largest_message() const {
  return std::max<std::int64_t>(natsConnection_GetMaxPayload(connection_.get()) - 1024, 0);
}

std::string_view Broker::bytes(const Message& message) {
  return {natsMsg_GetData(message.get()), static_cast<std::size_t>(natsMsg_GetDataLength(message.get()))};
}

}  // namespace pavior
