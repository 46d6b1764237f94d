#include "server/cluster/broker.h"

#include <thread>
#include <utility>

#include "server/cluster/messages.h"

namespace pavior {
namespace {

constexpr std::int64_t kSecond = 1000000000;

void check(natsStatus status, const char* doing) {
  if (status != NATS_OK) throw std::runtime_error(std::string("cannot ") + doing + ": " + natsStatus_GetText(status));
}

}  // namespace

Broker::Broker(const BrokerOptions& options) {
  natsOptions* raw = nullptr;
  check(natsOptions_Create(&raw), "set up NATS");
  const std::unique_ptr<natsOptions, Destroyer<natsOptions_Destroy>> owned(raw);
  check(natsOptions_SetURL(raw, options.url.c_str()), "use the NATS URL");
  check(natsOptions_SetMaxReconnect(raw, -1), "set up NATS");
  check(natsOptions_SetReconnectWait(raw, 250), "set up NATS");
  check(natsOptions_SetSendAsap(raw, true), "set up NATS");
  check(natsOptions_SetSecure(raw, options.url.starts_with("tls://")), "use TLS for NATS");
  if (!options.token.empty()) check(natsOptions_SetToken(raw, options.token.c_str()), "use the NATS token");
  if (!options.authority_file.empty())
    check(natsOptions_LoadCATrustedCertificates(raw, options.authority_file.c_str()), "read --nats-ca");
  if (!options.chain_file.empty())
    check(natsOptions_LoadCertificatesChain(raw, options.chain_file.c_str(), options.key_file.c_str()),
          "read --nats-cert and --nats-key");
  natsConnection* connection = nullptr;
  check(natsConnection_Connect(&connection, raw), "connect to NATS");
  connection_.reset(connection);
  jsOptions waiting;
  jsOptions_Init(&waiting);
  waiting.Wait = 1500;
  jsCtx* jetstream = nullptr;
  check(natsConnection_JetStream(&jetstream, connection, &waiting), "use JetStream");
  jetstream_.reset(jetstream);
}

std::string Broker::own_version() { return "numerical version " + std::to_string(kNumericalVersion); }

bool Broker::create_queues() {
  const std::string version = own_version();
  for (const auto& [name, prefix] : {std::pair(kTaskStream, kTasks), std::pair(kResultStream, kResults)}) {
    const std::string pattern = prefix + "*";
    const char* subjects[] = {pattern.c_str()};
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = name;
    config.Description = version.c_str();
    config.Subjects = subjects;
    config.SubjectsLen = 1;
    config.Retention = js_WorkQueuePolicy;
    config.MaxAge = 86400 * kSecond;  // for what a killed server leaves behind
    if (js_AddStream(nullptr, jetstream_.get(), &config, nullptr, nullptr) != NATS_OK &&
        js_UpdateStream(nullptr, jetstream_.get(), &config, nullptr, nullptr) != NATS_OK) {
      return false;
    }
  }
  jsConsumerConfig config;
  jsConsumerConfig_Init(&config);
  config.Durable = kWorkers;
  return add_consumer(kTaskStream, config);
}

std::string Broker::queue_version() {
  jsStreamInfo* info = nullptr;
  if (js_GetStreamInfo(&info, jetstream_.get(), kTaskStream, nullptr, nullptr) != NATS_OK) return "";
  const std::unique_ptr<jsStreamInfo, Destroyer<jsStreamInfo_Destroy>> owned(info);
  return info->Config->Description == nullptr ? "no version" : info->Config->Description;
}

bool Broker::add_consumer(const char* stream, jsConsumerConfig& config) {
  config.AckPolicy = js_AckExplicit;
  config.AckWait = kPatienceSeconds * kSecond;
  config.MaxAckPending = 100000;
  config.MaxWaiting = 10000;
  return js_AddConsumer(nullptr, jetstream_.get(), stream, &config, nullptr, nullptr) == NATS_OK;
}

bool Broker::add_result_consumer(const std::string& channel) {
  const std::string subject = kResults + channel;
  jsConsumerConfig config;
  jsConsumerConfig_Init(&config);
  config.Durable = channel.c_str();
  config.FilterSubject = subject.c_str();
  config.InactiveThreshold = 3600 * kSecond;
  return add_consumer(kResultStream, config);
}

Subscription Broker::pull(const char* stream, const std::string& consumer, const std::string& subject) {
  jsSubOptions options;
  jsSubOptions_Init(&options);
  options.Stream = stream;
  options.Consumer = consumer.c_str();
  natsSubscription* subscription = nullptr;
  js_PullSubscribe(&subscription, jetstream_.get(), subject.c_str(), consumer.c_str(), nullptr, &options, nullptr);
  return Subscription(subscription);
}

Subscription Broker::listen(const std::string& subject) {
  natsSubscription* subscription = nullptr;
  check(natsConnection_SubscribeSync(&subscription, connection_.get(), subject.c_str()), "subscribe to NATS");
  return Subscription(subscription);
}

bool Broker::store(const std::string& subject, std::string_view bytes) {
  if (js_Publish(nullptr, jetstream_.get(), subject.c_str(), bytes.data(), static_cast<int>(bytes.size()), nullptr,
                 nullptr) == NATS_OK)
    return true;
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  return false;
}

// Whatever fails here expires by itself.
void Broker::close(const std::string& channel) {
  if (natsConnection_Status(connection_.get()) != NATS_CONN_STATUS_CONNECTED) return;
  for (const auto& [stream, prefix] : {std::pair(kTaskStream, kTasks), std::pair(kResultStream, kResults)}) {
    const std::string subject = prefix + channel;
    jsOptions options;
    jsOptions_Init(&options);
    options.Stream.Purge.Subject = subject.c_str();
    js_PurgeStream(jetstream_.get(), stream, &options, nullptr);
  }
  natsConnection_PublishString(connection_.get(), (kCancels + channel).c_str(), "");
  js_DeleteConsumer(jetstream_.get(), kResultStream, channel.c_str(), nullptr, nullptr);
}

std::size_t Broker::largest_message() const {
  return std::max<std::int64_t>(natsConnection_GetMaxPayload(connection_.get()) - 1024, 0);
}

Message Broker::fetch(const Subscription& from, int milliseconds) {
  natsMsgList list{};
  const natsStatus status = natsSubscription_Fetch(&list, from.get(), 1, milliseconds, nullptr);
  Message message(list.Count > 0 ? std::exchange(list.Msgs[0], nullptr) : nullptr);
  natsMsgList_Destroy(&list);
  if (status != NATS_OK && status != NATS_TIMEOUT) std::this_thread::sleep_for(std::chrono::milliseconds(milliseconds));
  return message;
}

std::string_view Broker::bytes(const Message& message) {
  return {natsMsg_GetData(message.get()), static_cast<std::size_t>(natsMsg_GetDataLength(message.get()))};
}

}  // namespace pavior
