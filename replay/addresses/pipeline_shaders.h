// The shaders behind each pipeline, shader object and indirect execution set.
#pragma once

#include "replay/addresses/pointer_use.h"
#include "replay/addresses/scanner.h"

namespace vkreel::addresses {

struct ShaderStage {
  struct Module {
    PointerUse use;
    std::vector<AddressCandidate> literals;
  };

  std::shared_ptr<const Module> module;
  std::multimap<uint32_t, AddressCandidate>
      constants;  // By the id of each that holds a part of it.
};

using ShaderStages = std::set<std::shared_ptr<const ShaderStage>>;

class PipelineShaders {
 public:
  explicit PipelineShaders(const AddressScanner& scanner) : scanner_(scanner) {}

  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void forget(ObjectId object);

  // Null if there is none. That of an execution set grows.
  std::shared_ptr<const ShaderStages> find(ObjectId object) const;

 private:
  class Gatherer;

  std::shared_ptr<const ShaderStage::Module> analyse(const void* code, size_t size) const;
  void add_to_set(ObjectId set, const codec::Decoded& decoded);

  const AddressScanner& scanner_;
  std::unordered_map<ObjectId, std::shared_ptr<const ShaderStage::Module>> modules_;
  std::unordered_map<ObjectId, std::shared_ptr<ShaderStages>> stages_;
};

}  // namespace vkreel::addresses
