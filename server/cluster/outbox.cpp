#include "server/cluster/outbox.h"

#include <cstdlib>
#include <nlohmann/json.hpp>
#include <optional>

namespace pavior {
namespace {

BrokerError failure(BrokerError::Kind kind, const std::string& cause) {
  return {kind, "cannot store a message in the broker: " + cause};
}

/// JetStream answers with "seq", or with an "error" that has a "description".
std::optional<BrokerError> read_receipt(std::string_view bytes, std::uint64_t& sequence) {
  try {
    const nlohmann::json receipt = nlohmann::json::parse(bytes);
    if (const auto error = receipt.find("error"); error != receipt.end()) {
      const bool missing = error->value("err_code", 0) == JSStreamNotFoundErr;
      return failure(missing ? BrokerError::kMissing : BrokerError::kRefused, error->value("description", "no cause"));
    }
    receipt.at("seq").get_to(sequence);
    return std::nullopt;
  } catch (const nlohmann::json::exception&) {
    return failure(BrokerError::kRefused, "something other than JetStream has answered");
  }
}

}  // namespace

Outbox::Outbox(Broker& broker, std::string subject, const std::string& name)
    : broker_(broker),
      subject_(std::move(subject)),
      reply_("_INBOX." + name + "."),
      receipts_(broker.listen(reply_ + "*")) {}

void Outbox::store(std::span<const Letter> letters) {
  const std::uint64_t first = sent_;
  for (const Letter& letter : letters) broker_.ask(subject_, letter.bytes, reply_ + std::to_string(sent_++));
  std::optional<BrokerError> refusal;
  for (std::size_t awaited = letters.size(); awaited > 0;) {
    const Message receipt = Broker::await(receipts_, Broker::kAnswerMilliseconds);
    if (!receipt) throw failure(BrokerError::kAway, "it does not answer");
    const std::uint64_t number = std::strtoull(natsMsg_GetSubject(receipt.get()) + reply_.size(), nullptr, 10);
    if (number < first || number >= sent_) continue;
    --awaited;
    if (auto error = read_receipt(Broker::bytes(receipt), *letters[number - first].sequence)) refusal = error;
  }
  if (refusal) throw BrokerError(*refusal);
}

}  // namespace pavior
