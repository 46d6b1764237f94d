#include "client/cli/certificates.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "client/cli/connection.h"
#include "common/input_error.h"

namespace pavior {
namespace {

/// The first object of its kind; null if there is none. It never asks for a passphrase.
template <class T>
std::unique_ptr<T, void (*)(T*)> from_pem(const std::string& text, T* (*read)(BIO*, T**, pem_password_cb*, void*),
                                          void (*release)(T*)) {
  const std::unique_ptr<BIO, int (*)(BIO*)> source(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())),
                                                   BIO_free);
  T* object = read(
      source.get(), nullptr, [](char*, int, int, void*) { return -1; }, nullptr);
  ERR_clear_error();
  return {object, release};
}

auto certificate_in(const std::string& text, const char* option) {
  auto certificate = from_pem(text, PEM_read_bio_X509_AUX, X509_free);
  if (!certificate)
    throw InputError({option}, "the file holds no certificate in PEM form, from '-----BEGIN CERTIFICATE-----' on");
  return certificate;
}

}  // namespace

Certificates read_certificates(const Certificates& files, const char* authority_option) {
  Certificates contents{read_secret(files.authority, authority_option), read_secret(files.chain, "--tls-cert"),
                        read_secret(files.key, "--tls-key")};
  if (!contents.authority.empty()) certificate_in(contents.authority, authority_option);
  if (contents.chain.empty()) return contents;
  const auto certificate = certificate_in(contents.chain, "--tls-cert");
  const auto key = from_pem(contents.key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  if (!key)
    throw InputError({"--tls-key"}, "the file holds no private key in PEM form, or one that needs a passphrase");
  if (X509_check_private_key(certificate.get(), key.get()) != 1)
    throw InputError({"--tls-key"}, "this is not the key of the first certificate in --tls-cert");
  if (X509_cmp_current_time(X509_get0_notAfter(certificate.get())) < 0)
    throw InputError({"--tls-cert"}, "the certificate has expired; renew it");
  return contents;
}

}  // namespace pavior
